package io.waybill.eventlog.sites.stream;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Refusal;
import io.waybill.avro.site.ItemPage;
import io.waybill.avro.site.ItemRun;
import io.waybill.avro.site.LaneId;
import io.waybill.avro.site.LaneReceipt;
import io.waybill.avro.site.ReadItems;
import io.waybill.avro.site.RecordLaneReceipt;
import io.waybill.avro.site.StreamPosition;
import io.waybill.avro.spool.Priority;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Backoff;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.line.SendPriority;
import io.waybill.eventlog.sites.LinkLog;
import io.waybill.eventlog.sites.SiteGuard;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.sites.rules.ItemPageReader;
import io.waybill.eventlog.sites.rules.SiteProblems;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Sends the stream to one site for as long as one connection lasts, and records the receipts. If that site has started again since
 * it last acknowledged a lane, it is asked whether it still has the lane's items. Only the thread of its timers may use it.
 */
public final class OutboundStream {
    private static final Backoff CHECK_BACKOFF = Backoff.ofMillis(1000, 600_000);

    final Timers loop;
    final String site;
    final ShipmentSender sender;
    private final LinkLog log;
    private final SiteGuard guard;
    private final List<ItemSender> senders;
    private final long ownEpoch;
    private final CompletableFuture<Long> theirEpoch;
    private boolean stopped;

    /** Sending starts at once. Receipts are recorded once the other site's introduction has been logged, which completes the future. */
    public OutboundStream(
            Timers loop,
            SiteService sites,
            String site,
            ShipmentSender sender,
            long ownEpoch,
            CompletableFuture<Long> theirEpoch) {
        this.loop = loop;
        log = sites.log();
        guard = sites.guard();
        this.site = site;
        this.sender = sender;
        this.ownEpoch = ownEpoch;
        this.theirEpoch = theirEpoch;
        senders = Stream.of(Priority.values())
                .map(priority -> new ItemSender(this, priority))
                .toList();
        senders.forEach(each -> loop.execute(each::read));
        theirEpoch.thenAcceptAsync(epoch -> checkLanes(epoch, null, 0), loop);
    }

    /** Tries at once the items that the other site has refused. */
    public void retryRefused() {
        senders.forEach(ItemSender::retryRefused);
    }

    public void stop() {
        stopped = true;
    }

    boolean isStopped() {
        return stopped;
    }

    /** Reads an {@link ItemPage}, once the stream has changed since an earlier reading or the wait is over. */
    CompletableFuture<QueryResult> read(QueryResult earlier, Duration wait, ReadItems query) {
        return log.service()
                .readAfter(site, earlier, wait, query)
                .thenApplyAsync(
                        reading -> {
                            if (!stopped && reading.as(ItemPage.class).getEpoch() != ownEpoch) {
                                sender.onEpochEnded();
                            }
                            return reading;
                        },
                        loop);
    }

    /**
     * Sends the runs that the site may receive, and withdraws the others. Completes with the reason for each lane whose items
     * still wait.
     *
     * @param acknowledged picks the lanes whose run follows an item that the other site has acknowledged
     */
    CompletableFuture<Map<LaneId, Refusal>> ship(
            List<ItemRun> runs, Predicate<LaneId> acknowledged, SendOptions options) {
        Map<Boolean, List<ItemRun>> allowed =
                runs.stream().collect(Collectors.partitioningBy(run -> guard.mayReceive(site, run.getLane())));
        List<ItemRun> sent = requireNonNull(allowed.get(true));
        CompletableFuture<Map<LaneId, Refusal>> outcome =
                sent.isEmpty() ? completedFuture(new HashMap<>()) : send(sent, acknowledged, options);
        for (ItemRun denied : requireNonNull(allowed.get(false))) {
            long last = denied.getItems()
                    .get(denied.getItems().size() - 1)
                    .getPosition()
                    .getNumber();
            outcome =
                    outcome.thenCombine(guard.withdrawIfDenied(site, denied.getLane(), last), (refused, withdrawn) -> {
                        if (!withdrawn) {
                            refused.put(
                                    denied.getLane(),
                                    Problem.UNAVAILABLE.refusal("the site's rights have just changed"));
                        }
                        return refused;
                    });
        }
        return outcome;
    }

    private CompletableFuture<Map<LaneId, Refusal>> send(
            List<ItemRun> runs, Predicate<LaneId> acknowledged, SendOptions options) {
        List<Head> heads = runs.stream()
                .map(run -> new Head(run.getLane(), acknowledged.test(run.getLane()) ? run.getPrevious() : null))
                .toList();
        return Futures.attempt(() -> sender.send(runs, options))
                .thenCombine(theirEpoch, (receipts, epoch) -> recordsOf(heads, receipts, epoch))
                .thenCompose(records -> log.record(site, records).thenApply(messages -> refusalsIn(records)))
                .whenCompleteAsync(
                        (refused, failure) -> {
                            if (!stopped
                                    && failure != null
                                    && SiteProblems.EPOCH_ENDED.is(RefusedException.refusalOf(failure))) {
                                sender.onEpochEnded();
                            }
                        },
                        loop);
    }

    private static Map<LaneId, Refusal> refusalsIn(List<RecordLaneReceipt> records) {
        Map<LaneId, Refusal> refused = new HashMap<>();
        records.forEach(record -> Optional.ofNullable(record.getReceipt().getRefusal())
                .ifPresent(refusal -> refused.put(record.getLane(), refusal)));
        return refused;
    }

    /** What is kept of a run while it is in flight. */
    private record Head(LaneId lane, @Nullable StreamPosition acknowledged) {}

    private static List<RecordLaneReceipt> recordsOf(List<Head> heads, List<LaneReceipt> receipts, long epoch) {
        return IntStream.range(0, heads.size())
                .mapToObj(place -> {
                    Refusal refusal = receipts.get(place).getRefusal();
                    boolean lacks = refusal != null && SiteProblems.OUT_OF_ORDER.is(refusal);
                    return new RecordLaneReceipt(
                            heads.get(place).lane(),
                            receipts.get(place),
                            epoch,
                            lacks ? heads.get(place).acknowledged() : null);
                })
                .toList();
    }

    /** Asks after the lanes of one page, until each is confirmed or has a gap, and then goes on to the next. */
    private void checkLanes(long epoch, @Nullable LaneId after, int tries) {
        if (stopped) {
            return;
        }
        log.lanes(site, after)
                .thenComposeAsync(
                        lanes -> {
                            List<ItemRun> questions = lanes.stream()
                                    .filter(lane -> lane.getDelivered() != null
                                            && lane.getConfirmedIn() != epoch
                                            && lane.getGap() == null)
                                    .limit(ItemPageReader.PAGE_LANES)
                                    .map(lane -> new ItemRun(lane.getId(), lane.getDelivered(), List.of()))
                                    .toList();
                            if (!questions.isEmpty()) {
                                return send(
                                                questions,
                                                lane -> true,
                                                SendOptions.on(SendPriority.NORMAL, SendOptions.SHARED))
                                        .thenAccept(refused -> checkAgain(
                                                epoch, after, refused.size() == questions.size() ? tries : 0));
                            }
                            if (!lanes.isEmpty()) {
                                checkLanes(epoch, lanes.get(lanes.size() - 1).getId(), 0);
                            }
                            return completedFuture(null);
                        },
                        loop)
                .exceptionally(failure -> {
                    checkAgain(epoch, after, tries);
                    return null;
                });
    }

    private void checkAgain(long epoch, @Nullable LaneId after, int tries) {
        loop.execute(() -> loop.after(CHECK_BACKOFF.pause(tries), () -> checkLanes(epoch, after, tries + 1)));
    }
}
