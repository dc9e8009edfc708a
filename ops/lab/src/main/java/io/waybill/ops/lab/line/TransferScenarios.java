package io.waybill.ops.lab.line;

import static io.waybill.ops.lab.line.LineTestbed.across;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.client.Fields;
import io.waybill.client.Message;
import io.waybill.client.Replay;
import io.waybill.client.Waybill;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.base.Futures;
import io.waybill.ops.lab.measure.BenchLoad;
import io.waybill.ops.lab.measure.CommandRun;
import io.waybill.ops.lab.peers.PeerServer;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Sets up each way of moving a file across a line. Setting up is not timed, and returns the step that is. */
final class TransferScenarios {
    static final String PEER = "rsync";

    interface TimedStep {
        ReceivedFile run() throws IOException;
    }

    /** Reads the file that has arrived, which is not timed. */
    interface ReceivedFile {
        byte[] read() throws IOException;
    }

    interface Kind {
        TimedStep prepare(ShapedLine line, Path photo) throws IOException;
    }

    private final LineTestbed testbed;
    private final NodeProcess shore;

    TransferScenarios(LineTestbed testbed) throws IOException {
        this.testbed = testbed;
        shore = testbed.newNode();
        CommandRun.waybill(shore, "pkg", "mkdir", "photos");
    }

    Map<String, Kind> kinds() {
        Map<String, Kind> kinds = new LinkedHashMap<>();
        kinds.put("long haul", this::longHaul);
        kinds.put("spool put", this::put);
        kinds.put("spool replay", this::replay);
        kinds.put("pkg ship", this::ship);
        kinds.put("pkg get", this::get);
        kinds.put("pkg replica", this::replica);
        kinds.put("fs sync, sending", this::send);
        kinds.put("fs sync, receiving", this::receive);
        kinds.put("fs mount", this::mount);
        kinds.put("hub object", this::object);
        kinds.put(PEER, this::rsync);
        return kinds;
    }

    private TimedStep longHaul(ShapedLine line, Path photo) throws IOException {
        LineTestbed.Sites sites = testbed.newSites(line);
        return () -> {
            try (Waybill ship = Waybill.connect(sites.ship().url())) {
                ship.spool("photos").put(Message.of(Files.readAllBytes(photo)), "shore");
            }
            return onlyMessage(sites.shore(), "photos");
        };
    }

    private TimedStep put(ShapedLine line, Path photo) {
        String spool = testbed.newName();
        return () -> {
            testbed.run(across(line, shore, "spool", "put", spool, "--file", photo));
            return onlyMessage(shore, spool);
        };
    }

    private TimedStep replay(ShapedLine line, Path photo) throws IOException {
        String spool = testbed.newName();
        CommandRun.waybill(shore, "spool", "put", spool, "--file", photo);
        return () -> {
            List<String> lines =
                    Files.readAllLines(testbed.run(across(line, shore, "spool", "replay", spool, "--json")));
            BenchLoad.require("messages replayed", 1, lines.size());
            byte[] json = lines.get(0).getBytes(UTF_8);
            return () -> Fields.parse(json).bytes("body");
        };
    }

    private TimedStep ship(ShapedLine line, Path photo) throws IOException {
        String name = newPackage(shore);
        return () -> {
            testbed.run(across(line, shore, "pkg", "ship", name, "--key", "k", "--from", folderOf(photo)));
            return () -> {
                Path copy = testbed.newPath();
                BenchLoad.require(
                        "the version",
                        2,
                        CommandRun.waybill(shore, "pkg", "get", name, "--no-lock", "--to", copy, "--json")
                                .number("version"));
                return photoIn(copy).read();
            };
        };
    }

    private TimedStep get(ShapedLine line, Path photo) throws IOException {
        String name = newPackage(shore);
        CommandRun.waybill(shore, "pkg", "ship", name, "--key", "k", "--from", folderOf(photo));
        return () -> {
            Path copy = testbed.newPath();
            testbed.run(across(line, shore, "pkg", "get", name, "--key", "k", "--to", copy));
            return photoIn(copy);
        };
    }

    /** A replica takes every package of its node, so it gets a node of its own. */
    private TimedStep replica(ShapedLine line, Path photo) throws IOException {
        NodeProcess node = testbed.newNode();
        CommandRun.waybill(node, "pkg", "mkdir", "photos");
        String name = newPackage(node);
        CommandRun.waybill(node, "pkg", "ship", name, "--key", "k", "--from", folderOf(photo));
        return () -> {
            Path folder = testbed.newPath();
            testbed.serve(across(line, node, "pkg", "replica", folder));
            LineTestbed.await(() -> Files.exists(folder.resolve(name)));
            return photoIn(folder.resolve(name));
        };
    }

    private TimedStep send(ShapedLine line, Path photo) throws IOException {
        String fileset = newFileset();
        return () -> {
            testbed.run(across(line, shore, "fs", "sync", fileset, folderOf(photo), "--once"));
            return () -> {
                Path copy = testbed.newPath();
                CommandRun.waybill(shore, "fs", "sync", fileset, copy, "--once");
                return photoIn(copy).read();
            };
        };
    }

    private TimedStep receive(ShapedLine line, Path photo) throws IOException {
        String fileset = newFileset();
        CommandRun.waybill(shore, "fs", "sync", fileset, folderOf(photo), "--once");
        return () -> {
            Path copy = testbed.newPath();
            testbed.run(across(line, shore, "fs", "sync", fileset, copy, "--once"));
            return photoIn(copy);
        };
    }

    private TimedStep mount(ShapedLine line, Path photo) throws IOException {
        String fileset = newFileset();
        CommandRun.waybill(shore, "fs", "sync", fileset, folderOf(photo), "--once");
        Path point = testbed.newPath();
        testbed.serve(across(line, shore, "fs", "mount", fileset, point, "--cache", testbed.newPath()));
        return () -> {
            byte[] read = photoIn(point).read();
            return () -> read;
        };
    }

    /** A mux falls back on the address that its hub advertises, so that has to lie across the line too. */
    private TimedStep object(ShapedLine line, Path photo) throws IOException {
        NodeProcess hub = testbed.newNode("imip.host = 0.0.0.0", "http.names = " + line.shore());
        String deployment = testbed.newName();
        Path serving = testbed.newPath();
        Path asking = testbed.newPath();
        testbed.serve(CommandRun.command(hub, "imip", "mux", "--deployment", deployment, "--socket", serving));
        ProcessBuilder mid = CommandRun.command(hub, "imip", "mid", "--socket", serving, "--exec", "cat \"$PHOTO\"");
        mid.environment().put("PHOTO", photo.toString());
        testbed.serve(mid);
        testbed.serve(across(line, hub, "imip", "mux", "--deployment", testbed.newName(), "--socket", asking));
        return () -> {
            Path body = testbed.run(
                    CommandRun.command(hub, "imip", "get", "--socket", asking, "--identifier", deployment + " photos"));
            return () -> Files.readAllBytes(body);
        };
    }

    /** Restarts rsync after each cut, as its users' scripts do. */
    private TimedStep rsync(ShapedLine line, Path photo) throws IOException {
        int port = NodeProcess.freePorts();
        Path home = Files.createDirectory(testbed.newPath());
        Path copy = Files.createDirectory(testbed.newPath());
        Path settings = Files.writeString(
                home.resolve("rsyncd.conf"),
                "[photos]\npath = %s\nread only = no\nuse chroot = no\nuid = 0\ngid = 0\ntimeout = 30\nreverse lookup = no\n"
                        .formatted(copy));
        new PeerServer(
                testbed.playground,
                home,
                port,
                CommandRun.program(
                        "rsync",
                        "--daemon",
                        "--no-detach",
                        "--address",
                        Endpoint.LOOPBACK,
                        "--port",
                        port,
                        "--config",
                        settings));
        return () -> {
            LineTestbed.await(() -> {
                Process rsync = testbed.playground.start(CommandRun.program(
                                "rsync",
                                "-z",
                                "--partial",
                                "--timeout=30",
                                "--contimeout=5",
                                photo,
                                "rsync://%s:%d/photos/".formatted(line.shore(), port))
                        .redirectErrorStream(true)
                        .redirectOutput(ProcessBuilder.Redirect.DISCARD));
                boolean done = rsync.onExit().join().exitValue() == 0;
                Futures.await(Futures.delay(Duration.ofSeconds(done ? 0 : 1)));
                return done;
            });
            return photoIn(copy);
        };
    }

    private static ReceivedFile onlyMessage(NodeProcess node, String name) throws IOException {
        try (Waybill near = Waybill.connect(node.url())) {
            LineTestbed.await(() -> LineTestbed.countIn(near, name) > 0);
        }
        return () -> {
            List<byte[]> bodies = new ArrayList<>();
            try (Waybill near = Waybill.connect(node.url())) {
                near.spool(name)
                        .replay(
                                Replay.all(),
                                delivery -> bodies.add(delivery.message().body()));
            }
            BenchLoad.require("messages that have arrived", 1, bodies.size());
            return bodies.get(0);
        };
    }

    private String newPackage(NodeProcess node) throws IOException {
        String name = "photos/" + testbed.newName();
        CommandRun.waybill(node, "pkg", "create", name, "--key", "k");
        return name;
    }

    private String newFileset() throws IOException {
        String name = testbed.newName();
        CommandRun.waybill(shore, "fs", "create", name);
        return name;
    }

    private static Path folderOf(Path photo) {
        return photo.resolveSibling("");
    }

    private static ReceivedFile photoIn(Path folder) {
        return () -> Files.readAllBytes(folder.resolve("photo"));
    }
}
