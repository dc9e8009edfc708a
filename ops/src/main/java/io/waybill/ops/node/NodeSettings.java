package io.waybill.ops.node;

import static io.waybill.eventlog.net.Endpoint.LOOPBACK;
import static io.waybill.eventlog.net.Endpoint.MAX_PORT;

import io.waybill.eventlog.net.Endpoint;
import io.waybill.eventlog.text.SettingsFile;
import io.waybill.eventlog.text.TextException;
import java.net.InetAddress;
import java.net.URI;
import java.net.URISyntaxException;
import java.net.UnknownHostException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A node's settings, checked.
 *
 * @param kafka the client settings of an outside cluster, or empty for the embedded broker
 */
public record NodeSettings(
        Path data,
        Http http,
        Map<String, String> kafka,
        int kafkaPort,
        int controllerPort,
        Optional<URI> schemaRegistry,
        OptionalInt partitions,
        int maxMessageBytes,
        SiteSettings site,
        List<Path> replicas) {

    /** The ports above the base one that listeners take by default. */
    private static final int PORTS_ABOVE = 6;

    /** Where the HTTP API listens, and the host names that it answers to. */
    public record Http(String host, int port, Set<String> names) {
        /** Host and port as callers and other nodes should give them. */
        String address() {
            String name = host.equals("0.0.0.0") || host.equals("::")
                    ? names.stream().findFirst().orElse(LOOPBACK)
                    : host;
            return new Endpoint(name, port).toString();
        }
    }

    /** Throws a {@link TextException} that names the flag, or the file and line, of a wrong setting. */
    public static NodeSettings read(Map<Setting, String> flags, @Nullable Path file) {
        SettingValues values = new SettingValues(flags, file);
        int port = values.number(Setting.PORT, 1, MAX_PORT - PORTS_ABOVE).orElse(7420);
        Path data = values.path(Setting.DATA)
                .orElse(Path.of("waybill-data").toAbsolutePath())
                .normalize();
        List<Path> replicas = values.paths(Setting.REPLICA);
        return new NodeSettings(
                data,
                http(values, port),
                kafka(values),
                values.number(Setting.KAFKA_PORT, 1, MAX_PORT).orElse(port + 1),
                values.number(Setting.CONTROLLER_PORT, 1, MAX_PORT).orElse(port + 2),
                values.text(Setting.SCHEMA_REGISTRY).map(url -> registry(values, url)),
                values.number(Setting.PARTITIONS, 1, 256).map(OptionalInt::of).orElse(OptionalInt.empty()),
                values.number(Setting.MAX_MESSAGE_BYTES, 1, 64 << 20).orElse(16 << 20),
                SiteSettings.read(values, port + 3),
                replicas.isEmpty() ? List.of(data.resolve("replica")) : replicas);
    }

    private static Http http(SettingValues values, int basePort) {
        String host = values.text(Setting.HTTP_HOST).orElse(LOOPBACK);
        boolean insecure = values.flag(Setting.HTTP_INSECURE);
        try {
            if (!InetAddress.getByName(host).isLoopbackAddress() && !insecure) {
                throw values.wrong(
                        Setting.HTTP_HOST,
                        "is not a loopback address, and the API has neither TLS nor credentials; set http.insecure = true to accept that");
            }
        } catch (UnknownHostException e) {
            throw values.wrong(Setting.HTTP_HOST, "names the unknown host " + host);
        }
        String names = values.text(Setting.HTTP_NAMES).orElse("") + " " + (host.matches("[\\d.]+|.*:.*") ? "" : host);
        return new Http(
                host,
                values.number(Setting.HTTP_PORT, 1, MAX_PORT).orElse(basePort),
                Stream.of(names.toLowerCase(Locale.ROOT).split("[\\s,]+", -1))
                        .filter(name -> !name.isEmpty())
                        .collect(Collectors.toCollection(LinkedHashSet::new)));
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

    private static URI registry(SettingValues values, String url) {
        try {
            URI parsed = new URI(url);
            if (url.matches("https?://.+") && parsed.getHost() != null && parsed.getUserInfo() == null) {
                return parsed;
            }
        } catch (URISyntaxException e) {
            throw values.wrong(Setting.SCHEMA_REGISTRY, "is not a URL: " + e.getMessage());
        }
        throw values.wrong(Setting.SCHEMA_REGISTRY, "must be a URL such as http://127.0.0.1:8081, without credentials");
    }
}
