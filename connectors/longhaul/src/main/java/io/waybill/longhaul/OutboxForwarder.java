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
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Backoff;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Timers;
import io.waybill.longhaul.wire.LinkTransport;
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
 * Sends one priority of an outbox over one connection, with many shipments in flight ahead of their receipts. It keeps
 * no state that matters: its successor starts at the oldest message again, and the other site drops duplicates.
 *
 * <p>Small messages share shipments, and the next of those is read only when the last has been written, so a new
 * message waits for about one. A large message goes apart, in its spool's own flow, and so do the messages that follow
 * it in that spool.
 *
 * <p>Only the event loop may use a forwarder.
 */
final class OutboxForwarder {
    /** This many shared shipments may be in flight. With full ones that is about 6 MiB. */
    private static final int WINDOW = 32;

    /** The shipments in flight that travel separately are limited for each spool, and for all spools together. */
    private static final int APART_FOR_ONE = 8;

    private static final int APART = 96;

    /**
     * This many bytes may be ahead of their receipts at first, and each byte with a receipt allows two more. A
     * connection that is filled at once and then fails would bring no receipt back, and its successors would repeat
     * that for ever.
     */
    private static final int FIRST_CREDIT = 32 * 1024;

    private static final Logger LOG = LoggerFactory.getLogger(OutboxForwarder.class);

    private static final Backoff BACKOFF = Backoff.ofMillis(1000, 10_000);

    /** Tracks how far one spool's messages have been sent. After a refusal, one message is tried now and then. */
    private final class SpoolProgress {
        private @Nullable Position sent;
        private int inFlight;
        private int apart;
        private long apartBytes;
        private int pauses;
        private long retryAt;

        boolean isRefused() {
            return pauses > 0;
        }

        LaneCursor cursor() {
            return isRefused()
                    ? new LaneCursor(null, inFlight == 0 && loop.nanos() - retryAt >= 0 ? 1 : 0)
                    : new LaneCursor(sent, isFull() ? 0 : Integer.MAX_VALUE);
        }

        boolean isFull() {
            return apart >= APART_FOR_ONE || apartBytes >= credit;
        }

        void settle(boolean taken) {
            inFlight--;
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
    private final ShipmentSender sender;
    private final IntSupplier unit;
    private final Map<String, SpoolProgress> progressBySpool = new HashMap<>();
    private QueryResult last = new QueryResult(0, new Done());
    private String lastSpool = "";
    private long credit = FIRST_CREDIT;
    private int shared;
    private long sharedBytes;
    private int apart;
    private boolean writing;

    private boolean reading;

    /** Numbers the queries of the outbox. Only the answer to the latest one counts. */
    private long queries;

    private boolean mayHaveMore = true;
    private boolean stopped;

    /** A null priority sends all priorities in one order. The unit is how many bytes the line takes in two seconds. */
    OutboxForwarder(
            Timers loop,
            Outboxes outboxes,
            String site,
            @Nullable Priority priority,
            ShipmentSender sender,
            IntSupplier unit) {
        this.priority = priority;
        this.unit = unit;
        this.loop = loop;
        this.outboxes = outboxes;
        this.site = site;
        this.sender = sender;
        loop.execute(this::read);
    }

    static List<OutboxForwarder> startAll(Function<Priority, OutboxForwarder> starter) {
        return Stream.of(Priority.values()).map(starter).toList();
    }

    void stop() {
        stopped = true;
    }

    private void read() {
        if (stopped || reading || writing || shared >= WINDOW || sharedBytes >= credit || apart >= APART) {
            return;
        }
        // A spool's progress may be forgotten only here, while no query is open.
        progressBySpool.values().removeIf(progress -> progress.inFlight == 0 && !progress.isRefused());
        Map<String, LaneCursor> cursors = new HashMap<>();
        progressBySpool.forEach((spool, progress) -> cursors.put(spool, progress.cursor()));
        Duration wait = mayHaveMore ? Duration.ZERO : progressBySpool.isEmpty() ? BACKOFF.longest() : BACKOFF.first();

        mayHaveMore = false;
        int longBytes = unit.getAsInt() / 2;
        int pageBytes = (int) Math.min(longBytes, credit / 2);

        long number = ++queries;
        reading = true;
        outboxes.read(site, last, wait, new ReadOutbox(cursors, pageBytes, priority, lastSpool))
                .thenAcceptAsync(
                        page -> {
                            if (number == queries) {
                                last = new QueryResult(page.position(), new Done());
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
            // A spool that was due for another try and has no message has been delivered after all.
            progressBySpool.keySet().removeIf(spool -> isTrial(cursors.get(spool)));
            return;
        }
        mayHaveMore = true;
        lastSpool = page.get(page.size() - 1).getSpool();
        List<Consignment> small = new ArrayList<>();
        for (Consignment consignment : page) {
            SpoolProgress progress =
                    progressBySpool.computeIfAbsent(consignment.getSpool(), absent -> new SpoolProgress());
            if (!progress.isRefused() || isTrial(cursors.get(consignment.getSpool()))) {
                progress.sent = consignment
                        .getParcels()
                        .get(consignment.getParcels().size() - 1)
                        .getPosition();
                progress.inFlight++;
                if (progress.apart > 0 || takesLong(consignment, longBytes)) {
                    shipApart(consignment, progress);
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

    /** Sums the messages' sizes without their chunks, which the other site keeps whatever becomes of the shipment. */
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
        writing = true;
        CompletableFuture<Void> left = new CompletableFuture<>();
        left.thenRunAsync(
                () -> {
                    writing = false;
                    read();
                },
                loop);
        ship(consignments, bytes, SendOptions.SHARED, () -> left.complete(null), () -> {
            shared--;
            sharedBytes -= bytes;
            left.complete(null);
        });
    }

    private void shipApart(Consignment consignment, SpoolProgress progress) {
        long bytes = bytesOf(List.of(consignment));
        apart++;
        progress.apart++;
        progress.apartBytes += bytes;
        ship(List.of(consignment), bytes, SendOptions.flowOf(consignment.getSpool()), () -> {}, () -> {
            boolean wasFull = progress.isFull();
            apart--;
            progress.apart--;
            progress.apartBytes -= bytes;
            if (wasFull) {
                // The query that is open leaves this spool out, and may wait for long.
                queries++;
                reading = false;
            }
        });
    }

    private void ship(List<Consignment> consignments, long bytes, int flow, Runnable onWritten, Runnable onSettled) {
        List<String> spools = consignments.stream().map(Consignment::getSpool).toList();
        Futures.attempt(() -> sender.send(
                        new Shipment(consignments),
                        new SendOptions(
                                new LinkTransport.Route(SendOptions.sendPriorityOf(priority), flow), onWritten)))
                .thenCompose(receipts -> record(spools, receipts.getReceipts()))
                .whenCompleteAsync(
                        (taken, failure) -> {
                            onSettled.run();
                            credit += failure == null ? 2 * bytes : 0;
                            mayHaveMore = true;
                            spools.forEach(spool -> requireNonNull(progressBySpool.get(spool))
                                    .settle(failure == null && taken.contains(spool)));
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
