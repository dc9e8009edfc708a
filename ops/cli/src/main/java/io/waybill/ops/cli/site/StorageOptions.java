package io.waybill.ops.cli.site;

import static java.util.Objects.requireNonNullElse;

import io.waybill.client.Fields;
import io.waybill.eventlog.engine.history.SiteHistory;
import io.waybill.eventlog.text.TextException;
import io.waybill.ops.cli.session.CliSession;
import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.node.Release;
import io.waybill.ops.node.SiteMaintenance;
import io.waybill.ops.node.kafka.KafkaLogin;
import io.waybill.ops.node.kafka.KafkaLoginRoute;
import io.waybill.ops.node.settings.NodeSettings;
import io.waybill.ops.node.settings.Setting;
import java.io.IOException;
import java.nio.file.Path;
import java.util.EnumMap;
import java.util.Map;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The options that locate a site's Kafka and registry, for a node and for the commands that work on them directly. */
final class StorageOptions {
    @Option(
            names = "--kafka",
            paramLabel = "HOSTS",
            description = "The site's Kafka cluster, unless it is the embedded broker.")
    private @Nullable String kafka;

    @Option(names = "--kafka-config", paramLabel = "FILE", description = "Client settings for that cluster.")
    private @Nullable String kafkaConfig;

    @Option(
            names = "--schema-registry",
            paramLabel = "URL",
            description = "The site's registry, unless it is the built-in one.")
    private @Nullable String schemaRegistry;

    @Option(
            names = "--config",
            paramLabel = "FILE",
            description = "A node's settings, as name = value lines. Flags win.")
    private @Nullable Path config;

    interface Work<T> {
        T on(SiteHistory archive) throws IOException;
    }

    /** Opens the site and runs the work. The node at {@code --server} says where the site is, unless the flags do. */
    <T> T onRunningSite(CliSession session, Work<T> work) throws IOException {
        Fields status = session.api().get("/v1/status");
        if (!status.text("version").equals(Release.current())) {
            throw new CommandFailure(
                    ExitCode.REFUSED,
                    "OtherRelease",
                    "the node runs Waybill %s and this is %s, which could overlook what that one stores; use the node's"
                            .formatted(status.text("version"), Release.current()));
        }
        Map<Setting, String> found = new EnumMap<>(Map.of(Setting.KAFKA, status.text("kafka")));
        if (!status.flag("builtInRegistry")) {
            found.put(Setting.SCHEMA_REGISTRY, status.text("schemaRegistry"));
        }
        try (SiteMaintenance maintenance = new SiteMaintenance(settings(found))) {
            SiteHistory archive = maintenance.open(status.text("siteId"), login(session));
            return maintenance.explained(() -> work.on(archive));
        }
    }

    /** The session's token is the password too, where the embedded broker wants one. */
    private static Map<String, String> login(CliSession session) {
        Fields given = session.api().get(KafkaLoginRoute.PATH);
        Map<String, String> client = given.names().stream().collect(Collectors.toMap(name -> name, given::text));
        return client.isEmpty() ? client : KafkaLogin.signedIn(client, requireNonNullElse(session.token(), ""));
    }

    NodeSettings settings(Map<Setting, String> others) {
        Map<Setting, String> flags = new EnumMap<>(Setting.class);
        flags.compute(Setting.KAFKA, (setting, absent) -> kafka);
        flags.compute(Setting.KAFKA_CONFIG, (setting, absent) -> kafkaConfig);
        flags.compute(Setting.SCHEMA_REGISTRY, (setting, absent) -> schemaRegistry);
        others.forEach(flags::putIfAbsent);
        try {
            return NodeSettings.read(flags, config);
        } catch (TextException e) {
            throw new CommandFailure(ExitCode.USAGE, "BadSetting", String.valueOf(e.getMessage()));
        }
    }
}
