package io.waybill.ops.bench;

import io.waybill.client.Spool;
import io.waybill.client.Waybill;
import io.waybill.eventlog.Futures;
import io.waybill.ops.process.Launcher;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.process.Playground;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/** Spooling through the Java client, in rounds that alternate with a plain Kafka producer on the same broker. */
public final class SpoolBench {
    private static final String PEER = "Kafka producer";
    private static final String PEER_TOPIC = "bench";
    private static final int WARM_UP_ROUNDS = 3;
    private static final int ROUNDS = 3;
    private static final int CLI_CALLS = 11;

    private final NodeProcess node;
    private final Consumer<Figure> report;
    private final Duration round;
    private long spooled;

    public SpoolBench(Playground playground, Consumer<Figure> report, Duration round) {
        node = playground.node("bench");
        this.report = report;
        this.round = round;
    }

    public void run() throws IOException {
        node.start();
        try (Waybill client = Waybill.connect(node.url());
                Producer<byte[], byte[]> producer = producer()) {
            Spool spool = client.spool("bench");
            Load.Caller peer = (body, done) -> producer.send(
                    new ProducerRecord<>(PEER_TOPIC, 0, null, body), (metadata, failure) -> done.accept(failure));
            compare("1,000 in flight", 1000, Load.pipelined(spool.async()), peer);
            compare("one caller", 1, Load.blocking(spool), peer);
            Load.require("messages in the spool", spooled, spool.show().messages());
        }
        idle();
        commandLine();
    }

    /** The producer's best settings for this load: no lingering, and room for all calls in flight in one batch. */
    private Producer<byte[], byte[]> producer() {
        Map<String, Object> settings =
                Map.of("bootstrap.servers", node.kafka(), "acks", "all", "linger.ms", 0, "batch.size", 512 * 1024);
        return new KafkaProducer<>(settings, new ByteArraySerializer(), new ByteArraySerializer());
    }

    private void compare(String name, int inFlight, Load.Caller own, Load.Caller peer) {
        List<Load.Result> ours = new ArrayList<>();
        List<Load.Result> theirs = new ArrayList<>();
        for (int i = 0; i < WARM_UP_ROUNDS + ROUNDS; i++) {
            ours.add(Load.during(round, inFlight, own));
            spooled += ours.get(i).calls();
            // Lets the node commit, so that the peer's round is not charged for it.
            pause(Duration.ofSeconds(1));
            theirs.add(Load.during(round, inFlight, peer));
        }
        ours.subList(0, WARM_UP_ROUNDS).clear();
        theirs.subList(0, WARM_UP_ROUNDS).clear();
        report.accept(Figure.of(name + ": rate", "/s", Load.median(ours, Load.Result::perSecond))
                .beside(PEER, Load.median(theirs, Load.Result::perSecond)));
        report.accept(Figure.of(name + ": median", "ms", Load.median(ours, Load.Result::medianMillis))
                .beside(PEER, Load.median(theirs, Load.Result::medianMillis)));
        report.accept(Figure.of(name + ": p99", "ms", Load.median(ours, Load.Result::p99Millis))
                .beside(PEER, Load.median(theirs, Load.Result::p99Millis)));
    }

    private void idle() throws IOException {
        // Trimming, compaction and a last checkpoint follow the load.
        pause(round.multipliedBy(9));
        Duration watched = round.multipliedBy(6);
        Set<String> before = Footprint.files(node);
        Duration used = Footprint.processorTime(node);
        pause(watched);
        report.accept(Figure.of(
                "idle: processor",
                "% of a core",
                100.0 * (double) Footprint.processorTime(node).minus(used).toMillis() / (double) watched.toMillis()));
        report.accept(Figure.of("idle: resident memory", "MiB", Footprint.residentMebibytes(node)));
        report.accept(Figure.of(
                "idle: files written in " + watched.toSeconds() + " s", "files", (double) Footprint.files(node).stream()
                        .filter(file -> !before.contains(file))
                        .count()));
    }

    private void commandLine() throws IOException {
        List<Double> calls = new ArrayList<>();
        List<Double> versions = new ArrayList<>();
        for (int i = 0; i < CLI_CALLS; i++) {
            calls.add(millisOf(List.of(
                    "spool", "put", "cli", "hello", "--server", node.url().toString())));
            versions.add(millisOf(List.of("--version")));
        }
        report.accept(Figure.of("waybill spool put: median", "ms", Load.median(calls, Double::doubleValue))
                .beside("waybill --version", Load.median(versions, Double::doubleValue)));
    }

    private static double millisOf(List<String> arguments) throws IOException {
        return 1000 * Run.of(Launcher.command(arguments)).seconds();
    }

    private static void pause(Duration length) {
        Futures.delay(length).join();
    }
}
