package io.waybill.eventlog.sites.stream;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.site.ItemRun;
import io.waybill.avro.site.LaneReceipt;
import io.waybill.avro.site.LinkSummary;
import io.waybill.avro.site.ShowLink;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.line.BandwidthEstimator;
import io.waybill.eventlog.sites.LinkLog;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.sites.rules.MeetingRules;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Delivers the stream to the site {@code local} to this site itself, as a link would. Only the thread of its timers may use it. */
public final class LocalDelivery {
    private static final Duration IDLE_WAIT = Duration.ofMinutes(5);

    private final Timers loop;
    private final SiteService sites;
    private final LinkLog log;
    private final ShipmentReceiver receiver;
    private @Nullable OutboundStream stream;
    private boolean starting;

    public LocalDelivery(Timers loop, SiteService sites) {
        this.loop = loop;
        this.sites = sites;
        log = sites.log();
        receiver = new ShipmentReceiver(sites, SiteNames.LOCAL, (lane, items) -> completedFuture(null));
    }

    /** Call this each second. It starts or stops the delivery, as the stream's partition comes to this node or leaves. */
    public void review() {
        if (!log.service().owns(SiteNames.LOCAL)) {
            stop();
        } else if (stream == null && !starting) {
            starting = true;
            awaitFirstItem(log.service().read(SiteNames.LOCAL, new ShowLink()));
        }
    }

    /** A site that has never sent itself anything logs nothing about that stream. */
    private void awaitFirstItem(CompletableFuture<QueryResult> next) {
        next.thenAcceptAsync(
                        reading -> {
                            if (reading.as(LinkSummary.class).getLink().getLastNumber() > 0) {
                                start();
                            } else {
                                awaitFirstItem(
                                        log.service().readAfter(SiteNames.LOCAL, reading, IDLE_WAIT, new ShowLink()));
                            }
                        },
                        loop)
                .exceptionallyAsync(
                        failure -> {
                            starting = false;
                            return null;
                        },
                        loop);
    }

    private void start() {
        log.introduce(SiteNames.LOCAL)
                .thenCompose(own -> log.meet(SiteNames.LOCAL, own, true)
                        .thenApply(met -> MeetingRules.presentEpoch(own).getId()))
                .whenCompleteAsync(
                        (epoch, failure) -> {
                            starting = false;
                            if (failure == null) {
                                stream = new OutboundStream(
                                        loop, sites, SiteNames.LOCAL, new Loopback(), epoch, completedFuture(epoch));
                            }
                        },
                        loop);
    }

    private void stop() {
        if (stream != null) {
            stream.stop();
            stream = null;
        }
    }

    private final class Loopback implements ShipmentSender {
        @Override
        public CompletableFuture<List<LaneReceipt>> send(List<ItemRun> runs, SendOptions options) {
            options.onWritten().run();
            Instant now = loop.now();
            return receiver.receive(Dialect.shipmentOf(runs, now), Dialect.OWN, now);
        }

        @Override
        public int unit() {
            return BandwidthEstimator.LARGEST_UNIT;
        }

        @Override
        public void onEpochEnded() {
            stop();
            review();
        }
    }
}
