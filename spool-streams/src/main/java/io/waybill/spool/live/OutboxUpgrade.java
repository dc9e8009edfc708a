package io.waybill.spool.live;

import io.waybill.avro.Done;
import io.waybill.avro.Refusal;
import io.waybill.avro.site.AdoptTraffic;
import io.waybill.avro.site.Item;
import io.waybill.avro.site.LinkTraffic;
import io.waybill.avro.site.SourceNumbers;
import io.waybill.avro.spool.CloseFormerOutbox;
import io.waybill.avro.spool.CopiesQueued;
import io.waybill.avro.spool.FormerName;
import io.waybill.avro.spool.FormerOutbox;
import io.waybill.avro.spool.FormerOutboxes;
import io.waybill.avro.spool.FormerPage;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.LinkLedger;
import io.waybill.avro.spool.ListFormerOutboxes;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.ReadFormerOutbox;
import io.waybill.avro.spool.RecallAnswer;
import io.waybill.avro.spool.Receipt;
import io.waybill.avro.spool.RecordReceipt;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.SpoolProblems;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Moves what waits in the outboxes of formats 1 and 2 to the stream, with each link's limits and the marks of its routes. Every
 * step may be repeated, by any node. No new message is queued for another site before that is done, so none overtakes an old one.
 */
public final class OutboxUpgrade {
    private static final Logger LOG = LoggerFactory.getLogger(OutboxUpgrade.class);
    private static final Duration RETRY_DELAY = Duration.ofSeconds(10);

    /** The spool service has forgotten the request ids from before the upgrade well within this time. */
    private static final Duration RECALL_PERIOD = Duration.ofDays(1);

    private final Host host;
    private final SiteService sites;
    private final Supplier<Service> service;
    private volatile boolean done;
    private volatile Instant recallUntil = Instant.EPOCH;

    public OutboxUpgrade(Host host, SiteService sites, Supplier<Service> service) {
        this.host = host;
        this.sites = sites;
        this.service = service;
    }

    /**
     * Runs the upgrade, and blocks. The links' limits are in force when this returns. If the messages cannot be moved, as on a full
     * disk, that is tried again in the background.
     */
    public void run() {
        List<FormerOutbox> outboxes = host.await(service.get().readAll(new ListFormerOutboxes())).stream()
                .flatMap(reading -> reading.as(FormerOutboxes.class).getOutboxes().stream())
                .toList();
        for (FormerOutbox outbox : outboxes) {
            LinkLedger old = outbox.getLedger();
            LinkTraffic traffic = new LinkTraffic(
                    old.getRate(),
                    old.getDailyBytes(),
                    old.getPaused(),
                    old.getSentBytes(),
                    old.getReceivedBytes(),
                    old.getDay(),
                    old.getDayBytes());
            host.await(sites.log().report(outbox.getSite(), new AdoptTraffic(traffic), Done.class));
        }
        host.await(sites.log().list()).stream()
                .flatMap(summary -> Stream.ofNullable(summary.getLink().getAdopted()))
                .max(Comparator.naturalOrder())
                .ifPresent(upgraded -> recallUntil = upgraded.plus(RECALL_PERIOD));
        moveAll(outboxes);
    }

    /** Logs puts to other sites. One that repeats a call from before the upgrade gets the answer that the spool service gave. */
    CompletableFuture<List<SpecificRecord>> queue(String principal, List<Call> calls) {
        if (host.timers().now().isAfter(recallUntil)) {
            return sites.service().report(principal, calls);
        }
        return service.get()
                .report(
                        principal,
                        calls.stream()
                                .map(call -> call.with(new RecallAnswer()))
                                .toList())
                .thenCompose(recalled -> {
                    List<Integer> fresh = IntStream.range(0, calls.size())
                            .filter(place -> recalled.get(place) instanceof Refusal refusal
                                    && SpoolProblems.LOOK_AGAIN.is(refusal))
                            .boxed()
                            .toList();
                    return sites.service()
                            .report(principal, fresh.stream().map(calls::get).toList())
                            .thenApply(queued -> {
                                List<SpecificRecord> answers = new ArrayList<>(recalled);
                                IntStream.range(0, fresh.size())
                                        .forEach(at -> answers.set(fresh.get(at), queued.get(at)));
                                return answers;
                            });
                });
    }

    void requireDone() {
        if (!done) {
            throw Problem.UNAVAILABLE.exception(
                    "the messages that waited for other sites before the upgrade are still being moved; try again");
        }
    }

    private void moveAll(List<FormerOutbox> outboxes) {
        try {
            outboxes.forEach(this::move);
            done = true;
        } catch (RefusedException e) {
            LOG.warn("Cannot move the outboxes to the new format yet: {}", e.getMessage());
            host.timers().after(RETRY_DELAY, () -> host.blockingExecutor().execute(() -> moveAll(outboxes)));
        }
    }

    private void move(FormerOutbox outbox) {
        String site = outbox.getSite();
        for (CopiesQueued route : outbox.getRoutes()) {
            SourceNumbers mark = new SourceNumbers(route.getSource(), route.getLife(), List.of(route.getThrough()));
            host.await(sites.send(site, MessageItems.laneOf(route.getSpool(), Priority.NORMAL), List.of(), mark));
        }
        for (FormerPage page = read(site); !page.getMessages().isEmpty(); page = read(site)) {
            List<Long> numbers = page.getMessages().stream().map(Held::getSeq).toList();
            List<Item> items = page.getMessages().stream()
                    .map(held -> MessageItems.itemOf(
                            held.getMessage(),
                            held.getTime(),
                            new FormerName(
                                    host.lineage().formerIncarnation(site, held.getSeq()),
                                    SpoolMessages.position(held))))
                    .toList();
            // No spool has a tab in its name, so this source is no route's.
            SourceNumbers source = new SourceNumbers("\toutbox " + page.getPriority(), 0L, numbers);
            host.await(sites.send(site, MessageItems.laneOf(page.getSpool(), page.getPriority()), items, source));
            report(
                    site,
                    new RecordReceipt(
                            page.getSpool(), new Receipt(Collections.max(numbers), null), page.getPriority()));
        }
        report(site, new CloseFormerOutbox());
    }

    private FormerPage read(String site) {
        return host.await(service.get().read(site, new ReadFormerOutbox(), FormerPage.class));
    }

    private void report(String site, SpecificRecord command) {
        new QueryResult(0, host.await(service.get().report(Call.NODE, Call.of(site, command)))).as(Done.class);
    }
}
