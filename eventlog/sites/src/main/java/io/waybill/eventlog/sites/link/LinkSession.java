package io.waybill.eventlog.sites.link;

import io.waybill.avro.Refusal;
import io.waybill.avro.link.Consignment;
import io.waybill.avro.link.FetchChunks;
import io.waybill.avro.link.Receipts;
import io.waybill.avro.link.ServiceCall;
import io.waybill.avro.link.Shipment;
import io.waybill.avro.site.Introduction;
import io.waybill.avro.site.ItemRun;
import io.waybill.avro.site.LaneId;
import io.waybill.avro.site.LaneReceipt;
import io.waybill.avro.site.StreamPosition;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.line.Conduit;
import io.waybill.eventlog.sites.rules.ArrivalMarks;
import io.waybill.eventlog.sites.rules.MeetingRules;
import io.waybill.eventlog.sites.stream.Dialect;
import io.waybill.eventlog.sites.stream.OutboundStream;
import io.waybill.eventlog.sites.stream.SendOptions;
import io.waybill.eventlog.sites.stream.ShipmentReceiver;
import io.waybill.eventlog.sites.stream.ShipmentSender;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiConsumer;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * Runs the stream in both directions, and the services' calls, on one connection. Each site first introduces itself. It sends at
 * once after that, and serves the other once it has logged the other's introduction. Only the links' thread may use a session.
 */
final class LinkSession implements LinkConnection.Owner, ShipmentSender {
    final Greeted greeted;
    final LinkConnection connection;
    final long since;

    private final LinkParts parts;
    private final String site;
    private final LinkMeter meter;
    private final BiConsumer<LinkSession, String> onClosed;
    private final OfferedChunks offered;
    private final ShipmentReceiver receiver;
    private final CompletableFuture<Void> introduced;
    private final CompletableFuture<Long> theirEpoch = new CompletableFuture<>();

    /** Counts the runs of each lane that await their receipts. */
    private final Map<LaneId, Integer> inFlight = new HashMap<>();

    private @Nullable OutboundStream outbound;
    private long sentCounted;
    private long receivedCounted;

    LinkSession(LinkParts parts, Greeted greeted, LinkMeter meter, BiConsumer<LinkSession, String> onClosed) {
        this.parts = parts;
        this.greeted = greeted;
        this.meter = meter;
        this.onClosed = onClosed;
        site = greeted.site();
        since = parts.loop().nanos();
        offered = new OfferedChunks(parts.host());
        connection = new LinkConnection(parts.loop(), greeted, meter.limits(), parts.dialects(), this);
        receiver = new ShipmentReceiver(parts.sites(), site, new WantedChunks(parts, site, connection));
        introduced = parts.sites()
                .log()
                .introduce(site)
                .thenCombine(parts.sites().roster().refresh(), (own, rights) -> own)
                .thenComposeAsync(this::begin, parts.loop());
        introduced.exceptionallyAsync(
                failure -> {
                    connection.close(RefusedException.refusalOf(failure).getMessage());
                    return null;
                },
                parts.loop());
    }

    CompletableFuture<SpecificRecord> call(SpecificRecord request) {
        return introduced.thenComposeAsync(sent -> connection.call(request), parts.loop());
    }

    /**
     * Closes the connection if the site's key has been ended, or if it carries something that the site may no longer receive. An
     * item can wait in the connection for as long as a pause lasts, and nothing else takes it back out.
     */
    void onRosterChanged() {
        if (!parts.sites().roster().admits(site, greeted.key())) {
            connection.close(parts.ownSite() + " no longer takes the key of this connection");
            return;
        }
        try {
            if (!inFlight.keySet().stream()
                    .allMatch(lane -> parts.sites().guard().mayReceive(site, lane))) {
                connection.close("a right has been denied while its items were on their way");
            }
        } catch (RefusedException unknown) {
            connection.close(unknown.refusal().getMessage());
        }
    }

    void retryRefused() {
        if (outbound != null) {
            outbound.retryRefused();
        }
    }

    /** Tells the meter what the connection has carried since the last call. */
    void count() {
        Conduit traffic = connection.conduit();
        if (traffic.receivedBytes() > receivedCounted) {
            meter.noteContact();
        }
        meter.add(traffic.sentBytes() - sentCounted, traffic.receivedBytes() - receivedCounted);
        sentCounted = traffic.sentBytes();
        receivedCounted = traffic.receivedBytes();
    }

    @Override
    public CompletableFuture<?> onIntroduction(Introduction theirs) {
        return introduced
                .thenCompose(sent -> parts.sites().log().meet(site, theirs, true))
                .thenAccept(met ->
                        theirEpoch.complete(MeetingRules.presentEpoch(theirs).getId()));
    }

    @Override
    public CompletableFuture<? extends SpecificRecord> answer(Object request, CompletableFuture<Void> written) {
        if (request instanceof Shipment shipment) {
            shipment.getConsignments().forEach(this::hear);
            return receiver.receive(shipment, connection.dialect(), parts.loop().now())
                    .thenApply(Receipts::new);
        }
        if (request instanceof FetchChunks fetch) {
            return offered.serve(fetch, written);
        }
        return parts.sites()
                .answer(site, connection.dialect().decodePayload(((ServiceCall) request).getPayload()))
                .thenApply(reply -> new ServiceCall(Dialect.encodePayload(reply)));
    }

    @Override
    public void onClosed(String reason) {
        if (outbound != null) {
            outbound.stop();
        }
        count();
        onClosed.accept(this, reason);
    }

    @Override
    public CompletableFuture<List<LaneReceipt>> send(List<ItemRun> runs, SendOptions options) {
        Shipment shipment = Dialect.shipmentOf(runs, parts.loop().now());
        List<Runnable> offers = runs.stream().map(offered::offer).toList();
        List<LaneId> lanes = runs.stream().map(ItemRun::getLane).toList();
        lanes.forEach(lane -> inFlight.merge(lane, 1, Integer::sum));
        return connection
                .ask(shipment, options, Receipts.class)
                .whenComplete((receipts, failure) -> {
                    offers.forEach(Runnable::run);
                    lanes.forEach(
                            lane -> inFlight.computeIfPresent(lane, (same, count) -> count == 1 ? null : count - 1));
                })
                .thenApply(answer -> {
                    List<LaneReceipt> receipts = answer.getReceipts();
                    connection.require(
                            receipts.size() == offers.size()
                                    && receipts.stream()
                                            .allMatch(receipt ->
                                                    receipt.getMarks().size() <= ArrivalMarks.MAX_IN_RECEIPT),
                            "its receipts do not fit the shipment");
                    receipts.forEach(receipt -> receipt.setRefusal(bounded(receipt.getRefusal())));
                    return receipts;
                });
    }

    @Override
    public int unit() {
        return connection.conduit().plainUnit();
    }

    @Override
    public void onEpochEnded() {
        connection.close("one of the sites has begun a new epoch");
    }

    /** The stream starts at once, since its priorities are all below that of the introduction. */
    private CompletableFuture<Void> begin(Introduction own) {
        onRosterChanged();
        CompletableFuture<Void> written = new CompletableFuture<>();
        connection.introduce(own, () -> written.complete(null));
        if (connection.isOpen()) {
            outbound = new OutboundStream(
                    parts.loop(),
                    parts.sites(),
                    site,
                    this,
                    MeetingRules.presentEpoch(own).getId(),
                    theirEpoch);
        }
        return written;
    }

    private void hear(Consignment consignment) {
        List<Long> numbers = Dialect.numbersOf(consignment);
        if (consignment.getEpoch() == theirEpoch.join() && !numbers.isEmpty()) {
            meter.hear(new StreamPosition(consignment.getEpoch(), numbers.get(numbers.size() - 1)));
        }
    }

    /** The other site's reason is stored and shown here, so it is held to the length of this site's own. */
    private static @Nullable Refusal bounded(@Nullable Refusal theirs) {
        return theirs == null
                ? null
                : new Problem(theirs.getError().matches("\\w{1,64}") ? theirs.getError() : "Refused", theirs.getKind())
                        .refusal("%s", theirs.getMessage());
    }
}
