package io.waybill.longhaul;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.spool.Priority;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.line.BandwidthEstimator;
import io.waybill.eventlog.sites.SiteNames;
import io.waybill.spool.Outboxes;
import java.util.List;

/** Delivers the outbox of the site {@code local} to this site itself, as a link would. Only the event loop may use it. */
final class LocalOutboxDelivery {
    private final Timers loop;
    private final Host host;
    private final Outboxes outboxes;
    private List<OutboxForwarder> forwarders = List.of();

    LocalOutboxDelivery(Timers loop, Host host, Outboxes outboxes) {
        this.loop = loop;
        this.host = host;
        this.outboxes = outboxes;
    }

    /** Starts or stops the forwarders, as the outbox's partition comes to this node or leaves. */
    void review() {
        boolean managed = outboxes.isManagedHere(SiteNames.LOCAL);
        if (!managed) {
            forwarders.forEach(OutboxForwarder::stop);
            forwarders = List.of();
        }
        if (managed && forwarders.isEmpty()) {
            forwarders = OutboxForwarder.startAll(priority -> new OutboxForwarder(
                    loop,
                    outboxes,
                    SiteNames.LOCAL,
                    priority,
                    sender(priority),
                    () -> BandwidthEstimator.LARGEST_UNIT));
        }
    }

    private ShipmentSender sender(Priority priority) {
        ShipmentSender present = sender(host.lineage().incarnation(), priority);
        return host.lineage()
                .origin()
                .map(origin -> sender(origin.former(), priority))
                .<ShipmentSender>map(former -> (shipment, options) -> outboxes.lastSeqInBackup(SiteNames.LOCAL)
                        .thenComposeAsync(
                                last -> ShipmentSender.split(last, former, present)
                                        .send(shipment, options),
                                loop))
                .orElse(present);
    }

    private ShipmentSender sender(String incarnation, Priority priority) {
        ShipmentReceiver receiver = new ShipmentReceiver(
                outboxes, SiteNames.LOCAL, incarnation, priority, (spool, stored) -> completedFuture(null));
        return (shipment, options) -> {
            options.onWritten().run();
            return receiver.receive(shipment);
        };
    }
}
