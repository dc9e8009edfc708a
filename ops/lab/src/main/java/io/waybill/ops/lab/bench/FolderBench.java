package io.waybill.ops.lab.bench;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.intermezzo.cache.StatusFile;
import io.waybill.intermezzo.sync.SyncedFolder;
import io.waybill.ops.lab.measure.BenchLoad;
import io.waybill.ops.lab.measure.CommandRun;
import io.waybill.ops.lab.measure.Measurement;
import io.waybill.ops.lab.measure.PeerComparison;
import io.waybill.ops.lab.measure.SampleData;
import io.waybill.ops.lab.measure.SampleTree;
import io.waybill.ops.lab.peers.SyncthingPeer;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.function.Consumer;

/** Measures a folder's first sync beside Unison, and the delay of one edit beside Syncthing. */
public final class FolderBench {

    private static final int EDITS = 15;

    private final NodePlayground playground;
    private final NodeProcess node;
    private final Consumer<Measurement> report;

    private int names;

    public FolderBench(NodePlayground playground, Consumer<Measurement> report) {
        this.playground = playground;
        node = playground.node("bench");
        this.report = report;
    }

    public void run() throws IOException {
        node.start();
        for (SampleTree tree : SampleTree.values()) {
            new PeerComparison("first sync of " + tree.label, "Unison", report)
                    .ofRuns("s", () -> firstSync(tree), () -> unison(tree));
        }
        CommandRun.waybill(node, "fs", "create", "edits");
        Path from = fresh();
        Path to = fresh();
        awaitReady(startAgent("edits", from));
        awaitReady(startAgent("edits", to));
        // Syncthing waits for a second on purpose, and can be set no lower. A ratio would only measure that.
        report.accept(Measurement.of("one edit: median", "ms", edits(from, to).medianMillis()));
        try (SyncthingPeer peer = new SyncthingPeer(playground)) {
            report.accept(Measurement.of(
                    "one edit by Syncthing: median",
                    "ms",
                    edits(peer.folder(0), peer.folder(1)).medianMillis()));
        }
    }

    /** Times from the first command until the receiver has every file, including the start of both agents. */
    private double firstSync(SampleTree tree) throws IOException {
        Path from = tree.writeTo(fresh());
        Path to = fresh();
        String fileset = to.getFileName().toString();
        long start = System.nanoTime();
        CommandRun.waybill(node, "fs", "create", fileset);
        Process receiver = startAgent(fileset, to);
        CommandRun.waybill(node, "fs", "sync", fileset, from, "--once");
        awaitReady(receiver);
        BenchLoad.await(() -> filesIn(to) == tree.files);
        double seconds = BenchLoad.millisSince(start) / 1000;
        receiver.destroy();
        CommandRun.peer("diff", "-r", "-x", ".waybill", from, to);
        return seconds;
    }

    private double unison(SampleTree tree) throws IOException {
        Path from = tree.writeTo(fresh());
        Path to = Files.createDirectory(fresh());
        ProcessBuilder command = CommandRun.program("unison", from, to, "-batch", "-silent", "-times", "-log=false");
        command.environment().put("UNISON", fresh().toString());
        double seconds = CommandRun.of(command).seconds();
        BenchLoad.require("files in the copy", tree.files, SampleData.countFiles(to));
        return seconds;
    }

    private BenchLoad.Result edits(Path from, Path to) {
        return BenchLoad.until(calls -> calls == EDITS, 1, (body, done) -> {
            try {
                byte[] text = ("edit " + names++).getBytes(UTF_8);
                Files.write(from.resolve("note"), text);
                BenchLoad.await(() -> hasContent(to.resolve("note"), text));
                done.accept(null);
            } catch (IOException e) {
                done.accept(e);
            }
        });
    }

    private Process startAgent(String fileset, Path folder) throws IOException {
        return playground.start(
                CommandRun.command(node, "fs", "sync", fileset, folder).redirectErrorStream(true));
    }

    private static void awaitReady(Process agent) throws IOException {
        String said = String.valueOf(agent.inputReader(UTF_8).readLine());
        if (!said.startsWith("ready")) {
            throw new IOException("fs sync failed: " + said);
        }
    }

    private Path fresh() {
        return playground.folder().resolve("f" + names++);
    }

    private static long filesIn(Path folder) {
        try {
            return StatusFile.read(SyncedFolder.stateOf(folder)).getFiles();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static boolean hasContent(Path file, byte[] text) {
        try {
            return Arrays.equals(Files.readAllBytes(file), text);
        } catch (IOException notYet) {
            return false;
        }
    }
}
