package io.waybill.ops.lab.bench;

import io.waybill.eventlog.base.Endpoint;
import io.waybill.ops.lab.measure.BenchLoad;
import io.waybill.ops.lab.measure.CommandRun;
import io.waybill.ops.lab.measure.Measurement;
import io.waybill.ops.lab.measure.PeerComparison;
import io.waybill.ops.lab.measure.SampleData;
import io.waybill.ops.lab.peers.PeerServer;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.function.Consumer;

/** Measures a WebDAV upload and download with curl, beside {@code rclone serve webdav}, which does not flush what it takes. */
public final class DavBench {
    private static final String PEER = "rclone serve webdav";

    private final NodePlayground playground;
    private final Consumer<Measurement> report;
    private final int mebibytes;
    private final Path sent;
    private final Path received;
    private int uploads;

    public DavBench(NodePlayground playground, Consumer<Measurement> report, int mebibytes) {
        this.playground = playground;
        this.report = report;
        this.mebibytes = mebibytes;
        sent = playground.folder().resolve("sent");
        received = playground.folder().resolve("received");
    }

    public void run() throws IOException {
        NodeProcess node = playground.node("bench").start();
        CommandRun.waybill(node, "fs", "create", "bench");
        Path home = playground.folder().resolve("rclone");
        Path served = Files.createDirectories(home.resolve("served"));
        int port = NodeProcess.freePorts();
        String address = Endpoint.LOOPBACK + ":" + port;
        String ours = node.url() + "/dav/bench/file";
        String theirs = "http://" + address + "/file";
        ProcessBuilder rclone = CommandRun.program(
                "rclone", "serve", "webdav", served, "--addr", address, "--config", home.resolve("rclone.conf"));
        PeerServer peer = new PeerServer(playground, home, port, rclone);
        try (peer) {
            new PeerComparison("upload", PEER, report).ofRuns("MiB/s", () -> upload(ours), () -> upload(theirs));
            upload(ours);
            curl("--upload-file", sent, theirs);
            new PeerComparison("download", PEER, report).ofRuns("MiB/s", () -> download(ours), () -> download(theirs));
        }
    }

    /** Uploads different bytes each time, so that no chunk is stored already. */
    private double upload(String url) throws IOException {
        try (OutputStream output = Files.newOutputStream(sent)) {
            SampleData.writeRandom(output, ++uploads, mebibytes);
        }
        return curl("--upload-file", sent, url);
    }

    private double download(String url) throws IOException {
        Files.deleteIfExists(received);
        double rate = curl("--output", received, url);
        BenchLoad.require("as the first difference", -1, Files.mismatch(sent, received));
        return rate;
    }

    private double curl(String direction, Path file, String url) throws IOException {
        CommandRun.peer("sync");
        return mebibytes
                / CommandRun.peer("curl", "--silent", "--fail", "--noproxy", "*", direction, file, url)
                        .seconds();
    }
}
