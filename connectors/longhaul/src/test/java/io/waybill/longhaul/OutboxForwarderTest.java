package io.waybill.longhaul;

import static io.waybill.longhaul.SpoolSite.arrived;
import static io.waybill.longhaul.SpoolSite.numbered;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.spool.Advise;
import io.waybill.avro.spool.Consignment;
import io.waybill.avro.spool.ExpiryPlanned;
import io.waybill.avro.spool.ForwardMessage;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.MessagesHeld;
import io.waybill.avro.spool.OutboxReport;
import io.waybill.avro.spool.Parcel;
import io.waybill.avro.spool.Position;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.Publication;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.testkit.MemoryService;
import io.waybill.eventlog.testkit.SitePair;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class OutboxForwarderTest {
    private final SitePair<SpoolSite> pair = SpoolSite.pair(1);
    private final MemoryService ship = pair.service("ship");
    private final MemoryService shore = pair.service("shore");

    private OutboxReport outbox() {
        return pair.site("ship").spools().outboxes().show("shore").join();
    }

    private void pass(int seconds) {
        pair.clock().pass(Duration.ofSeconds(seconds));
    }

    @Test
    void aBacklogArrivesInOrderWithManyShipmentsUnderWayAndLeavesTheOutbox() {
        pair.setCut(true);
        IntStream.range(0, 300).forEach(number -> ship.call("shore", numbered("log", number, 60_000)));
        pass(30);
        assertThat(outbox().getOutbox().getMessages()).isEqualTo(300);
        pair.setCut(false);
        while (arrived(shore, "log").isEmpty()) {
            pair.clock().pass(Duration.ofMillis(50));
        }
        // One at a time, they would take half a minute.
        pass(3);
        assertThat(arrived(shore, "log"))
                .isEqualTo(IntStream.range(0, 300).boxed().toList());
        assertThat(outbox().getOutbox().getMessages()).isZero();
    }

    @Test
    void aFullSpoolHoldsUpNoOtherAndIsTriedSeldom() {
        ship.call("shore", numbered("full", 0, 1));
        pass(1);
        shore.call("full", new Advise(1L, null, null, null, null, null, null));
        ship.call("shore", numbered("full", 1, 1));
        ship.call("shore", numbered("open", 0, 1));
        pass(120);
        assertThat(arrived(shore, "open")).containsExactly(0);
        assertThat(outbox().getHeld()).extracting(MessagesHeld::getSpool).containsExactly("full");
        assertThat(pair.site("ship").shipped()).hasSizeBetween(10, 20);
        shore.call("full", new Advise(0L, null, null, null, null, null, null));
        pass(12);
        assertThat(arrived(shore, "full")).containsExactly(0, 1);
        assertThat(outbox().getHeld()).isEmpty();
    }

    @Test
    void aSuccessorSendsAgainWhatWasNotRecordedAndNothingIsDoubled() {
        ship.call("shore", numbered("log", 0, 100_000));
        pair.clock().pass(Duration.ofMillis(50));
        assertThat(arrived(shore, "log")).containsExactly(0);
        pair.crash("ship");
        pass(1);
        assertThat(pair.site("ship").shipped()).hasSize(1);
        assertThat(arrived(shore, "log")).containsExactly(0);
        assertThat(outbox().getOutbox().getMessages()).isZero();
    }

    @Test
    void itGoesOnAfterItsOwnLogWasOutOfReach() {
        ship.setReachable(false);
        pass(30);
        ship.setReachable(true);
        ship.call("shore", numbered("log", 0, 1));
        pass(2);
        assertThat(arrived(shore, "log")).containsExactly(0);
    }

    @Test
    void aPhotoHoldsUpOnlyItsOwnSpoolAndPriority() {
        CompletableFuture<Void> crossed = new CompletableFuture<>();
        pair.site("shore").beforePull().set(crossed);
        ship.call("shore", numbered("photos", 0, 100_000));
        for (int number = 1; number <= 50; number++) {
            ship.call("shore", numbered("photos", number, 1));
            ship.call("shore", numbered("alarms", number, 1));
            pair.clock().pass(Duration.ofMillis(100));
        }
        ship.call("shore", numbered("photos", 99, 1, Priority.URGENT));
        pass(1);
        assertThat(arrived(shore, "alarms")).hasSize(50);
        assertThat(arrived(shore, "photos")).containsExactly(99);

        crossed.complete(null);
        pass(1);
        assertThat(arrived(shore, "photos").subList(1, 52))
                .isEqualTo(IntStream.rangeClosed(0, 50).boxed().toList());
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 1000, 30_000})
    void aNewConnectionSendsLittleAheadOfItsFirstReceipt(int size) {
        int count = 1_000_000 / (size + 100);
        pair.setCut(true);
        IntStream.range(0, count).forEach(number -> ship.call("shore", numbered("log", number, size)));
        pair.crash("ship");
        pair.setCut(false);
        pair.clock().pass(Duration.ofMillis(75));
        assertThat(pair.site("ship").shipped().stream()
                        .flatMap(shipment -> shipment.getConsignments().stream())
                        .mapToInt(consignment -> consignment.getParcels().size() * (size + 32))
                        .sum())
                .isBetween(16_000, 64_000);
        pass(2);
        assertThat(arrived(shore, "log")).hasSize(count);
    }

    private static Message expiringAt(Instant time) {
        return Message.newBuilder().setExpires(time).build();
    }

    @Test
    void whatExpiresInTheOutboxIsCountedOnceHoweverOftenItIsRead() {
        pair.setCut(true);
        ship.call(
                "shore", new ForwardMessage("log", expiringAt(pair.clock().now().plusSeconds(5)), Priority.NORMAL));
        ship.call("shore", numbered("log", 1, 1));
        pass(60);
        pair.crash("ship");
        pair.setCut(false);
        pass(30);

        assertThat(arrived(shore, "log")).containsExactly(1);
        assertThat(outbox().getOutbox().getExpired()).isEqualTo(1);
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 30, 86_400})
    void aMessageKeepsTheLifeThatItHadLeftHoweverFarTheSendersClockIsBehind(int secondsBehind) {
        Instant there = pair.clock().now().minusSeconds(secondsBehind);
        Message sent = expiringAt(there.plusSeconds(20));
        sent.setDue(there.plusSeconds(10));
        sent.setDelayMillis(20_000L);

        Message taken = pair.site("shore")
                .spools()
                .outboxes()
                .inspect(new Consignment(
                        "log", null, List.of(new Parcel(new Position(there.minusSeconds(500), 1L), sent))))
                .accepted()
                .getParcels()
                .get(0)
                .getMessage();

        assertThat(List.of(taken.getDue(), taken.getExpires()))
                .containsExactly(
                        pair.clock().now().plusSeconds(10), pair.clock().now().plusSeconds(20));
        assertThat(taken.getDelayMillis()).isNull();
    }

    @Test
    void betweenRightClocksAMessageThatHasWaitedKeepsItsExpiry() {
        Instant expires = pair.clock().now().plusSeconds(600);
        pair.setCut(true);
        ship.call("shore", new ForwardMessage("log", expiringAt(expires), Priority.NORMAL));
        pass(300);
        pair.setCut(false);
        pass(30);

        assertThat(shore.log().events().stream().map(Event::payload).filter(ExpiryPlanned.class::isInstance))
                .containsExactly(new ExpiryPlanned(1L, expires));
    }

    @Test
    void whatAdmissionAddsToAMessageAtItsLimitDoesNotKeepItFromArriving() {
        Message message = Message.newBuilder()
                .setSubject("e\u0301".repeat(100))
                .setMqtt(Publication.newBuilder()
                        .setContentType("x".repeat(65_500))
                        .build())
                .build();
        ship.call("shore", new ForwardMessage("log", message, Priority.NORMAL));
        pass(5);
        assertThat(arrived(shore, "log")).hasSize(1);
    }
}
