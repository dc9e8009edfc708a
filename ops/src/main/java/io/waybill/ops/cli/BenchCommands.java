package io.waybill.ops.cli;

import static java.util.Objects.requireNonNullElse;

import io.waybill.ops.bench.BacklogBench;
import io.waybill.ops.bench.ClusterBench;
import io.waybill.ops.bench.Figure;
import io.waybill.ops.bench.FolderBench;
import io.waybill.ops.bench.FolderGrowthBench;
import io.waybill.ops.bench.GrowthBench;
import io.waybill.ops.bench.HubBench;
import io.waybill.ops.bench.IdleBench;
import io.waybill.ops.bench.LockBench;
import io.waybill.ops.bench.LongHaulBench;
import io.waybill.ops.bench.ShipBench;
import io.waybill.ops.bench.SpoolBench;
import io.waybill.ops.bench.StartBench;
import io.waybill.ops.process.Playground;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        description = "Measure a service beside a peer, on throw-away nodes.",
        synopsisSubcommandLabel = "COMMAND",
        footer = {Main.EXAMPLE, "  waybill bench spool"})
final class BenchCommands {
    @Option(
            names = "--dir",
            paramLabel = "DIR",
            scope = CommandLine.ScopeType.INHERIT,
            description = "A folder on the disk to measure. Default: the current one.")
    private @Nullable Path folder;

    @Option(
            names = "--seconds",
            paramLabel = "N",
            scope = CommandLine.ScopeType.INHERIT,
            description = "The length of each round of calls. Default: 5.")
    private int seconds = 5;

    private final Session session;

    BenchCommands(Session session) {
        this.session = session;
    }

    /** A benchmark, given its place and its report. */
    private interface Bench {
        void run(Playground playground, Consumer<Figure> report) throws IOException;
    }

    @Command(
            description = "Spooling and replay beside NATS JetStream, and spooling beside a plain Kafka producer.",
            footer = {Main.EXAMPLE, "  waybill bench spool --seconds 5"})
    void spool() throws IOException {
        run((playground, report) -> new SpoolBench(playground, report, round()).run());
    }

    @Command(
            description = "Replay and discard of a large spool, and their effect on another.",
            footer = {Main.EXAMPLE, "  waybill bench backlog --messages 10000000"})
    void backlog(
            @Option(names = "--messages", paramLabel = "N", defaultValue = "1000000", description = "Default: 1000000.")
                    int messages)
            throws IOException {
        run((playground, report) ->
                new BacklogBench(playground, report, Values.positive("--messages", messages)).run());
    }

    @Command(
            description =
                    "A backlog drained to another site, with and without delay; then the heap at ten times the backlog.",
            footer = {Main.EXAMPLE, "  waybill bench longhaul"})
    void longhaul(
            @Option(names = "--messages", paramLabel = "N", defaultValue = "200000", description = "Default: 200000.")
                    int messages)
            throws IOException {
        run((playground, report) ->
                new LongHaulBench(playground, report, Values.positive("--messages", messages)).run());
    }

    @Command(
            description = "Lock and unlock beside ZooKeeper, by many callers and by one.",
            footer = {Main.EXAMPLE, "  waybill bench lock"})
    void lock() throws IOException {
        run((playground, report) -> new LockBench(playground, report, round()).run());
    }

    @Command(
            description =
                    "Shipping a tree beside rsync, which must be installed; then a large file after an insertion.",
            footer = {Main.EXAMPLE, "  waybill bench ship"})
    void ship(
            @Option(
                            names = "--mebibytes",
                            paramLabel = "N",
                            defaultValue = "1024",
                            description = "The large file. Default: 1024.")
                    int mebibytes)
            throws IOException {
        run((playground, report) -> new ShipBench(playground, report, Values.positive("--mebibytes", mebibytes)).run());
    }

    @Command(
            description = "Cache hits beside Varnish, uncached requests beside NATS; then a thousand muxes.",
            footer = {Main.EXAMPLE, "  waybill bench imip"})
    void imip() throws IOException {
        run((playground, report) -> new HubBench(playground, report, round()).run());
    }

    @Command(
            description = "How soon a killed member is seen to go, beside JGroups; then 500 idle members.",
            footer = {Main.EXAMPLE, "  waybill bench cluster"})
    void cluster(
            @Option(
                            names = "--idle",
                            paramLabel = "D",
                            defaultValue = "5m",
                            description = "How long they idle. Default: 5m.")
                    Duration idle)
            throws IOException {
        run((playground, report) -> new ClusterBench(playground, report, idle).run());
    }

    @Command(
            description = "A first sync beside Unison and rsync, and one edit beside Syncthing.",
            footer = {Main.EXAMPLE, "  waybill bench fs"})
    void fs() throws IOException {
        run((playground, report) -> new FolderBench(playground, report).run());
    }

    @Command(
            name = "fs-growth",
            description = "10,000 and 100,000 files, a rename, and one large file.",
            footer = {Main.EXAMPLE, "  waybill bench fs-growth"})
    void fsGrowth(
            @Option(
                            names = "--mebibytes",
                            paramLabel = "N",
                            defaultValue = "2048",
                            description = "The large file. Default: 2048.")
                    int mebibytes)
            throws IOException {
        run((playground, report) ->
                new FolderGrowthBench(playground, report, Values.positive("--mebibytes", mebibytes)).run());
    }

    @Command(
            description = "Ten times the spools, packages and cached objects; and a restart.",
            footer = {Main.EXAMPLE, "  waybill bench growth"})
    void growth() throws IOException {
        run((playground, report) -> new GrowthBench(playground, report, round()).run());
    }

    @Command(
            description = "The start of a node, beside its broker alone.",
            footer = {Main.EXAMPLE, "  waybill bench start"})
    void start() throws IOException {
        run((playground, report) -> new StartBench(playground, report).run());
    }

    @Command(
            description = "A call from the command line, and an idle node.",
            footer = {Main.EXAMPLE, "  waybill bench idle"})
    void idle() throws IOException {
        run((playground, report) -> new IdleBench(playground, report).run());
    }

    @Command(
            description = "Every service beside its peers, in turn.",
            footer = {Main.EXAMPLE, "  waybill bench all"})
    void all() throws IOException {
        spool();
        lock();
        imip();
        cluster(Duration.ZERO);
        fs();
        run((playground, report) -> new ShipBench(playground, report, 0).run());
        start();
    }

    private Duration round() {
        return Duration.ofSeconds(Values.positive("--seconds", seconds));
    }

    private void run(Bench bench) throws IOException {
        try (Playground playground = session.closingOnSignal(
                new Playground(requireNonNullElse(folder, Path.of("").toAbsolutePath())))) {
            bench.run(playground, figure -> session.output().result(figure::write, figure::toText));
        } catch (NoClassDefFoundError e) {
            throw new CommandFailure(
                    Session.REFUSED,
                    "NoPeers",
                    "the peers' libraries are not in the package; run this benchmark with ./waybill in a checkout");
        }
    }
}
