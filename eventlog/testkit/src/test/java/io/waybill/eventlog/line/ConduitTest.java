package io.waybill.eventlog.line;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.eventlog.testkit.ManualTimers;
import io.waybill.eventlog.testkit.SimulatedLine;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.BooleanSupplier;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

class ConduitTest {
    private final ManualTimers clock = new ManualTimers();
    private final PartialMessageStore partials = new PartialMessageStore(clock::nanos);
    private final Random random = new Random(1);
    private SimulatedLine line = new SimulatedLine(clock, 128, Duration.ofMillis(700));
    private End ship;
    private End shore;

    private final class End implements Conduit.Listener {
        final List<byte[]> arrived = new ArrayList<>();
        final Map<SendPriority, Long> bytes = new EnumMap<>(SendPriority.class);
        final Conduit conduit;
        String closed;
        boolean waiting;

        End(Conduit.Socket socket, PartialMessageStore kept, boolean dialled) {
            conduit = new Conduit(
                    clock,
                    socket,
                    new Conduit.Settings(dialled, Conduit.USUAL_TIMEOUT, 16 << 20, kept, "peer " + dialled, true),
                    TrafficLimits.UNLIMITED,
                    this);
        }

        @Override
        public void onMessage(SendPriority priority, int flow, byte[] message) {
            arrived.add(message);
            bytes.merge(priority, (long) message.length, Long::sum);
        }

        @Override
        public boolean isWaiting() {
            return waiting;
        }

        @Override
        public void onClosed(String reason) {
            closed = reason;
        }
    }

    private void connect(PartialMessageStore kept) {
        List<SimulatedLine.Pipe> ways = line.connect();
        ship = new End(ways.get(0), kept, true);
        shore = new End(ways.get(1), kept, false);
        Conduit near = ship.conduit;
        Conduit far = shore.conduit;
        ways.get(0).setReceiver(far::received, () -> far.end("closed"));
        ways.get(1).setReceiver(near::received, () -> near.end("closed"));
    }

    private byte[] noise(int length) {
        byte[] bytes = new byte[length];
        random.nextBytes(bytes);
        return bytes;
    }

    private void pass(int seconds) {
        clock.pass(Duration.ofSeconds(seconds));
    }

    private double secondsUntil(BooleanSupplier done) {
        long start = clock.nanos();
        while (!done.getAsBoolean()) {
            assertThat(ship.closed).isNull();
            assertThat(clock.nanos() - start).isLessThan(Duration.ofHours(1).toNanos());
            clock.pass(Duration.ofMillis(10));
        }
        return (double) (clock.nanos() - start) / 1e9;
    }

    @ParameterizedTest
    @CsvSource({
        "32,1500,400000,1.10",
        "128,700,1400000,1.09",
        "128,0,1400000,1.07",
        "2000,600,16000000,1.13",
        "100000,200,160000000,1.25"
    })
    void aTransferFillsTheLine(int kilobits, int roundTrip, int bytes, double most) {
        line = new SimulatedLine(clock, kilobits, Duration.ofMillis(roundTrip));
        connect(partials);
        byte[] tenth = noise(bytes / 10);
        IntStream.range(0, 10).forEach(each -> ship.conduit.send(SendPriority.BULK, 0, tenth, true));

        assertThat(secondsUntil(() -> shore.arrived.size() == 10)).isLessThan(most * bytes / 125 / kilobits);
        assertThat(shore.arrived).allMatch(message -> Arrays.equals(message, tenth));
    }

    @ParameterizedTest
    @EnumSource(SendPriority.class)
    void aShortMessagePassesAPhotoAtAnyMoment(SendPriority priority) {
        connect(partials);
        ship.conduit.send(SendPriority.NORMAL, 1, noise(1_400_000), false);
        for (int count = 1; count <= 20; count++) {
            pass(1);
            ship.conduit.send(priority, 2, noise(100), false);
            int due = count;
            assertThat(secondsUntil(() -> shore.arrived.size() == due)).isLessThan(2);
        }
    }

    @Test
    void urgentGoesFirstAndNormalAndBulkShareFourToOne() {
        connect(partials);
        for (int count = 0; count < 1000; count++) {
            ship.conduit.send(SendPriority.BULK, 0, noise(5000), true);
            ship.conduit.send(SendPriority.NORMAL, count % 3, noise(3000), true);
        }
        ship.conduit.send(SendPriority.URGENT, 0, noise(200_000), true);
        secondsUntil(() -> shore.bytes.containsKey(SendPriority.URGENT));
        assertThat(shore.bytes).containsOnlyKeys(SendPriority.URGENT);

        pass(120);
        assertThat((double) shore.bytes.get(SendPriority.NORMAL) / shore.bytes.get(SendPriority.BULK))
                .isBetween(3.7, 4.3);
    }

    @Test
    void aLineThatSuddenlyBecomesSlowIsNotTakenForDead() {
        line = new SimulatedLine(clock, 2000, Duration.ofMillis(600));
        connect(partials);
        ship.conduit.send(SendPriority.BULK, 0, noise(3_000_000), true);
        pass(10);
        line.setKilobits(16);

        assertThat(secondsUntil(() -> !shore.arrived.isEmpty())).isGreaterThan(300);
        assertThat(ship.conduit.unit()).isEqualTo(8192);
    }

    @Test
    void idleHoursCostLittleAndNoPauseIsLongerThanANatAllows() {
        connect(partials);
        for (int minute = 0; minute < 2 * 60; minute++) {
            long before = line.carried();
            pass(60);
            assertThat(line.carried()).isGreaterThan(before);
        }
        assertThat(line.carried()).isLessThan(300_000 / 12);
        assertThat(ship.closed).isNull();
    }

    @ParameterizedTest
    @CsvSource({"true,20", "false,66"})
    void silenceIsNoticedSoonerWhileSomethingIsAwaited(boolean waiting, int seconds) {
        connect(partials);
        ship.waiting = waiting;
        pass(100);
        assertThat(ship.closed).isNull();

        line.setUp(false);
        pass(seconds);
        assertThat(ship.closed).startsWith("nothing came for");
    }

    /** Each try has another head, as a new request number makes it, and the receiver is a new process each time. */
    @Test
    void aLineThatIsUpFor20SecondsFinishesAMessageWithFewBytesRepeated(@TempDir Path folder) {
        line = new SimulatedLine(clock, 32, Duration.ofMillis(1500));
        byte[] body = noise(400_000);
        byte[] message;
        int tries = 0;
        do {
            assertThat(++tries).isLessThan(9);
            line.setUp(true);
            connect(new PartialMessageStore(folder, clock::nanos));
            byte[] head = noise(tries * 7);
            message = ByteBuffer.allocate(head.length + body.length)
                    .put(head)
                    .put(body)
                    .array();
            ship.conduit.send(SendPriority.NORMAL, 0, message, true);
            pass(20);
            line.setUp(false);
            pass(100);
        } while (shore.arrived.isEmpty());

        assertThat(shore.arrived).containsExactly(message);
        assertThat(line.carried()).isLessThan(body.length * 120L / 100);
    }

    @Test
    void whatWasKeptOfAnotherMessageOrIsDamagedIsNotUsed(@TempDir Path folder) throws IOException {
        connect(new PartialMessageStore(folder, clock::nanos));
        byte[] first = noise(300_000);
        ship.conduit.send(SendPriority.NORMAL, 0, first, true);
        pass(10);
        line.setUp(false);
        pass(30);
        try (RandomAccessFile kept = new RandomAccessFile(folder.toFile().listFiles()[0], "rw")) {
            kept.seek(5000);
            kept.write(~first[5000]);
        }
        line.setUp(true);
        connect(new PartialMessageStore(folder, clock::nanos));
        byte[] second = noise(300_000);
        ship.conduit.send(SendPriority.NORMAL, 0, second, true);
        ship.conduit.send(SendPriority.NORMAL, 0, first, true);
        pass(60);
        assertThat(shore.arrived).containsExactly(second, first);

        pass(60);
        assertThat(folder).isEmptyDirectory();
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aRateHoldsOverAnyTenSecondsWhicheverEndSetsIt(boolean bothWays) {
        line = new SimulatedLine(clock, 10_000, Duration.ofMillis(20));
        connect(partials);
        shore.conduit.setLimits(TrafficLimits.atRate(8000));
        pass(1);
        ship.conduit.send(SendPriority.NORMAL, 0, noise(1_000_000), true);
        shore.conduit.send(SendPriority.URGENT, 0, noise(bothWays ? 1_000_000 : 1), true);
        List<Long> counts = new ArrayList<>();
        for (int second = 0; second <= 60; second++) {
            counts.add(line.carried());
            pass(1);
        }
        assertThat(IntStream.rangeClosed(10, 60).mapToLong(at -> counts.get(at) - counts.get(at - 10)))
                .allSatisfy(bytes -> assertThat(bytes).isBetween(64_000L, 80_000L));
    }

    @Test
    void pastItsAllowanceOnlyUrgentPassesAndDuringAPauseOnlyControl() {
        connect(partials);
        shore.conduit.setLimits(new TrafficLimits(0, 50_000, false));
        pass(1);
        ship.conduit.send(SendPriority.NORMAL, 0, noise(100_000), true);
        pass(60);
        assertThat(line.carried()).isBetween(40_000L, 55_000L);
        ship.conduit.send(SendPriority.URGENT, 0, noise(1), true);
        pass(5);
        shore.conduit.setLimits(new TrafficLimits(0, Long.MAX_VALUE, true));
        pass(5);
        ship.conduit.send(SendPriority.URGENT, 0, noise(2), true);
        ship.conduit.send(SendPriority.CONTROL, 0, noise(3), true);
        pass(600);
        assertThat(shore.arrived).extracting(message -> message.length).containsExactly(1, 3);

        shore.conduit.setLimits(TrafficLimits.UNLIMITED);
        pass(10);
        assertThat(shore.arrived).extracting(message -> message.length).containsExactly(1, 3, 2, 100_000);
    }

    @Test
    void whatOneMessageHasSaidCostsLittleInTheNext() {
        connect(partials);
        byte[] reading = noise(500);
        ship.conduit.send(SendPriority.NORMAL, 0, reading, false);
        pass(5);
        long before = line.carried();
        ship.conduit.send(SendPriority.NORMAL, 0, reading, false);
        pass(5);

        assertThat(shore.arrived).containsExactly(reading, reading);
        assertThat(line.carried() - before).isLessThan(170);
    }

    @Test
    void anyMixArrivesWholeAndInTheOrderOfItsFlow() {
        line = new SimulatedLine(clock, 50_000, Duration.ofMillis(30));
        connect(partials);
        for (int number = 0; number < 3000; number++) {
            byte[] message =
                    random.nextBoolean() ? noise(8 + (1 << random.nextInt(18))) : new byte[8 + random.nextInt(100_000)];
            ByteBuffer.wrap(message)
                    .putInt(number)
                    .putInt(Arrays.hashCode(Arrays.copyOfRange(message, 8, message.length)));
            ship.conduit.send(
                    List.of(SendPriority.values()).get(number % 4), number % 100, message, random.nextBoolean());
            clock.pass(Duration.ofMillis(random.nextInt(3)));
        }
        secondsUntil(() -> shore.arrived.size() == 3000);

        assertThat(shore.arrived)
                .allMatch(message -> ByteBuffer.wrap(message).getInt(4)
                        == Arrays.hashCode(Arrays.copyOfRange(message, 8, message.length)));
        assertThat(shore.arrived.stream()
                        .map(message -> ByteBuffer.wrap(message).getInt())
                        .collect(Collectors.groupingBy(number -> number % 100))
                        .values())
                .allSatisfy(flow -> assertThat(flow).isSorted());
    }

    @Test
    void noiseClosesItWithAReason() {
        for (int round = 0; round < 2000; round++) {
            connect(partials);
            shore.conduit.received(new byte[] {(byte) random.nextInt(32), (byte) random.nextInt(40)});
            while (shore.closed == null) {
                shore.conduit.received(noise(1000));
            }
            assertThat(shore.closed).matches("(?s)(it|a message|the other side) .*");
        }
    }
}
