package io.waybill.ops.cli.site;

import io.waybill.ops.cli.archive.LoadedClasses;
import io.waybill.ops.cli.session.CliSession;
import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.cli.session.HelpText;
import io.waybill.ops.node.Node;
import io.waybill.ops.node.settings.NodeSettings;
import io.waybill.ops.node.settings.Setting;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** {@code waybill up} runs a node until it gets SIGTERM or has a fatal fault. */
@Command(
        description = "Run a node, until SIGTERM.",
        footer = {HelpText.EXAMPLE, "  waybill up --data ./waybill-data --port 7420"})
public final class UpCommand implements Callable<Integer> {
    @Option(
            names = "--data",
            paramLabel = "DIR",
            description = "Where the node keeps everything. Default: ./waybill-data.")
    private @Nullable String data;

    @Option(
            names = "--port",
            paramLabel = "P",
            description = "HTTP on P, and the other listeners on the six ports above it. Default: 7420.")
    private @Nullable String port;

    @Option(names = "--site", paramLabel = "NAME", description = "This site's name, which cannot change later.")
    private @Nullable String site;

    @Option(
            names = "--join",
            paramLabel = "INVITATION",
            description = "Join the site that printed this with site invite. Later starts ignore it.")
    private @Nullable String join;

    @Option(names = "--networks", paramLabel = "FILE", description = "All sites, with their contact hosts.")
    private @Nullable String networks;

    @Option(
            names = "--credentials",
            paramLabel = "DIR",
            description = "This site's key and all sites' certificates, for TLS between them.")
    private @Nullable String credentials;

    @Option(
            names = "--replica",
            paramLabel = "DIR",
            description = "Keep a replica of all packages here. Default: replica in the data folder.")
    private List<String> replicas = new ArrayList<>();

    @Option(names = "--mqtt", paramLabel = "PORT", description = "Serve MQTT on this port, over the spool \"mqtt\".")
    private @Nullable String mqtt;

    @Mixin
    private StorageOptions storage;

    private final CliSession session;

    public UpCommand(CliSession session) {
        this.session = session;
    }

    @Override
    public Integer call() {
        try (Node node = new Node(settings(), why -> halt(session, why), session::note)) {
            node.start();
            // Before this point a signal just ends the process, which is as safe as any crash.
            session.console.onTerminate(() -> {
                node.close();
                return 0;
            });
            session.output().line("ready " + node.url());
            // A class data sharing archive of the classes loaded so far makes later starts faster.
            LoadedClasses.archiveInBackground();
            throw node.awaitFault();
        }
    }

    private NodeSettings settings() {
        Map<Setting, String> flags = new EnumMap<>(Setting.class);
        putIfGiven(flags, Setting.DATA, data);
        putIfGiven(flags, Setting.PORT, port);
        putIfGiven(flags, Setting.MQTT_PORT, mqtt);
        putIfGiven(flags, Setting.SITE, site);
        putIfGiven(flags, Setting.JOIN, join);
        putIfGiven(flags, Setting.NETWORKS, networks);
        putIfGiven(flags, Setting.CREDENTIALS, credentials);
        putIfGiven(flags, Setting.REPLICA, replicas.isEmpty() ? null : String.join("\0", replicas));
        return storage.settings(flags);
    }

    private static void putIfGiven(Map<Setting, String> flags, Setting setting, @Nullable String value) {
        if (value != null) {
            flags.put(setting, value);
        }
    }

    static void halt(CliSession session, String why) {
        session.note("BrokerFailed: " + why);
        session.console.exit(ExitCode.REFUSED);
    }
}
