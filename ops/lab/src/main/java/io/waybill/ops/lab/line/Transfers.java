package io.waybill.ops.lab.line;

import static io.waybill.ops.lab.line.Coast.across;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.client.Fields;
import io.waybill.client.Message;
import io.waybill.client.Replay;
import io.waybill.client.Waybill;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.base.Futures;
import io.waybill.ops.lab.measure.CommandRun;
import io.waybill.ops.lab.measure.Load;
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

/** Each way in which a file crosses a line. One is set up first, and then gives the step that is timed. */
final class Transfers {
    static final String PEER = "rsync";

    /** Returns when the file has arrived. */
    interface Crossing {
        Arrived cross() throws IOException;
    }

    /** Reads what has, which is not timed. */
    interface Arrived {
        byte[] read() throws IOException;
    }

    /** Sets a transfer of that file up. */
    interface Kind {
        Crossing prepare(ShapedLine line, Path photo) throws IOException;
    }

    private final Coast coast;
    private final NodeProcess shore;

    Transfers(Coast coast) throws IOException {
        this.coast = coast;
        shore = coast.newNode();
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

    private Crossing longHaul(ShapedLine line, Path photo) throws IOException {
        Coast.Sites sites = coast.newSites(line);
        return () -> {
            try (Waybill ship = Waybill.connect(sites.ship().url())) {
                ship.spool("photos").put(Message.of(Files.readAllBytes(photo)), "shore");
            }
            return onlyMessage(sites.shore(), "photos");
        };
    }

    private Crossing put(ShapedLine line, Path photo) {
        String spool = coast.newName();
        return () -> {
            coast.run(across(line, shore, "spool", "put", spool, "--file", photo));
            return onlyMessage(shore, spool);
        };
    }

    private Crossing replay(ShapedLine line, Path photo) throws IOException {
        String spool = coast.newName();
        CommandRun.waybill(shore, "spool", "put", spool, "--file", photo);
        return () -> {
            List<String> lines = Files.readAllLines(coast.run(across(line, shore, "spool", "replay", spool, "--json")));
            Load.require("messages replayed", 1, lines.size());
            byte[] json = lines.get(0).getBytes(UTF_8);
            return () -> Fields.parse(json).bytes("body");
        };
    }

    private Crossing ship(ShapedLine line, Path photo) throws IOException {
        String name = newPackage(shore);
        return () -> {
            coast.run(across(line, shore, "pkg", "ship", name, "--key", "k", "--from", folderOf(photo)));
            return () -> {
                Path copy = coast.newPath();
                Load.require(
                        "the version",
                        2,
                        CommandRun.waybill(shore, "pkg", "get", name, "--no-lock", "--to", copy, "--json")
                                .number("version"));
                return photoIn(copy).read();
            };
        };
    }

    private Crossing get(ShapedLine line, Path photo) throws IOException {
        String name = newPackage(shore);
        CommandRun.waybill(shore, "pkg", "ship", name, "--key", "k", "--from", folderOf(photo));
        return () -> {
            Path copy = coast.newPath();
            coast.run(across(line, shore, "pkg", "get", name, "--key", "k", "--to", copy));
            return photoIn(copy);
        };
    }

    /** A replica takes every package of its node, so it has one of its own. */
    private Crossing replica(ShapedLine line, Path photo) throws IOException {
        NodeProcess node = coast.newNode();
        CommandRun.waybill(node, "pkg", "mkdir", "photos");
        String name = newPackage(node);
        CommandRun.waybill(node, "pkg", "ship", name, "--key", "k", "--from", folderOf(photo));
        return () -> {
            Path folder = coast.newPath();
            coast.serve(across(line, node, "pkg", "replica", folder));
            Coast.await(() -> Files.exists(folder.resolve(name)));
            return photoIn(folder.resolve(name));
        };
    }

    private Crossing send(ShapedLine line, Path photo) throws IOException {
        String fileset = newFileset();
        return () -> {
            coast.run(across(line, shore, "fs", "sync", fileset, folderOf(photo), "--once"));
            return () -> {
                Path copy = coast.newPath();
                CommandRun.waybill(shore, "fs", "sync", fileset, copy, "--once");
                return photoIn(copy).read();
            };
        };
    }

    private Crossing receive(ShapedLine line, Path photo) throws IOException {
        String fileset = newFileset();
        CommandRun.waybill(shore, "fs", "sync", fileset, folderOf(photo), "--once");
        return () -> {
            Path copy = coast.newPath();
            coast.run(across(line, shore, "fs", "sync", fileset, copy, "--once"));
            return photoIn(copy);
        };
    }

    private Crossing mount(ShapedLine line, Path photo) throws IOException {
        String fileset = newFileset();
        CommandRun.waybill(shore, "fs", "sync", fileset, folderOf(photo), "--once");
        Path point = coast.newPath();
        coast.serve(across(line, shore, "fs", "mount", fileset, point, "--cache", coast.newPath()));
        return () -> {
            byte[] read = photoIn(point).read();
            return () -> read;
        };
    }

    /** A mux falls back on the address that its hub advertises, so that has to lie across the line too. */
    private Crossing object(ShapedLine line, Path photo) throws IOException {
        NodeProcess hub = coast.newNode("imip.host = 0.0.0.0", "http.names = " + line.shore());
        String deployment = coast.newName();
        Path serving = coast.newPath();
        Path asking = coast.newPath();
        coast.serve(CommandRun.command(hub, "imip", "mux", "--deployment", deployment, "--socket", serving));
        ProcessBuilder mid = CommandRun.command(hub, "imip", "mid", "--socket", serving, "--exec", "cat \"$PHOTO\"");
        mid.environment().put("PHOTO", photo.toString());
        coast.serve(mid);
        coast.serve(across(line, hub, "imip", "mux", "--deployment", coast.newName(), "--socket", asking));
        return () -> {
            Path body = coast.run(
                    CommandRun.command(hub, "imip", "get", "--socket", asking, "--identifier", deployment + " photos"));
            return () -> Files.readAllBytes(body);
        };
    }

    /** It is started again after each cut, as its users' scripts do. */
    private Crossing rsync(ShapedLine line, Path photo) throws IOException {
        int port = NodeProcess.freePorts();
        Path home = Files.createDirectory(coast.newPath());
        Path copy = Files.createDirectory(coast.newPath());
        Path settings = Files.writeString(
                home.resolve("rsyncd.conf"),
                "[photos]\npath = %s\nread only = no\nuse chroot = no\nuid = 0\ngid = 0\ntimeout = 30\nreverse lookup = no\n"
                        .formatted(copy));
        new PeerServer(
                coast.playground,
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
            Coast.await(() -> {
                Process rsync = coast.playground.start(CommandRun.program(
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

    private static Arrived onlyMessage(NodeProcess node, String name) throws IOException {
        try (Waybill near = Waybill.connect(node.url())) {
            Coast.await(() -> Coast.countIn(near, name) > 0);
        }
        return () -> {
            List<byte[]> bodies = new ArrayList<>();
            try (Waybill near = Waybill.connect(node.url())) {
                near.spool(name)
                        .replay(
                                Replay.all(),
                                delivery -> bodies.add(delivery.message().body()));
            }
            Load.require("messages that have arrived", 1, bodies.size());
            return bodies.get(0);
        };
    }

    private String newPackage(NodeProcess node) throws IOException {
        String name = "photos/" + coast.newName();
        CommandRun.waybill(node, "pkg", "create", name, "--key", "k");
        return name;
    }

    private String newFileset() throws IOException {
        String name = coast.newName();
        CommandRun.waybill(shore, "fs", "create", name);
        return name;
    }

    private static Path folderOf(Path photo) {
        return photo.resolveSibling("");
    }

    private static Arrived photoIn(Path folder) {
        return () -> Files.readAllBytes(folder.resolve("photo"));
    }
}
