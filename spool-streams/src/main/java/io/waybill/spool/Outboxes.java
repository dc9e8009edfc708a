package io.waybill.spool;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.ChunkRef;
import io.waybill.avro.Done;
import io.waybill.avro.Refusal;
import io.waybill.avro.spool.Consignment;
import io.waybill.avro.spool.CountExpired;
import io.waybill.avro.spool.LinkLedger;
import io.waybill.avro.spool.ListMarks;
import io.waybill.avro.spool.ListOutboxes;
import io.waybill.avro.spool.MarkPage;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.OutboxList;
import io.waybill.avro.spool.OutboxPage;
import io.waybill.avro.spool.OutboxReport;
import io.waybill.avro.spool.Parcel;
import io.waybill.avro.spool.Position;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.ReadOutbox;
import io.waybill.avro.spool.Receipt;
import io.waybill.avro.spool.ReceiveMessages;
import io.waybill.avro.spool.RecordReceipt;
import io.waybill.avro.spool.ShowLedger;
import io.waybill.avro.spool.ShowOutbox;
import io.waybill.avro.spool.SpoolMark;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.LogTime;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.host.Service;
import io.waybill.spool.live.OutboxRestorePoints;
import io.waybill.spool.live.SpoolAdmission;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Gives a link the messages to send to another site, and spools those that arrive. No method blocks unless it says so. */
public final class Outboxes {

    private final Service service;
    private final SpoolAdmission admission;
    private final OutboxRestorePoints restorePoints;
    private final Timers timers;

    Outboxes(Service service, SpoolAdmission admission, OutboxRestorePoints restorePoints, Timers timers) {
        this.timers = timers;
        this.restorePoints = restorePoints;
        this.service = service;
        this.admission = admission;
    }

    /** Whether this node manages the link to a site, which it does while it owns that site's outbox. */
    public boolean isManagedHere(String site) {
        return service.owns(site);
    }

    /** Returns the address of the node that manages the link, if that is known to be another node. */
    public Optional<String> otherManager(String site) {
        return service.otherOwner(site);
    }

    /**
     * Reads an {@link OutboxPage} to send, once the outbox has changed since an earlier reading or the wait is over.
     * The page's expired messages are counted in the log before it is returned.
     */
    public CompletableFuture<QueryResult> read(String site, QueryResult earlier, Duration wait, ReadOutbox query) {
        return service.readAfter(site, earlier, wait, query).thenCompose(reading -> countExpired(site, query, reading));
    }

    /** Reads a page to send from the latest state, and counts its expired messages in the log. */
    public CompletableFuture<OutboxPage> read(String site, ReadOutbox query) {
        return service.read(site, query)
                .thenCompose(reading -> countExpired(site, query, reading))
                .thenApply(reading -> reading.as(OutboxPage.class));
    }

    public CompletableFuture<OutboxReport> show(String site) {
        return service.read(site, new ShowOutbox()).thenApply(reading -> reading.as(OutboxReport.class));
    }

    public CompletableFuture<LinkLedger> ledger(String site) {
        return service.read(site, new ShowLedger(), LinkLedger.class);
    }

    /** Logs a command about a link, whose key is the site. The future holds the answer, which may be a refusal. */
    public CompletableFuture<SpecificRecord> report(Call call) {
        return service.report(Call.NODE, call);
    }

    /** Visits the marks that say how far each spool has received a site's messages, some maybe twice. This method blocks. */
    public void forEachMark(String site, Consumer<SpoolMark> visitor) {
        for (Optional<String> after = Optional.of(""); after.isPresent(); ) {
            List<MarkPage> pages = Futures.await(service.readAll(new ListMarks(site, after.get()))).stream()
                    .map(reading -> reading.as(MarkPage.class))
                    .toList();
            pages.forEach(page -> page.getMarks().forEach(visitor));
            after = pages.stream()
                    .map(MarkPage::getNext)
                    .filter(Objects::nonNull)
                    .min(Names::compare);
        }
    }

    /** Returns the outbox's last number in the backup that this site was restored from, or zero if it was not restored. */
    public CompletableFuture<Long> lastSeqInBackup(String site) {
        return restorePoints.lastSeq(site);
    }

    /** Lists the sites for which messages wait, which may include sites that are no longer linked. */
    public CompletableFuture<List<String>> sitesWithBacklog() {
        return service.readAll(new ListOutboxes())
                .thenApply(readings -> readings.stream()
                        .flatMap(reading -> reading.as(OutboxList.class).getSites().stream())
                        .toList());
    }

    /** Completes with whether all of the receipts are recorded. */
    public CompletableFuture<Boolean> record(String site, List<RecordReceipt> receipts) {
        return service.report(
                        Call.NODE,
                        receipts.stream().map(receipt -> Call.of(site, receipt)).toList())
                .thenApply(answers -> answers.stream().noneMatch(Refusal.class::isInstance));
    }

    /** Applies the checks and limits for this site's own messages to a batch from another site. */
    public Arrival inspect(Consignment consignment) {
        List<Parcel> taken = new ArrayList<>();
        Consignment accepted = new Consignment(consignment.getSpool(), consignment.getPrevious(), taken);
        try {
            accepted.setSpool(Names.checkKey(consignment.getSpool()));
            for (Parcel parcel : consignment.getParcels()) {
                Message message = parcel.getMessage();
                taken.add(new Parcel(
                        parcel.getPosition(), message == null ? null : admit(message, parcel.getPosition())));
            }
            return new Arrival(accepted, null);
        } catch (RefusedException e) {
            return new Arrival(accepted, e.refusal());
        }
    }

    /** Spools the arrivals, whose chunks must be in the store. Arrivals for one spool are decided in call order. */
    public CompletableFuture<List<Receipt>> receive(
            String site, String incarnation, @Nullable Priority priority, List<Arrival> arrivals) {
        List<Call> calls = arrivals.stream()
                .map(arrival -> Call.of(
                        arrival.accepted().getSpool(),
                        arrival.refusal() != null
                                        && arrival.accepted().getParcels().isEmpty()
                                ? arrival.refusal()
                                : new ReceiveMessages(site, incarnation, arrival.accepted(), priority)))
                .toList();
        return service.report("site " + site, calls)
                .thenApply(answers -> IntStream.range(0, calls.size())
                        .mapToObj(place -> arrivals.get(place).receipt(answers.get(place)))
                        .toList());
    }

    private CompletableFuture<QueryResult> countExpired(String site, ReadOutbox query, QueryResult reading) {
        List<Call> counts = new ArrayList<>();
        for (Consignment consignment : reading.as(OutboxPage.class).getConsignments()) {
            List<Long> numbers = consignment.getParcels().stream()
                    .filter(parcel -> parcel.getMessage() == null)
                    .map(parcel -> parcel.getPosition().getSeq())
                    .toList();
            if (!numbers.isEmpty()) {
                counts.add(Call.of(site, new CountExpired(consignment.getSpool(), query.getPriority(), numbers)));
            }
        }
        return counts.isEmpty()
                ? completedFuture(reading)
                : service.report(Call.NODE, counts).thenApply(answers -> {
                    answers.forEach(answer -> new QueryResult(0, answer).as(Done.class));
                    return reading;
                });
    }

    /**
     * Checks an arriving message, and keeps the time to live that it had left when it was sent, however far this site's
     * clock is ahead of the sender's. Its times stay unchanged if the difference is small enough to be transit time.
     */
    private Message admit(Message sent, Position queued) {
        Message message = admission.check(Call.NODE, sent);
        Instant expires = message.getExpires();
        if (expires != null) {
            Duration left = sent.getDelayMillis() != null
                    ? Duration.ofMillis(sent.getDelayMillis())
                    : Duration.between(queued.getTime(), expires);
            Duration shift = Duration.between(expires, timers.now().truncatedTo(ChronoUnit.MILLIS))
                    .plus(left);
            if (!left.isNegative()
                    && shift.compareTo(Collections.min(List.of(left.dividedBy(10), LogTime.SLACK))) > 0) {
                message.setExpires(expires.plus(shift));
                message.setDue(
                        message.getDue() == null ? null : message.getDue().plus(shift));
            }
        }
        return message;
    }

    /** An arrival holds the leading messages of a batch that passed the checks, and why the next one failed. */
    public record Arrival(Consignment accepted, @Nullable Refusal refusal) {
        public List<ChunkRef> chunks() {
            return accepted.getParcels().stream()
                    .map(Parcel::getMessage)
                    .filter(Objects::nonNull)
                    .flatMap(message -> message.getChunks().stream())
                    .toList();
        }

        public Arrival refused(Refusal reason) {
            return new Arrival(new Consignment(accepted.getSpool(), null, List.of()), reason);
        }

        private Receipt receipt(SpecificRecord answer) {
            if (answer instanceof Receipt receipt) {
                return receipt.getRefusal() == null ? new Receipt(receipt.getThrough(), refusal) : receipt;
            }
            return new Receipt(0L, (Refusal) answer);
        }
    }
}
