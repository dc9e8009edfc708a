package io.waybill.ops.lab.bench;

import io.waybill.client.Retention;
import io.waybill.client.Spool;
import io.waybill.client.Waybill;
import io.waybill.client.Work;
import io.waybill.client.Workers;
import io.waybill.ops.lab.measure.BenchLoad;
import io.waybill.ops.lab.measure.Measurement;
import io.waybill.ops.lab.measure.PeerComparison;
import io.waybill.ops.lab.peers.NatsPeer;
import io.waybill.ops.lab.peers.RabbitPeer;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Semaphore;
import java.util.function.Consumer;

/** Measures put, take and acknowledge with eight workers, beside a RabbitMQ quorum queue and a NATS work-queue stream. */
public final class QueueBench {
    private static final int WORKERS = 8;
    private static final int MESSAGES = 200_000;
    private static final int LONE_MESSAGES = 500;

    /** A queue whose workers release a permit for each message. */
    private record Side(BenchLoad.Caller put, Semaphore handled) {
        /** Returns messages a second, from the first put until the last message is with a worker. */
        double rate() {
            long start = System.nanoTime();
            BenchLoad.until(calls -> calls == MESSAGES, 1000, put);
            handled.acquireUninterruptibly(MESSAGES);
            return MESSAGES * 1000 / BenchLoad.millisSince(start);
        }

        /** The pauses let the last message be settled, so that each finds its worker waiting. */
        double medianMillis() {
            List<Double> times = new ArrayList<>();
            for (int sent = 0; sent < LONE_MESSAGES; sent++) {
                BenchLoad.pause(Duration.ofMillis(10));
                long start = System.nanoTime();
                put.call(new byte[256], failure -> {});
                handled.acquireUninterruptibly();
                times.add(BenchLoad.millisSince(start));
            }
            return BenchLoad.median(times, Double::doubleValue);
        }
    }

    private final NodePlayground playground;
    private final Consumer<Measurement> report;

    public QueueBench(NodePlayground playground, Consumer<Measurement> report) {
        this.playground = playground;
        this.report = report;
    }

    public void run() throws IOException {
        NodeProcess node = playground.node("bench").start();
        Semaphore handled = new Semaphore(0);
        try (Waybill producer = Waybill.connect(node.url());
                Waybill consumer = Waybill.connect(node.url())) {
            Spool spool = producer.spool("jobs");
            // The peers also delete what is acknowledged.
            spool.retain(Retention.unchanged().droppingAcked(true));
            Workers workers =
                    consumer.spool("jobs").group("workers").work(Work.withThreads(WORKERS), job -> handled.release());
            Side ours = new Side(BenchLoad.pipelined(spool.async()), handled);
            try (RabbitPeer rabbit = new RabbitPeer(playground)) {
                compare(ours, RabbitPeer.NAME, new Side(rabbit.queue("jobs", WORKERS, handled::release), handled));
            }
            try (NatsPeer nats = new NatsPeer(playground)) {
                compare(ours, NatsPeer.NAME, new Side(nats.queue("jobs", WORKERS, handled::release), handled));
            }
            workers.close();
            BenchLoad.require("messages left", 0, spool.show().messages());
            BenchLoad.require("messages that were handled twice", 0, handled.availablePermits());
        }
    }

    private void compare(Side ours, String peer, Side theirs) throws IOException {
        new PeerComparison("put, take and acknowledge", peer, report).ofRuns("/s", ours::rate, theirs::rate);
        new PeerComparison("put to a waiting worker", peer, report)
                .ofRuns("ms", ours::medianMillis, theirs::medianMillis);
    }
}
