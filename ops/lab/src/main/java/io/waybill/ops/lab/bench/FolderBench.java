package io.waybill.ops.lab.bench;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.intermezzo.cache.StatusFile;
import io.waybill.intermezzo.sync.SyncedFolder;
import io.waybill.ops.lab.measure.Duel;
import io.waybill.ops.lab.measure.Figure;
import io.waybill.ops.lab.measure.Load;
import io.waybill.ops.lab.measure.Run;
import io.waybill.ops.lab.measure.Samples;
import io.waybill.ops.lab.peers.PeerServer;
import io.waybill.ops.lab.peers.SyncthingPeer;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.process.Playground;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;

/** A first sync beside Unison and rsync, and one edit beside Syncthing. */
public final class FolderBench {
    private static final int FILES = 7900;
    private static final int EDITS = 5;

    private final Playground playground;
    private final NodeProcess node;
    private final Consumer<Figure> report;
    private final List<Double> rsyncSeconds = new ArrayList<>();
    private int names;

    public FolderBench(Playground playground, Consumer<Figure> report) {
        this.playground = playground;
        node = playground.node("bench");
        this.report = report;
    }

    public void run() throws IOException {
        node.start();
        new Duel("first sync of 7,900 files", "Unison", report).ofRuns("s", this::firstSync, this::unison);
        report.accept(Figure.of(
                "the same by rsync --fsync: median",
                "s",
                Load.median(rsyncSeconds.subList(1, rsyncSeconds.size()), Double::doubleValue)));
        Run.waybill(node, "fs", "create", "edits");
        Path from = fresh();
        Path to = fresh();
        follow("edits", from);
        follow("edits", to);
        try (SyncthingPeer peer = new SyncthingPeer(playground)) {
            new Duel("one edit", "Syncthing", report)
                    .ofRounds(() -> edits(from, to), () -> edits(peer.folder(0), peer.folder(1)));
        }
    }

    /** From starting the sender's command until an agent that was waiting has every file. */
    private double firstSync() throws IOException {
        Path from = tree();
        Path to = fresh();
        String fileset = to.getFileName().toString();
        Run.waybill(node, "fs", "create", fileset);
        Process receiver = follow(fileset, to);
        long start = System.nanoTime();
        Run.waybill(node, "fs", "sync", fileset, from, "--once");
        Load.await(() -> filesIn(to) == FILES);
        double seconds = Load.millisSince(start) / 1000;
        receiver.destroy();
        Run.peer("diff", "-r", "-x", ".waybill", from, to);
        return seconds;
    }

    private double unison() throws IOException {
        Path from = tree();
        Path to = Files.createDirectory(fresh());
        ProcessBuilder command = PeerServer.command("unison", from, to, "-batch", "-silent", "-times", "-log=false");
        command.environment().put("UNISON", fresh().toString());
        double seconds = Run.of(command).seconds();
        Load.require("files in the copy", FILES, Samples.countFiles(to));
        Run.peer("sync");
        rsyncSeconds.add(Run.peer("rsync", "-a", "--fsync", from + "/", fresh()).seconds());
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

    private Process follow(String fileset, Path folder) throws IOException {
        Process agent = playground.start(
                Run.command(node, "fs", "sync", fileset, folder).redirectErrorStream(true));
        String said = String.valueOf(agent.inputReader(UTF_8).readLine());
        if (!said.startsWith("ready")) {
            throw new IOException("fs sync failed: " + said);
        }
        return agent;
    }

    private Path tree() throws IOException {
        Path tree = Samples.tree(fresh(), FILES, 16_300);
        Run.peer("sync");
        return tree;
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
