package io.waybill.ops.lab.bench;

import io.waybill.client.AsyncSpool;
import io.waybill.client.Message;
import io.waybill.client.Spool;
import io.waybill.client.Waybill;
import io.waybill.ops.lab.measure.BenchLoad;
import io.waybill.ops.lab.measure.Measurement;
import io.waybill.ops.lab.measure.PeerComparison;
import io.waybill.ops.lab.measure.SampleData;
import io.waybill.ops.lab.peers.NatsPeer;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.time.Duration;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/** Measures spooling and replay through the Java client, beside JetStream and a plain Kafka producer on the node's broker. */
public final class SpoolBench {
    private static final int REPLAYED = 1_000_000;

    private final NodePlayground playground;
    private final NodeProcess node;
    private final Consumer<Measurement> report;
    private final Duration round;

    public SpoolBench(NodePlayground playground, Consumer<Measurement> report, Duration round) {
        this.playground = playground;
        node = playground.node("bench");
        this.report = report;
        this.round = round;
    }

    public void run() throws IOException {
        node.start();
        try (Waybill client = Waybill.connect(node.url());
                NatsPeer nats = new NatsPeer(playground);
                Producer<byte[], byte[]> producer = producer()) {
            Spool spool = client.spool("bench");
            AtomicLong ours = new AtomicLong();
            AtomicLong theirs = new AtomicLong();
            BenchLoad.Caller pipelined = BenchLoad.counting(ours, BenchLoad.pipelined(spool.async()));
            new PeerComparison("append, 1,000 in flight", NatsPeer.NAME, report)
                    .ofCalls(round, 1000, pipelined, BenchLoad.counting(theirs, nats.appender("bench")));
            BenchLoad.Caller plain = (body, done) -> producer.send(
                    new ProducerRecord<>("bench", 0, null, body), (metadata, failure) -> done.accept(failure));
            new PeerComparison("append, 1,000 in flight", "Kafka producer", report)
                    .ofCalls(round, 1000, pipelined, plain);
            new PeerComparison("append, one caller", "Kafka producer", report)
                    .ofCalls(round, 1, BenchLoad.counting(ours, BenchLoad.blocking(spool)), plain);
            BenchLoad.require("messages in the spool", ours.get(), spool.show().messages());
            BenchLoad.require("messages in the stream", theirs.get(), nats.messages("bench"));
            replay(client.spool("replayed"), nats);
        }
    }

    private void replay(Spool spool, NatsPeer nats) throws IOException {
        Random random = new Random(1);
        AsyncSpool filled = spool.async();
        BenchLoad.until(calls -> calls == REPLAYED, 1000, (randomBody, done) -> {
            SampleData.Reading reading = SampleData.reading(random);
            filled.put(Message.of(reading.body()).withSubject(reading.subject()).withHeader("trace", reading.trace()))
                    .whenComplete((seq, failure) -> done.accept(failure));
        });
        nats.fill("replayed", REPLAYED);
        new PeerComparison("replay of 1,000,000", NatsPeer.NAME, report)
                .ofRuns(
                        "/s",
                        5,
                        () -> rateOf(() -> BenchLoad.replay(spool, REPLAYED)),
                        () -> rateOf(() -> nats.replay("replayed", REPLAYED)));
    }

    private static double rateOf(Runnable replay) {
        long start = System.nanoTime();
        replay.run();
        return REPLAYED * 1000 / BenchLoad.millisSince(start);
    }

    /** The producer's best settings for this load: no lingering, and room for all calls in flight in one batch. */
    private Producer<byte[], byte[]> producer() {
        Map<String, Object> settings =
                Map.of("bootstrap.servers", node.kafka(), "acks", "all", "linger.ms", 0, "batch.size", 512 * 1024);
        return new KafkaProducer<>(settings, new ByteArraySerializer(), new ByteArraySerializer());
    }
}
