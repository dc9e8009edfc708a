package io.waybill.longhaul;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.Done;
import io.waybill.avro.link.Receipts;
import io.waybill.avro.link.Shipment;
import io.waybill.avro.spool.Consignment;
import io.waybill.avro.spool.LaneCursor;
import io.waybill.avro.spool.OutboxPage;
import io.waybill.avro.spool.Position;
import io.waybill.avro.spool.ReadOutbox;
import io.waybill.avro.spool.Receipt;
import io.waybill.avro.spool.RecordReceipt;
import io.waybill.eventlog.Futures;
import io.waybill.eventlog.Reading;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.net.Loop;
import io.waybill.spool.Outboxes;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Sends an outbox over one connection, many shipments ahead of their receipts. It keeps nothing that matters: its
 * successor starts at the oldest message again, and the other side drops what it has. It lives on the loop.
 */
final class Forwarder {
    /** How many shipments are under way. With full ones that is about 6 MiB. */
    static final int WINDOW = 32;

    private static final Logger LOG = LoggerFactory.getLogger(Forwarder.class);
    private static final int BYTES_PER_STEP = 16 * 1024;
    private static final Duration FIRST_PAUSE = Duration.ofSeconds(1);
    private static final Duration LONGEST_PAUSE = Duration.ofSeconds(10);

    /** How far one spool's messages have been sent. After a refusal, one message is tried now and then. */
    private static final class Progress {
        private @Nullable Position sent;
        private int underWay;
        private Duration pause = Duration.ZERO;
        private long retryAt;

        boolean isRefused() {
            return !pause.isZero();
        }

        LaneCursor cursor() {
            return isRefused()
                    ? new LaneCursor(null, underWay == 0 && System.nanoTime() - retryAt >= 0 ? 1 : 0)
                    : new LaneCursor(sent, Integer.MAX_VALUE);
        }

        void settle(boolean taken) {
            underWay--;
            if (taken) {
                pause = Duration.ZERO;
            } else if (!isRefused() || System.nanoTime() - retryAt >= 0) {
                pause = isRefused() ? Collections.min(List.of(pause.multipliedBy(2), LONGEST_PAUSE)) : FIRST_PAUSE;
                retryAt = System.nanoTime() + pause.toNanos();
            }
        }
    }

    private final Loop loop;
    private final Outboxes outboxes;
    private final String site;
    private final Function<Shipment, CompletableFuture<Receipts>> carrier;
    private final Map<String, Progress> lanes = new HashMap<>();
    private Reading last = new Reading(0, new Done());
    private int underWay;
    /** It starts small, so that a connection which is soon cut gets some receipts through first. */
    private int window = 1;

    private boolean reading;
    private boolean mayHaveMore = true;
    private boolean stopped;

    Forwarder(Loop loop, Outboxes outboxes, String site, Function<Shipment, CompletableFuture<Receipts>> carrier) {
        this.loop = loop;
        this.outboxes = outboxes;
        this.site = site;
        this.carrier = carrier;
        loop.execute(this::read);
    }

    void stop() {
        stopped = true;
    }

    private void read() {
        if (stopped || reading || underWay >= window) {
            return;
        }
        // Only here, with no query open, may a lane be forgotten.
        lanes.values().removeIf(lane -> lane.underWay == 0 && !lane.isRefused());
        Map<String, LaneCursor> cursors = new HashMap<>();
        lanes.forEach((spool, lane) -> cursors.put(spool, lane.cursor()));
        Duration wait = mayHaveMore ? Duration.ZERO : lanes.isEmpty() ? LONGEST_PAUSE : FIRST_PAUSE;
        reading = true;
        mayHaveMore = false;
        outboxes.read(site, last, wait, new ReadOutbox(cursors, window * BYTES_PER_STEP))
                .thenAcceptAsync(
                        page -> {
                            last = new Reading(page.position(), new Done());
                            send(page.as(OutboxPage.class).getConsignments(), cursors);
                            readAgain();
                        },
                        loop)
                .exceptionallyAsync(
                        failure -> {
                            LOG.warn(
                                    "Cannot read the outbox for {}: {}",
                                    site,
                                    RefusedException.refusalOf(failure).getMessage());
                            loop.after(FIRST_PAUSE, this::readAgain);
                            return null;
                        },
                        loop);
    }

    private void readAgain() {
        reading = false;
        read();
    }

    private void send(List<Consignment> page, Map<String, LaneCursor> cursors) {
        if (page.isEmpty()) {
            // A lane that was due for another try and has no message has been delivered after all.
            lanes.keySet().removeIf(spool -> isTrial(cursors.get(spool)));
            return;
        }
        mayHaveMore = true;
        List<Consignment> sent = new ArrayList<>();
        for (Consignment consignment : page) {
            Progress lane = lanes.computeIfAbsent(consignment.getSpool(), absent -> new Progress());
            if (!lane.isRefused() || isTrial(cursors.get(consignment.getSpool()))) {
                lane.sent = consignment
                        .getParcels()
                        .get(consignment.getParcels().size() - 1)
                        .getPosition();
                lane.underWay++;
                sent.add(consignment);
            }
        }
        if (!stopped && !sent.isEmpty()) {
            ship(sent);
        }
    }

    private static boolean isTrial(@Nullable LaneCursor cursor) {
        return cursor != null && cursor.getMaxMessages() == 1;
    }

    private void ship(List<Consignment> consignments) {
        underWay++;
        List<String> spools = consignments.stream().map(Consignment::getSpool).toList();
        Futures.attempt(() -> carrier.apply(new Shipment(consignments)))
                .thenCompose(receipts -> record(spools, receipts.getReceipts()))
                .whenCompleteAsync(
                        (taken, failure) -> {
                            underWay--;
                            window = Math.min(window + 1, WINDOW);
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
                .mapToObj(place -> new RecordReceipt(spools.get(place), receipts.get(place)))
                .toList();
        return outboxes.record(site, records)
                .thenApply(recorded -> records.stream()
                        .filter(record -> recorded && record.getReceipt().getRefusal() == null)
                        .map(RecordReceipt::getSpool)
                        .collect(Collectors.toSet()));
    }
}
