package io.waybill.ops.lab;

import static java.util.Objects.requireNonNullElse;

import io.waybill.eventlog.base.Lists;
import io.waybill.ops.cli.archive.ClassArchive;
import io.waybill.ops.cli.archive.RehearseCommand;
import io.waybill.ops.cli.session.CliSession;
import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.cli.session.HelpText;
import io.waybill.ops.cli.session.OptionValues;
import io.waybill.ops.lab.bench.BacklogBench;
import io.waybill.ops.lab.bench.DavBench;
import io.waybill.ops.lab.bench.FolderBench;
import io.waybill.ops.lab.bench.FolderGrowthBench;
import io.waybill.ops.lab.bench.GrowthBench;
import io.waybill.ops.lab.bench.HubBench;
import io.waybill.ops.lab.bench.IdleBench;
import io.waybill.ops.lab.bench.LockBench;
import io.waybill.ops.lab.bench.MqttBench;
import io.waybill.ops.lab.bench.QueueBench;
import io.waybill.ops.lab.bench.QueueGrowthBench;
import io.waybill.ops.lab.bench.ShipBench;
import io.waybill.ops.lab.bench.SoakBench;
import io.waybill.ops.lab.bench.SpoolBench;
import io.waybill.ops.lab.bench.StartBench;
import io.waybill.ops.lab.line.LineBench;
import io.waybill.ops.lab.line.TunDevice;
import io.waybill.ops.lab.measure.Measurement;
import io.waybill.ops.process.NodePlayground;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The {@code waybill bench} commands, each of which runs a benchmark on throw-away nodes. */
@Command(
        description = "Measure a service beside a peer, on throw-away nodes.",
        synopsisSubcommandLabel = "COMMAND",
        footer = {HelpText.EXAMPLE, "  waybill bench spool"})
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

    private final CliSession session;

    BenchCommands(CliSession session) {
        this.session = session;
    }

    private interface Bench {
        void run(NodePlayground playground, Consumer<Measurement> report) throws IOException;
    }

    @Command(
            description = "Spooling and replay beside NATS JetStream, and spooling beside a plain Kafka producer.",
            footer = {HelpText.EXAMPLE, "  waybill bench spool --seconds 5"})
    void spool() throws IOException {
        run((playground, report) -> new SpoolBench(playground, report, round()).run());
    }

    @Command(
            description =
                    "A work queue with eight workers, beside a RabbitMQ quorum queue and a NATS work-queue stream.",
            footer = {HelpText.EXAMPLE, "  waybill bench queue"})
    void queue() throws IOException {
        run((playground, report) -> new QueueBench(playground, report).run());
    }

    @Command(
            name = "queue-growth",
            description =
                    "A take beside ten times the messages that wait, are delayed or are dead, and ten times the groups.",
            footer = {HelpText.EXAMPLE, "  waybill bench queue-growth"})
    void queueGrowth(
            @Option(names = "--messages", paramLabel = "N", defaultValue = "1000000", description = "Default: 1000000.")
                    int messages)
            throws IOException {
        run((playground, report) ->
                new QueueGrowthBench(playground, report, OptionValues.positive("--messages", messages)).run());
    }

    @Command(
            description = "Replay and discard of a large spool, and their effect on another.",
            footer = {HelpText.EXAMPLE, "  waybill bench backlog --messages 10000000"})
    void backlog(
            @Option(names = "--messages", paramLabel = "N", defaultValue = "1000000", description = "Default: 1000000.")
                    int messages)
            throws IOException {
        run((playground, report) ->
                new BacklogBench(playground, report, OptionValues.positive("--messages", messages)).run());
    }

    @Command(
            description = "Lock and unlock beside ZooKeeper, by many callers and by one.",
            footer = {HelpText.EXAMPLE, "  waybill bench lock"})
    void lock() throws IOException {
        run((playground, report) -> new LockBench(playground, report, round()).run());
    }

    @Command(
            description =
                    "Shipping a tree beside rsync, which must be installed; then a large file after an insertion.",
            footer = {HelpText.EXAMPLE, "  waybill bench ship"})
    void ship(
            @Option(
                            names = "--mebibytes",
                            paramLabel = "N",
                            defaultValue = "1024",
                            description = "The large file. Default: 1024.")
                    int mebibytes)
            throws IOException {
        run((playground, report) ->
                new ShipBench(playground, report, OptionValues.positive("--mebibytes", mebibytes)).run());
    }

    @Command(
            description = "Cache hits beside Varnish, uncached requests beside NATS; then a thousand muxes.",
            footer = {HelpText.EXAMPLE, "  waybill bench imip"})
    void imip() throws IOException {
        run((playground, report) -> new HubBench(playground, report, round()).run());
    }

    @Command(
            description = "A first sync beside Unison, and one edit beside Syncthing.",
            footer = {HelpText.EXAMPLE, "  waybill bench fs"})
    void fs() throws IOException {
        run((playground, report) -> new FolderBench(playground, report).run());
    }

    @Command(
            name = "fs-growth",
            description = "10,000 and 100,000 files, a rename, and one large file.",
            footer = {HelpText.EXAMPLE, "  waybill bench fs-growth"})
    void fsGrowth(
            @Option(
                            names = "--mebibytes",
                            paramLabel = "N",
                            defaultValue = "2048",
                            description = "The large file. Default: 2048.")
                    int mebibytes)
            throws IOException {
        run((playground, report) ->
                new FolderGrowthBench(playground, report, OptionValues.positive("--mebibytes", mebibytes)).run());
    }

    @Command(
            description = "QoS 1 from 100 publishers to a subscriber, beside Mosquitto; then 10,000 idle connections.",
            footer = {HelpText.EXAMPLE, "  waybill bench mqtt"})
    void mqtt() throws IOException {
        run((playground, report) -> new MqttBench(playground, report, round()).run());
    }

    @Command(
            description = "A file up and down over WebDAV with curl, beside rclone's server.",
            footer = {HelpText.EXAMPLE, "  waybill bench dav"})
    void dav(
            @Option(names = "--mebibytes", paramLabel = "N", defaultValue = "512", description = "Default: 512.")
                    int mebibytes)
            throws IOException {
        run((playground, report) ->
                new DavBench(playground, report, OptionValues.positive("--mebibytes", mebibytes)).run());
    }

    @Command(
            description = "Ten times the spools, packages and cached objects; and a restart.",
            footer = {HelpText.EXAMPLE, "  waybill bench growth"})
    void growth() throws IOException {
        run((playground, report) -> new GrowthBench(playground, report, round()).run());
    }

    @Command(
            description = "The start of a node, beside its broker alone.",
            footer = {HelpText.EXAMPLE, "  waybill bench start"})
    void start() throws IOException {
        run((playground, report) -> new StartBench(playground, report).run());
    }

    @Command(
            description = "A call from the command line, and an idle node.",
            footer = {HelpText.EXAMPLE, "  waybill bench idle"})
    void idle() throws IOException {
        run((playground, report) -> new IdleBench(playground, report).run());
    }

    @Command(
            description =
                    "Mixed load that writes a small disk several times over, with a short history.keep. It mounts the disk, and so needs root.",
            footer = {HelpText.EXAMPLE, "  waybill bench soak --for 1h"})
    void soak(
            @Option(names = "--for", paramLabel = "D", defaultValue = "1h", description = "Default: 1h.")
                    Duration length,
            @Option(
                            names = "--mebibytes",
                            paramLabel = "N",
                            defaultValue = "2048",
                            description = "The disk. Default: 2048.")
                    int mebibytes)
            throws IOException {
        OptionValues.positive("--for, in minutes,", (int) Math.min(length.toMinutes(), 1));
        run((playground, report) -> new SoakBench(
                        playground, report, length, (long) OptionValues.positive("--mebibytes", mebibytes) << 20)
                .run());
    }

    @Command(
            description =
                    "Every kind of transfer on a thin, lossy or flapping line, beside rsync; alarms, readings and idleness, beside Mosquitto. It needs root.",
            footer = {HelpText.EXAMPLE, "  waybill bench line thin"})
    int line(
            @Parameters(
                            paramLabel = "PART",
                            description =
                                    "thin, thinnest, lossy, flapping, silence, resets, passing, readings, idle, fat or quick.")
                    String given,
            @Option(
                            names = "--only",
                            paramLabel = "KIND",
                            defaultValue = "",
                            description = "Only the transfers whose names start so.")
                    String only)
            throws IOException {
        LineBench.Part part = Stream.of(LineBench.Part.values())
                .filter(known -> known.name().equalsIgnoreCase(given))
                .findFirst()
                .orElseThrow(() -> new CommandFailure(
                        ExitCode.USAGE,
                        "BadParameter",
                        "there is no part \"" + given + "\"; see waybill bench line --help"));
        if (System.getenv(TunDevice.INSIDE) != null) {
            TunDevice tunnel = new TunDevice();
            run((playground, report) -> new LineBench(playground, tunnel, report).run(part, only));
            return 0;
        }
        List<String> arguments = List.of(
                "bench",
                "line",
                given,
                "--only",
                only,
                "--dir",
                requireNonNullElse(folder, Path.of("")).toAbsolutePath().toString());
        Process inside = TunDevice.inNamespace(session.output().isJson() ? Lists.plus(arguments, "--json") : arguments)
                .inheritIO()
                .start();
        session.console.onTerminate(() -> {
            inside.destroy();
            return inside.onExit().join().exitValue();
        });
        return inside.onExit().join().exitValue();
    }

    @Command(
            description = "Every service beside its peers, in turn.",
            footer = {HelpText.EXAMPLE, "  waybill bench all"})
    void all() throws IOException {
        spool();
        queue();
        lock();
        imip();
        fs();
        run((playground, report) -> new ShipBench(playground, report, 0).run());
        start();
    }

    private Duration round() {
        return Duration.ofSeconds(OptionValues.positive("--seconds", seconds));
    }

    private void run(Bench bench) throws IOException {
        // Otherwise the first node would make the class archive in the background, in the middle of a measurement.
        if (ClassArchive.folder().filter(Files::isWritable).isPresent()) {
            RehearseCommand.archive();
        }
        try (NodePlayground playground = session.closingOnSignal(
                new NodePlayground(requireNonNullElse(folder, Path.of("").toAbsolutePath())))) {
            bench.run(playground, figure -> session.output().result(figure.toFields(), figure::toText));
        }
    }
}
