package io.waybill.ops.lab.bench;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.eventlog.base.Endpoint;
import io.waybill.hub.live.Mux;
import io.waybill.imip.Mid;
import io.waybill.imip.ObjectRequest;
import io.waybill.imip.ObjectResponse;
import io.waybill.imip.node.MuxDaemon;
import io.waybill.ops.lab.measure.BenchLoad;
import io.waybill.ops.lab.measure.Measurement;
import io.waybill.ops.lab.measure.NodeFootprint;
import io.waybill.ops.lab.measure.PeerComparison;
import io.waybill.ops.lab.measure.WrkLoad;
import io.waybill.ops.lab.peers.NatsPeer;
import io.waybill.ops.lab.peers.VarnishPeer;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import java.io.Closeable;
import java.io.IOException;
import java.net.Socket;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.function.Supplier;

/** Measures cache hits and uncached requests through a node's hub, and its heap with a thousand muxes. */
public final class HubBench {
    private static final int CONNECTIONS = 64;
    private static final int MUXES = 1000;
    private static final int KEYS = 10_000;
    private static final int LARGEST_OBJECT = 1 << 20;
    private static final byte[] OBJECT = new byte[1024];

    private final NodePlayground playground;
    private final NodeProcess node;
    private final Consumer<Measurement> report;
    private final Duration round;

    public HubBench(NodePlayground playground, Consumer<Measurement> report, Duration round) {
        this.playground = playground;
        node = playground.node("bench");
        this.report = report;
        this.round = round;
    }

    public void run() throws IOException {
        node.start();
        Path socket = playground.folder().resolve("mux");
        AtomicLong hotAnswers = new AtomicLong();
        Mid.Handler origin = request -> request.identifier().contains("hot") && hotAnswers.incrementAndGet() > 0
                ? ObjectResponse.of(OBJECT).cachedUntil(Instant.now().plusSeconds(3600))
                : ObjectResponse.of(OBJECT);
        List<Closeable> open = new ArrayList<>();
        try (MuxDaemon mux = mux(node, socket);
                VarnishPeer varnish = new VarnishPeer(playground, OBJECT);
                NatsPeer nats = new NatsPeer(playground);
                Mid server = Mid.serving(socket, 4, origin)) {
            mux.connected().join();
            Mid asker = Mid.asking(node.hub());
            open.add(asker::close);
            WrkLoad wrk = new WrkLoad(playground.folder(), "/hub/user/vic/hot", KEYS, CONNECTIONS);
            wrk.visit(node.url());
            wrk.visit(varnish.url());
            new PeerComparison("cache hit over HTTP", "Varnish", report)
                    .ofRounds(() -> wrk.during(round, node.url()), () -> wrk.during(round, varnish.url()));
            BenchLoad.require("answers to the cached requests", KEYS, hotAnswers.get());
            BenchLoad.require("fetches from Varnish's origin", KEYS, varnish.fetches());
            new PeerComparison("uncached, one caller", NatsPeer.NAME, report)
                    .ofCalls(round, 1, asking(asker, () -> "vic cold"), nats.requester(OBJECT));
            server.clean("*");
            manyMuxes(open);
        } finally {
            for (Closeable each : open) {
                each.close();
            }
        }
    }

    static MuxDaemon mux(NodeProcess node, Path socket) throws IOException {
        return new MuxDaemon(
                new Mux.Settings(
                        "vic", "bench", "", Endpoint.LOOPBACK + ":" + node.hub().getPort(), 0),
                socket,
                LARGEST_OBJECT,
                note -> {});
    }

    private static BenchLoad.Caller asking(Mid asker, Supplier<String> identifier) {
        return (body, done) -> asker.getAsync(ObjectRequest.of("user", identifier.get()))
                .thenAccept(response -> BenchLoad.require("bytes", OBJECT.length, response.body().length))
                .whenComplete((checked, failure) -> done.accept(failure));
    }

    private void manyMuxes(List<Closeable> open) throws IOException {
        double before = NodeFootprint.liveHeapMebibytes(node);
        for (int number = 0; number < MUXES; number++) {
            Socket mux = new Socket(node.hub().getAddress(), node.hub().getPort());
            open.add(mux);
            mux.getOutputStream()
                    .write("hello_mux . 0\ndeployment: d%d\ntime: %d\n\n"
                            .formatted(number, Instant.now().getEpochSecond())
                            .getBytes(UTF_8));
            BenchLoad.require(
                    "as the first letter of a welcome",
                    'w',
                    mux.getInputStream().read());
        }
        report.accept(Measurement.of("live heap with 1,000 muxes", "MiB", NodeFootprint.liveHeapMebibytes(node))
                .versus("without them", before));
    }
}
