package io.waybill.ops.node.settings;

import static io.waybill.eventlog.base.Endpoint.MAX_PORT;

import io.waybill.eventlog.text.SettingsFile;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A node's validated settings. {@code kafka} has the client settings of an outside cluster, or none for the embedded broker. */
public record NodeSettings(
        Path data,
        AccessSettings access,
        ListenerSettings http,
        List<String> httpNames,
        Map<String, String> kafka,
        int kafkaPort,
        int controllerPort,
        Optional<RegistrySettings> schemaRegistry,
        OptionalInt partitions,
        int maxMessageBytes,
        Optional<Duration> historyKeep,
        SiteSettings site,
        List<Path> replicas,
        HubSettings hub,
        ListenerSettings ece,
        ListenerSettings fs,
        Optional<MqttListenerSettings> mqtt) {

    /** The ports above the base one that listeners take by default. */
    private static final int PORTS_ABOVE = 6;

    /** Throws a {@code TextException} that names the flag, or the file and line, of a wrong setting. */
    public static NodeSettings read(Map<Setting, String> flags, @Nullable Path file) {
        SettingValues values = new SettingValues(flags, file);
        int port = values.number(Setting.PORT, 1, MAX_PORT - PORTS_ABOVE).orElse(7420);
        Path data = values.path(Setting.DATA)
                .orElse(Path.of("waybill-data").toAbsolutePath())
                .normalize();
        List<Path> replicas = values.paths(Setting.REPLICA);
        return new NodeSettings(
                data,
                AccessSettings.read(values),
                ListenerSettings.read(values, Setting.HTTP_HOST, Setting.HTTP_PORT, Setting.HTTP_INSECURE, port),
                values.words(Setting.HTTP_NAMES),
                kafka(values),
                values.number(Setting.KAFKA_PORT, 1, MAX_PORT).orElse(port + 1),
                values.number(Setting.CONTROLLER_PORT, 1, MAX_PORT).orElse(port + 2),
                RegistrySettings.read(values),
                values.number(Setting.PARTITIONS, 1, 256).map(OptionalInt::of).orElse(OptionalInt.empty()),
                values.size(Setting.MAX_MESSAGE_BYTES, 1, 64 << 20).orElse(16 << 20),
                values.duration(Setting.HISTORY_KEEP, Duration.ofSeconds(1)),
                SiteSettings.read(values, port + 3),
                replicas.isEmpty() ? List.of(data.resolve("replica")) : replicas,
                HubSettings.read(values, port + 4),
                ListenerSettings.read(values, Setting.ECE_HOST, Setting.ECE_PORT, Setting.ECE_INSECURE, port + 5),
                ListenerSettings.read(values, Setting.FS_HOST, Setting.FS_PORT, Setting.FS_INSECURE, port + 6),
                MqttListenerSettings.read(values));
    }

    public NodeSettings withTokens(AccessFiles files) {
        return new NodeSettings(
                data,
                access.withTokensOf(AccessSettings.read(new SettingValues(Map.of(), files.configuration()))),
                http,
                httpNames,
                kafka,
                kafkaPort,
                controllerPort,
                schemaRegistry,
                partitions,
                maxMessageBytes,
                historyKeep,
                site,
                replicas,
                hub,
                ece,
                fs,
                mqtt);
    }

    /** Returns the size of the largest message with its envelope. */
    public int maxInboxBytes() {
        return maxMessageBytes + (1 << 20);
    }

    private static Map<String, String> kafka(SettingValues values) {
        Map<String, String> settings = new HashMap<>();
        values.path(Setting.KAFKA_CONFIG)
                .ifPresent(file -> SettingsFile.read(file).forEach((name, line) -> settings.put(name, line.text())));
        values.text(Setting.KAFKA).ifPresent(servers -> {
            if (!Stream.of(servers.split(",", -1))
                    .allMatch(server -> server.strip().matches("\\S+:\\d{1,5}"))) {
                throw values.wrong(
                        Setting.KAFKA, "must be HOST:PORT, or several with commas between, not \"" + servers + "\"");
            }
            settings.put("bootstrap.servers", servers);
        });
        if (!settings.isEmpty() && !settings.containsKey("bootstrap.servers")) {
            throw values.wrong(Setting.KAFKA_CONFIG, "is for an outside cluster; name it with --kafka");
        }
        return settings;
    }
}
