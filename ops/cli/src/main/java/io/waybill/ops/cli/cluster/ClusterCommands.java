package io.waybill.ops.cli.cluster;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.client.Fields;
import io.waybill.client.NodeApi;
import io.waybill.ece.Callback;
import io.waybill.ece.ClusterMessage;
import io.waybill.ece.EceException;
import io.waybill.ece.EcePlugin;
import io.waybill.ece.EceSettings;
import io.waybill.ece.MembershipEvent;
import io.waybill.ece.NodeId;
import io.waybill.eventlog.text.TextReader;
import io.waybill.ops.cli.session.BodyOptions;
import io.waybill.ops.cli.session.CliOutput;
import io.waybill.ops.cli.session.CliSession;
import io.waybill.ops.cli.session.HelpText;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The {@code waybill cluster} commands, which configure clusters and run their members. */
@Command(
        description = "Know who is up, and whether there is quorum.",
        synopsisSubcommandLabel = "COMMAND",
        footer = {HelpText.EXAMPLE, "  waybill cluster create store a b c", "  waybill cluster join store a"})
public final class ClusterCommands {
    private static final String NAME = "The cluster.";
    private static final String NODE = "A configured node's name.";

    private final CliSession session;

    public ClusterCommands(CliSession session) {
        this.session = session;
    }

    @Command(
            description = "Create a cluster with its configured nodes.",
            footer = {HelpText.EXAMPLE, "  waybill cluster create store a b c --timeout 5s"})
    void create(
            @Parameters(index = "0", paramLabel = "NAME", description = NAME) String name,
            @Parameters(
                            index = "1..*",
                            arity = "1..*",
                            paramLabel = "NODE",
                            description = "Quorum is more than half of these.")
                    List<String> nodes,
            @Option(
                            names = "--timeout",
                            paramLabel = "D",
                            defaultValue = "5s",
                            description = "Evict a member after this much silence. Default: 5s.")
                    Duration timeout,
            @Option(
                            names = "--tie-breaker",
                            paramLabel = "NODE",
                            description = "At exactly half, the side with this node has quorum.")
                    @Nullable
                    String tieBreaker) {
        session.submit(
                "cluster",
                name,
                "CreateCluster",
                Fields.of("nodes", nodes, "timeoutMillis", timeout.toMillis(), "tieBreaker", tieBreaker));
    }

    @Command(
            description = "Add a configured node.",
            footer = {HelpText.EXAMPLE, "  waybill cluster add store d"})
    void add(
            @Parameters(paramLabel = "NAME", description = NAME) String name,
            @Parameters(paramLabel = "NODE", description = NODE) String node) {
        session.submit("cluster", name, "AddNode", Fields.of("node", node));
    }

    @Command(
            description = "Remove a configured node, and evict it.",
            footer = {HelpText.EXAMPLE, "  waybill cluster remove store d"})
    void remove(
            @Parameters(paramLabel = "NAME", description = NAME) String name,
            @Parameters(paramLabel = "NODE", description = NODE) String node) {
        session.submit("cluster", name, "RemoveNode", Fields.of("node", node));
    }

    @Command(
            description = "Delete a cluster. Its name can be used again.",
            footer = {HelpText.EXAMPLE, "  waybill cluster delete store"})
    void delete(
            @Parameters(paramLabel = "NAME", description = NAME) String name,
            @Option(names = "--force", description = "Also while it has members, which are evicted.") boolean force) {
        session.submit("cluster", name, "DeleteCluster", Fields.of("force", force));
    }

    @Command(
            description = "List the clusters.",
            footer = {HelpText.EXAMPLE, "  waybill cluster list"})
    void list() {
        session.output()
                .list(
                        session.api().list("/v1/clusters", "clusters"),
                        List.of("name", "transid", "quorum", "nodes", "configured"),
                        "No clusters yet. Try: waybill cluster create store a b c");
    }

    @Command(
            description = "Show a cluster's present view.",
            footer = {HelpText.EXAMPLE, "  waybill cluster show store"})
    void show(@Parameters(paramLabel = "NAME", description = NAME) String name) {
        session.output().details(session.api().get("/v1/clusters/" + NodeApi.segment(name)));
    }

    @Command(
            description =
                    "Be a member until SIGTERM. Print views and messages, and send the lines \"NODE text\" and \"* text\" from stdin.",
            footer = {HelpText.EXAMPLE, "  waybill cluster join store a --deltas"})
    void join(
            @Parameters(paramLabel = "NAME", description = NAME) String name,
            @Parameters(paramLabel = "NODE", description = NODE) String node,
            @Option(names = "--deltas", description = "Print who left and who joined, not whole views.") boolean deltas,
            @Mixin ViaOption via,
            @Option(names = "--socket", paramLabel = "PATH", description = "Serve slaves on this Unix socket.")
                    @Nullable
                    Path socket) {
        EceSettings settings = via.settings(session, name, node);
        EcePlugin plugin = EcePlugin.load();
        plugin.register(deltas ? EcePlugin.CallbackType.DELTAS : EcePlugin.CallbackType.FULL_MEMBERSHIP, new Printer());
        session.console.onTerminate(() -> {
            plugin.cleanup();
            return 0;
        });
        plugin.setup(EcePlugin.Mode.MASTER, socket == null ? settings : settings.withSocket(socket));
        session.note("ready");
        TextReader lines = new TextReader("stdin", session.console.in(), BodyOptions.MAX_BYTES);
        for (TextReader.Line line = lines.next(); line != null; line = lines.next()) {
            String[] parts = line.text().split(" ", 2);
            try {
                plugin.send(new ClusterMessage(
                        plugin.stringToNodeId(parts[0]), 0, 0, (parts.length > 1 ? parts[1] : "").getBytes(UTF_8)));
            } catch (EceException e) {
                session.note(String.valueOf(e.getMessage()));
            }
        }
        new CompletableFuture<Void>().join();
    }

    @Command(
            description =
                    "Be a member, and run a command while this one leads and has quorum. One member leads at a time.",
            footer = {HelpText.EXAMPLE, "  waybill cluster run store a -- ./scheduler --port 8080"})
    int run(
            @Parameters(index = "0", paramLabel = "NAME", description = NAME) String name,
            @Parameters(index = "1", paramLabel = "NODE", description = NODE) String node,
            @Parameters(
                            index = "2..*",
                            arity = "1..*",
                            paramLabel = "CMD",
                            description = "The program and its arguments, after --.")
                    List<String> words,
            @Mixin ViaOption via) {
        EcePlugin plugin = EcePlugin.load();
        LeaderCandidate candidate = new LeaderCandidate(session, plugin, words);
        plugin.register(EcePlugin.CallbackType.FULL_MEMBERSHIP, candidate);
        plugin.setup(EcePlugin.Mode.MASTER, via.settings(session, name, node));
        return session.untilSignal(candidate::serve);
    }

    private final class Printer implements Callback {
        @Override
        public void onMembership(MembershipEvent event) {
            List<String> nodes = event.nodes().stream().map(NodeId::toString).toList();
            session.output()
                    .result(
                            Fields.of(
                                    "type",
                                    event.type().name(),
                                    "transid",
                                    event.transid(),
                                    "quorum",
                                    event.quorum(),
                                    "nodes",
                                    nodes),
                            () -> "%-11s %d, %s: %s"
                                    .formatted(
                                            event.type(),
                                            event.transid(),
                                            event.quorum() ? "quorum" : "no quorum",
                                            String.join(" ", nodes)));
        }

        @Override
        public void onMessage(ClusterMessage message) {
            session.output()
                    .result(
                            Fields.of(
                                            "type",
                                            "MESSAGE",
                                            "from",
                                            message.node().toString(),
                                            "correlator",
                                            Integer.toUnsignedLong(message.correlator()),
                                            "evmsdata",
                                            Integer.toUnsignedLong(message.evmsdata()))
                                    .with(CliOutput.fieldsOf(message.body())),
                            () -> "MESSAGE     from " + message.node() + ": " + CliOutput.describe(message.body()));
        }

        @Override
        public void onEvicted(String reason) {
            session.output().result(Fields.of("type", "EVICTED", "reason", reason), () -> "EVICTED     " + reason);
        }
    }
}
