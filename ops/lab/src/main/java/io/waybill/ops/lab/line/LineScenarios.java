package io.waybill.ops.lab.line;

import static io.waybill.ops.lab.line.LineTestbed.across;
import static java.util.Objects.requireNonNull;

import io.waybill.client.AsyncSpool;
import io.waybill.client.Message;
import io.waybill.client.Priority;
import io.waybill.client.Waybill;
import io.waybill.eventlog.base.Futures;
import io.waybill.ops.lab.measure.BenchLoad;
import io.waybill.ops.lab.measure.CommandRun;
import io.waybill.ops.lab.measure.Measurement;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.nio.file.Files;
import java.time.Duration;
import java.time.Instant;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.ToDoubleFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Measures a line's uses other than a single transfer: alarms, sensor readings, a backlog of photos, and idle connections. */
final class LineScenarios {
    private static final String PEER = "Mosquitto";
    private static final int ALARMS = 5;
    private static final int READINGS = 10_000;
    private static final int PHOTO_BYTES = 4_000_000;
    private static final Duration SETTLING = Duration.ofSeconds(30);
    private static final Duration IDLING = Duration.ofMinutes(6);

    private final LineTestbed testbed;
    private final TunDevice device;
    private final Consumer<Measurement> report;

    LineScenarios(LineTestbed testbed, TunDevice device, Consumer<Measurement> report) {
        this.testbed = testbed;
        this.device = device;
        this.report = report;
    }

    /** Measures the longest delay of short messages while a photo is in transit. The first is sent right behind the photo. */
    void alarmsBehindPhoto(LineConditions conditions) throws IOException {
        LineTestbed.Sites sites = testbed.newSites(device.addLine(conditions));
        try (Waybill ship = Waybill.connect(sites.ship().url());
                Waybill shore = Waybill.connect(sites.shore().url())) {
            ship.spool("photos").put(Message.of(Files.readAllBytes(testbed.newPhoto(1_400_000))), "shore");
            Map<Priority, Double> longest = new EnumMap<>(Priority.class);
            for (int count = 1; count <= 2 * ALARMS; count++) {
                Priority priority = count % 2 == 0 ? Priority.URGENT : Priority.NORMAL;
                long start = System.nanoTime();
                ship.spool("alarms").put(Message.of("alarm " + count), "shore", priority);
                int due = count;
                LineTestbed.await(() -> LineTestbed.countIn(shore, "alarms") == due);
                longest.merge(priority, (double) (System.nanoTime() - start) / 1e9, Math::max);
                Futures.await(Futures.delay(Duration.ofSeconds(1)));
            }
            BenchLoad.require("photos that came before the last alarm", 0, LineTestbed.countIn(shore, "photos"));
            longest.forEach((priority, seconds) -> report.accept(Measurement.of(
                    "%s behind a photo at %d kbit/s"
                            .formatted(priority.name().toLowerCase(Locale.ROOT), conditions.kilobits()),
                    "s",
                    seconds)));
        }
    }

    /** Measures the draining of readings that were queued while the line was down. */
    void drainReadings(LineConditions conditions) throws IOException {
        List<String> readings = readings();
        ShapedLine own = device.addLine(conditions);
        ShapedLine other = device.addLine(conditions);
        LineTestbed.Sites sites = testbed.newSites(own);
        MosquittoBridge bridge = new MosquittoBridge(testbed, other);
        try (Waybill ship = Waybill.connect(sites.ship().url());
                Waybill shore = Waybill.connect(sites.shore().url())) {
            Stream.of(own, other).forEach(line -> line.setDown(true));
            AsyncSpool outbound = ship.spool("readings").async();
            Futures.await(Futures.all(readings.stream()
                    .map(reading -> outbound.put(Message.of(reading), "shore"))
                    .toList()));
            bridge.publish(readings);
            Drain waybill = drain(own, () -> LineTestbed.countIn(shore, "readings") == READINGS);
            Drain peer = drain(other, () -> bridge.received() == READINGS + 1);
            report.accept(Measurement.of(
                    "a reading",
                    "bytes",
                    readings.stream().mapToInt(String::length).average().orElseThrow()));
            report.accept(Measurement.of("a reading on the line", "bytes", (double) waybill.bytes() / READINGS)
                    .versus(PEER, (double) peer.bytes() / READINGS));
            report.accept(Measurement.of("all readings", "s", waybill.seconds()).versus(PEER, peer.seconds()));
        }
    }

    /** Returns the seconds from the end of a pause to the last photo. */
    double drainPhotos(LineConditions conditions, int bytes) throws IOException {
        LineTestbed.Sites sites = testbed.newSites(device.addLine(conditions));
        CommandRun.waybill(sites.ship(), "link", "set", "shore", "--pause");
        try (Waybill ship = Waybill.connect(sites.ship().url());
                Waybill shore = Waybill.connect(sites.shore().url())) {
            byte[] photo = new byte[PHOTO_BYTES];
            for (int count = 0; count < bytes / PHOTO_BYTES; count++) {
                ThreadLocalRandom.current().nextBytes(photo);
                ship.spool("photos").put(Message.of(photo), "shore");
            }
            long start = System.nanoTime();
            CommandRun.waybill(sites.ship(), "link", "set", "shore", "--resume");
            LineTestbed.await(() -> LineTestbed.countIn(shore, "photos") == bytes / PHOTO_BYTES);
            return (double) (System.nanoTime() - start) / 1e9;
        }
    }

    /** Measures the traffic of each kind of idle connection for some minutes, and scales it to a day. */
    void idle(LineConditions conditions) throws IOException {
        Map<String, ShapedLine> lines = new LinkedHashMap<>();
        Function<String, ShapedLine> addLine =
                name -> lines.computeIfAbsent(name, absent -> device.addLine(conditions));
        testbed.newSites(addLine.apply("link"));
        NodeProcess shore = testbed.newNode();
        CommandRun.waybill(shore, "fs", "create", "docs");
        CommandRun.waybill(shore, "spool", "put", "orders", "hello");
        testbed.serve(across(addLine.apply("folder agent"), shore, "fs", "sync", "docs", testbed.newPath()));
        testbed.serve(across(
                addLine.apply("mount"), shore, "fs", "mount", "docs", testbed.newPath(), "--cache", testbed.newPath()));
        testbed.serve(across(addLine.apply("replica"), shore, "pkg", "replica", testbed.newPath()));
        testbed.serve(across(
                addLine.apply("mux"), shore, "imip", "mux", "--deployment", "ship", "--socket", testbed.newPath()));
        testbed.serve(across(addLine.apply("subscriber"), shore, "spool", "replay", "orders", "--follow"));
        testbed.newNode("imip.hubs = %s:%d"
                .formatted(addLine.apply("hub").shore(), shore.hub().getPort()));
        new MosquittoBridge(testbed, addLine.apply(PEER));
        Futures.await(Futures.delay(SETTLING));
        Map<String, Long> before = new HashMap<>();
        lines.forEach((name, line) -> before.put(name, line.carried()));
        Futures.await(Futures.delay(IDLING));
        ToDoubleFunction<String> daily =
                name -> (double) (addLine.apply(name).carried() - requireNonNull(before.get(name)))
                        * (double) Duration.ofDays(1).dividedBy(IDLING)
                        / 1e6;
        lines.keySet().stream()
                .filter(name -> !name.equals(PEER))
                .forEach(name -> report.accept(Measurement.of("an idle " + name, "MB a day", daily.applyAsDouble(name))
                        .versus(PEER, daily.applyAsDouble(PEER))));
    }

    private record Drain(long bytes, double seconds) {}

    /** The time runs from the first byte that crosses. */
    private static Drain drain(ShapedLine line, LineTestbed.Condition drained) throws IOException {
        long before = line.carried();
        line.setDown(false);
        LineTestbed.await(() -> line.carried() > before);
        long start = System.nanoTime();
        LineTestbed.await(drained);
        double seconds = (double) (System.nanoTime() - start) / 1e9;
        Futures.await(Futures.delay(line.conditions.roundTrip().multipliedBy(3)));
        return new Drain(line.carried() - before, seconds);
    }

    /** Makes JSON readings of fifty sensors, with random values. */
    private static List<String> readings() {
        Random random = new Random(1);
        List<String> places = List.of("engine", "bilge", "hold", "galley", "bridge");
        Instant start = Instant.parse("2030-01-31T12:00:00Z");
        return IntStream.range(0, READINGS)
                .mapToObj(number -> String.format(
                        Locale.ROOT,
                        "{\"sensor\":\"%s-%02d\",\"time\":\"%s\",\"temperature\":%.2f,\"pressure\":%.1f,\"humidity\":%.1f,\"ok\":%b}",
                        places.get(random.nextInt(places.size())),
                        random.nextInt(10),
                        start.plusMillis(number * 1000L + random.nextInt(1000)),
                        10 + 80 * random.nextDouble(),
                        950 + 100 * random.nextDouble(),
                        100 * random.nextDouble(),
                        random.nextInt(20) > 0))
                .toList();
    }
}
