package io.waybill.ops.lab.bench;

import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.nio.NioIoHandler;
import io.waybill.eventlog.base.Futures;
import io.waybill.ops.lab.measure.BenchLoad;
import io.waybill.ops.lab.measure.Measurement;
import io.waybill.ops.lab.measure.NodeFootprint;
import io.waybill.ops.lab.measure.PeerComparison;
import io.waybill.ops.lab.peers.MosquittoPeer;
import io.waybill.ops.lab.peers.MqttDevice;
import io.waybill.ops.lab.peers.PeerServer;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;

/** Measures MQTT at QoS 1, beside Mosquitto with persistence on, and then the cost of idle connections. */
public final class MqttBench {
    private static final int PUBLISHERS = 100;
    private static final int IDLE = 10_000;

    private final NodePlayground playground;
    private final Consumer<Measurement> report;
    private final Duration round;
    private final EventLoopGroup thread = new MultiThreadIoEventLoopGroup(1, NioIoHandler.newFactory());

    public MqttBench(NodePlayground playground, Consumer<Measurement> report, Duration round) {
        this.playground = playground;
        this.report = report;
        this.round = round;
    }

    public void run() throws IOException {
        NodeProcess node = playground.node("bench").withMqtt().start();
        Path home = playground.folder().resolve("mosquitto");
        int port = NodeProcess.freePorts();
        PeerServer peer = MosquittoPeer.start(
                playground, home, port, "set_tcp_nodelay true\npersistence true\npersistence_location " + home + "/\n");
        try (peer) {
            Fleet ours = new Fleet(node.mqtt());
            Fleet theirs = new Fleet(new InetSocketAddress(InetAddress.getLoopbackAddress(), port));
            for (int inFlight : List.of(20, 1)) {
                new PeerComparison("QoS 1, " + inFlight + " in flight each", MosquittoPeer.NAME, report)
                        .ofRounds(() -> ours.publish(inFlight), () -> theirs.publish(inFlight));
            }
            idle(node, ours);
        } finally {
            thread.shutdownGracefully();
        }
    }

    private void idle(NodeProcess node, Fleet fleet) throws IOException {
        double before = NodeFootprint.liveHeapMebibytes(node);
        long start = System.nanoTime();
        List<MqttDevice> devices = new ArrayList<>();
        List<CompletableFuture<Void>> subscribed = new ArrayList<>();
        for (int number = 0; number < IDLE; number++) {
            MqttDevice device = new MqttDevice(thread, node.mqtt(), "idle-" + number);
            String filter = "orders/" + number + "/#";
            devices.add(device);
            subscribed.add(device.connected().thenCompose(done -> device.subscribe(filter, () -> {})));
        }
        Futures.all(subscribed).join();
        report.accept(Measurement.of("10,000 clients connect and subscribe", "s", BenchLoad.millisSince(start) / 1000));
        report.accept(Measurement.of("10,000 idle clients: live heap", "MiB", NodeFootprint.liveHeapMebibytes(node))
                .versus("without them", before));
        NodeFootprint.whileIdle("10,000 idle clients", node, Duration.ofSeconds(15), report);
        report.accept(
                Measurement.of("QoS 1 beside them", "/s", fleet.publish(20).perSecond()));
        BenchLoad.require(
                "open connections",
                IDLE,
                devices.stream().filter(MqttDevice::isOpen).count());
    }

    /** The publishers of one server, and the subscriber that gets all of their messages. */
    private final class Fleet {
        private final List<BenchLoad.Caller> publishers = new ArrayList<>();
        private final AtomicLong delivered = new AtomicLong();

        Fleet(InetSocketAddress server) {
            MqttDevice subscriber = new MqttDevice(thread, server, "subscriber");
            subscriber
                    .connected()
                    .thenCompose(done -> subscriber.subscribe("readings/#", delivered::incrementAndGet))
                    .join();
            for (int number = 0; number < PUBLISHERS; number++) {
                MqttDevice device = new MqttDevice(thread, server, "sensor-" + number);
                device.connected().join();
                publishers.add(device.publisher("readings/" + number));
            }
        }

        /** The rate counts until the subscriber has the last message, and the times until each PUBACK. */
        BenchLoad.Result publish(int inFlight) {
            delivered.set(0);
            long start = System.nanoTime();
            BenchLoad.Result sent = BenchLoad.inLoops(
                    round,
                    Collections.nCopies(inFlight, publishers).stream()
                            .flatMap(List::stream)
                            .toList());
            BenchLoad.await(() -> delivered.get() >= sent.calls());
            double perSecond = (double) sent.calls() * 1000 / BenchLoad.millisSince(start);
            BenchLoad.require("deliveries", sent.calls(), delivered.get());
            return new BenchLoad.Result(
                    sent.calls(), perSecond, sent.medianMillis(), sent.p99Millis(), sent.maxMillis());
        }
    }
}
