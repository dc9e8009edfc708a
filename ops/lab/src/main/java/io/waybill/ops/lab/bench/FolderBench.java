package io.waybill.ops.lab.bench;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.intermezzo.cache.StatusFile;
import io.waybill.intermezzo.sync.SyncedFolder;
import io.waybill.ops.lab.measure.CommandRun;
import io.waybill.ops.lab.measure.Duel;
import io.waybill.ops.lab.measure.Figure;
import io.waybill.ops.lab.measure.Load;
import io.waybill.ops.lab.measure.Samples;
import io.waybill.ops.lab.measure.Tree;
import io.waybill.ops.lab.peers.SyncthingPeer;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.process.Playground;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.function.Consumer;

/** A first sync beside Unison, and one edit beside Syncthing. */
public final class FolderBench {

    private static final int EDITS = 15;

    private final Playground playground;
    private final NodeProcess node;
    private final Consumer<Figure> report;

    private int names;

    public FolderBench(Playground playground, Consumer<Figure> report) {
        this.playground = playground;
        node = playground.node("bench");
        this.report = report;
    }

    public void run() throws IOException {
        node.start();
        for (Tree tree : Tree.values()) {
            new Duel("first sync of " + tree.label, "Unison", report)
                    .ofRuns("s", () -> firstSync(tree), () -> unison(tree));
        }
        CommandRun.waybill(node, "fs", "create", "edits");
        Path from = fresh();
        Path to = fresh();
        awaitReady(startAgent("edits", from));
        awaitReady(startAgent("edits", to));
        // Syncthing waits for a second on purpose, and can be set no lower. A ratio would only measure that.
        report.accept(Figure.of("one edit: median", "ms", edits(from, to).medianMillis()));
        try (SyncthingPeer peer = new SyncthingPeer(playground)) {
            report.accept(Figure.of(
                    "one edit by Syncthing: median",
                    "ms",
                    edits(peer.folder(0), peer.folder(1)).medianMillis()));
        }
    }

    /** From the first command until the receiver has every file. Both agents start on the clock. */
    private double firstSync(Tree tree) throws IOException {
        Path from = tree.writeTo(fresh());
        Path to = fresh();
        String fileset = to.getFileName().toString();
        long start = System.nanoTime();
        CommandRun.waybill(node, "fs", "create", fileset);
        Process receiver = startAgent(fileset, to);
        CommandRun.waybill(node, "fs", "sync", fileset, from, "--once");
        awaitReady(receiver);
        Load.await(() -> filesIn(to) == tree.files);
        double seconds = Load.millisSince(start) / 1000;
        receiver.destroy();
        CommandRun.peer("diff", "-r", "-x", ".waybill", from, to);
        return seconds;
    }

    private double unison(Tree tree) throws IOException {
        Path from = tree.writeTo(fresh());
        Path to = Files.createDirectory(fresh());
        ProcessBuilder command = CommandRun.program("unison", from, to, "-batch", "-silent", "-times", "-log=false");
        command.environment().put("UNISON", fresh().toString());
        double seconds = CommandRun.of(command).seconds();
        Load.require("files in the copy", tree.files, Samples.countFiles(to));
        return seconds;
    }

    private Load.Result edits(Path from, Path to) {
        return Load.until(calls -> calls == EDITS, 1, (body, done) -> {
            try {
                byte[] text = ("edit " + names++).getBytes(UTF_8);
                Files.write(from.resolve("note"), text);
                Load.await(() -> holds(to.resolve("note"), text));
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

    private static boolean holds(Path file, byte[] text) {
        try {
            return Arrays.equals(Files.readAllBytes(file), text);
        } catch (IOException notYet) {
            return false;
        }
    }
}
