package io.waybill.longhaul;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.Done;
import io.waybill.avro.link.Shipment;
import io.waybill.avro.spool.Consignment;
import io.waybill.avro.spool.LaneCursor;
import io.waybill.avro.spool.OutboxPage;
import io.waybill.avro.spool.Parcel;
import io.waybill.avro.spool.Position;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.ReadOutbox;
import io.waybill.avro.spool.Receipt;
import io.waybill.avro.spool.RecordReceipt;
import io.waybill.eventlog.Reading;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Backoff;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Timers;
import io.waybill.longhaul.wire.Wire;
import io.waybill.spool.Outboxes;
import io.waybill.spool.rules.state.SpoolMessages;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.function.IntSupplier;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Sends one priority of an outbox over one connection, many shipments ahead of their receipts. It keeps nothing that matters: its
 * successor starts at the oldest message again, and the other side drops what it has.
 *
 * <p>Small messages share shipments, and the next of those is read only when the last has left, so a new message waits for about one. What takes the line longer goes apart, in its spool's own flow, and so does all that follows it for that spool.
 *
 * <p>It lives on the loop.
 */
final class Forwarder {
    /** How many shared shipments are under way. With full ones that is about 6 MiB. */
    private static final int WINDOW = 32;

    /** How many go apart at a time: for one spool, and for all. */
    private static final int APART_FOR_ONE = 8;

    private static final int APART = 96;

    /**
     * How many bytes may be ahead of their receipts at first. Each byte with a receipt allows two more. A connection that
     * is filled at once and then cut would bring no receipt back, and its successors would repeat it for ever.
     */
    private static final int FIRST_CREDIT = 32 * 1024;

    private static final Logger LOG = LoggerFactory.getLogger(Forwarder.class);

    private static final Backoff BACKOFF = Backoff.ofMillis(1000, 10_000);

    /** How far one spool's messages have been sent. After a refusal, one message is tried now and then. */
    private final class LaneProgress {
        private @Nullable Position sent;
        private int underWay;
        private int apart;
        private long apartBytes;
        private int pauses;
        private long retryAt;

        boolean isRefused() {
            return pauses > 0;
        }

        LaneCursor cursor() {
            return isRefused()
                    ? new LaneCursor(null, underWay == 0 && loop.nanos() - retryAt >= 0 ? 1 : 0)
                    : new LaneCursor(sent, isFull() ? 0 : Integer.MAX_VALUE);
        }

        boolean isFull() {
            return apart >= APART_FOR_ONE || apartBytes >= credit;
        }

        void settle(boolean taken) {
            underWay--;
            if (taken) {
                pauses = 0;
            } else if (!isRefused() || loop.nanos() - retryAt >= 0) {

                retryAt = loop.nanos() + BACKOFF.pause(pauses++).toNanos();
            }
        }
    }

    private final Timers loop;
    private final Outboxes outboxes;
    private final String site;
    private final @Nullable Priority priority;
    private final Carrier carrier;
    private final IntSupplier unit;
    private final Map<String, LaneProgress> lanes = new HashMap<>();
    private Reading last = new Reading(0, new Done());
    private String lastSpool = "";
    private long credit = FIRST_CREDIT;
    private int shared;
    private long sharedBytes;
    private int apart;
    private boolean leaving;

    private boolean reading;

    /** Only the answer to the latest counts. */
    private long queries;

    private boolean mayHaveMore = true;
    private boolean stopped;

    /**
     * @param priority null sends all priorities in one order
     * @param unit how many bytes of messages the line takes in two seconds
     */
    Forwarder(
            Timers loop,
            Outboxes outboxes,
            String site,
            @Nullable Priority priority,
            Carrier carrier,
            IntSupplier unit) {
        this.priority = priority;
        this.unit = unit;
        this.loop = loop;
        this.outboxes = outboxes;
        this.site = site;
        this.carrier = carrier;
        loop.execute(this::read);
    }

    /** Starts one forwarder for each priority. */
    static List<Forwarder> startAll(Function<Priority, Forwarder> starter) {
        return Stream.of(Priority.values()).map(starter).toList();
    }

    void stop() {
        stopped = true;
    }

    private void read() {
        if (stopped || reading || leaving || shared >= WINDOW || sharedBytes >= credit || apart >= APART) {
            return;
        }
        // Only here, with no query open, may a lane be forgotten.
        lanes.values().removeIf(lane -> lane.underWay == 0 && !lane.isRefused());
        Map<String, LaneCursor> cursors = new HashMap<>();
        lanes.forEach((spool, lane) -> cursors.put(spool, lane.cursor()));
        Duration wait = mayHaveMore ? Duration.ZERO : lanes.isEmpty() ? BACKOFF.longest() : BACKOFF.first();

        mayHaveMore = false;
        int longBytes = unit.getAsInt() / 2;
        int pageBytes = (int) Math.min(longBytes, credit / 2);

        long number = ++queries;
        reading = true;
        outboxes.read(site, last, wait, new ReadOutbox(cursors, pageBytes, priority, lastSpool))
                .thenAcceptAsync(
                        page -> {
                            if (number == queries) {
                                last = new Reading(page.position(), new Done());
                                send(page.as(OutboxPage.class).getConsignments(), cursors, longBytes);
                                readAgain(number);
                            }
                        },
                        loop)
                .exceptionallyAsync(
                        failure -> {
                            LOG.warn(
                                    "Cannot read the outbox for {}: {}",
                                    site,
                                    RefusedException.refusalOf(failure).getMessage());
                            loop.after(BACKOFF.first(), () -> readAgain(number));
                            return null;
                        },
                        loop);
    }

    private void readAgain(long number) {
        if (number == queries) {
            reading = false;
            read();
        }
    }

    private void send(List<Consignment> page, Map<String, LaneCursor> cursors, int longBytes) {
        if (stopped) {
            return;
        }
        if (page.isEmpty()) {
            // A lane that was due for another try and has no message has been delivered after all.
            lanes.keySet().removeIf(spool -> isTrial(cursors.get(spool)));
            return;
        }
        mayHaveMore = true;
        lastSpool = page.get(page.size() - 1).getSpool();
        List<Consignment> small = new ArrayList<>();
        for (Consignment consignment : page) {
            LaneProgress lane = lanes.computeIfAbsent(consignment.getSpool(), absent -> new LaneProgress());
            if (!lane.isRefused() || isTrial(cursors.get(consignment.getSpool()))) {
                lane.sent = consignment
                        .getParcels()
                        .get(consignment.getParcels().size() - 1)
                        .getPosition();
                lane.underWay++;
                if (lane.apart > 0 || takesLong(consignment, longBytes)) {
                    shipApart(consignment, lane);
                } else {
                    small.add(consignment);
                }
            }
        }
        if (!small.isEmpty()) {
            shipShared(small);
        }
    }

    private static boolean isTrial(@Nullable LaneCursor cursor) {
        return cursor != null && cursor.getMaxMessages() == 1;
    }

    private static boolean takesLong(Consignment consignment, int longBytes) {
        return consignment.getParcels().stream()
                .map(Parcel::getMessage)
                .anyMatch(message ->
                        message != null && (!message.getChunks().isEmpty() || SpoolMessages.size(message) > longBytes));
    }

    /** Without chunks, which stay with the other site whatever becomes of the shipment. */
    private static long bytesOf(List<Consignment> consignments) {
        return consignments.stream()
                .flatMap(consignment -> consignment.getParcels().stream())
                .map(Parcel::getMessage)
                .filter(Objects::nonNull)
                .mapToLong(SpoolMessages::weight)
                .sum();
    }

    private void shipShared(List<Consignment> consignments) {
        long bytes = bytesOf(consignments);
        shared++;
        sharedBytes += bytes;
        leaving = true;
        CompletableFuture<Void> left = new CompletableFuture<>();
        left.thenRunAsync(
                () -> {
                    leaving = false;
                    read();
                },
                loop);
        ship(consignments, bytes, Passage.SHARED, () -> left.complete(null), () -> {
            shared--;
            sharedBytes -= bytes;
            left.complete(null);
        });
    }

    private void shipApart(Consignment consignment, LaneProgress lane) {
        long bytes = bytesOf(List.of(consignment));
        apart++;
        lane.apart++;
        lane.apartBytes += bytes;
        ship(List.of(consignment), bytes, Passage.flowOf(consignment.getSpool()), () -> {}, () -> {
            boolean wasFull = lane.isFull();
            apart--;
            lane.apart--;
            lane.apartBytes -= bytes;
            if (wasFull) {
                // The query that is open leaves this spool out, and may wait for long.
                queries++;
                reading = false;
            }
        });
    }

    private void ship(List<Consignment> consignments, long bytes, int flow, Runnable onLeft, Runnable onSettled) {
        List<String> spools = consignments.stream().map(Consignment::getSpool).toList();
        Futures.attempt(() -> carrier.carry(
                        new Shipment(consignments),
                        new Passage(new Wire.Route(Passage.laneOf(priority), flow), onLeft)))
                .thenCompose(receipts -> record(spools, receipts.getReceipts()))
                .whenCompleteAsync(
                        (taken, failure) -> {
                            onSettled.run();
                            credit += failure == null ? 2 * bytes : 0;
                            mayHaveMore = true;
                            spools.forEach(spool ->
                                    requireNonNull(lanes.get(spool)).settle(failure == null && taken.contains(spool)));
                            read();
                        },
                        loop);
    }

    /** Completes with the spools whose messages were all taken, and are gone from the outbox. */
    private CompletableFuture<Set<String>> record(List<String> spools, List<Receipt> receipts) {
        List<RecordReceipt> records = IntStream.range(0, spools.size())
                .mapToObj(place -> new RecordReceipt(spools.get(place), receipts.get(place), priority))
                .toList();
        return outboxes.record(site, records)
                .thenApply(recorded -> records.stream()
                        .filter(record -> recorded && record.getReceipt().getRefusal() == null)
                        .map(RecordReceipt::getSpool)
                        .collect(Collectors.toSet()));
    }
}
