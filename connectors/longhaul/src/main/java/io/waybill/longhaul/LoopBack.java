package io.waybill.longhaul;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.spool.Priority;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.line.Pace;
import io.waybill.eventlog.sites.SiteNames;
import io.waybill.spool.Outboxes;
import java.util.List;

/** Delivers the outbox of the site {@code local}, by the same path as any other. It lives on the loop. */
final class LoopBack {
    private final Timers loop;
    private final Host host;
    private final Outboxes outboxes;
    private List<Forwarder> forwarders = List.of();

    LoopBack(Timers loop, Host host, Outboxes outboxes) {
        this.loop = loop;
        this.host = host;
        this.outboxes = outboxes;
    }

    /** Starts or stops, as the outbox's partition comes and goes. */
    void review() {
        boolean managed = outboxes.isManagedHere(SiteNames.LOCAL);
        if (!managed) {
            forwarders.forEach(Forwarder::stop);
            forwarders = List.of();
        }
        if (managed && forwarders.isEmpty()) {
            forwarders = Forwarder.startAll(priority -> new Forwarder(
                    loop, outboxes, SiteNames.LOCAL, priority, carrier(priority), () -> Pace.LARGEST_UNIT));
        }
    }

    private Carrier carrier(Priority priority) {
        Carrier present = carrier(host.lineage().incarnation(), priority);
        return host.lineage()
                .origin()
                .map(origin -> carrier(origin.former(), priority))
                .<Carrier>map(former -> (shipment, passage) -> outboxes.lastSeqInBackup(SiteNames.LOCAL)
                        .thenComposeAsync(
                                last -> Carrier.split(last, former, present).carry(shipment, passage), loop))
                .orElse(present);
    }

    private Carrier carrier(String incarnation, Priority priority) {
        Receiver receiver = new Receiver(
                outboxes, SiteNames.LOCAL, incarnation, priority, (spool, stored) -> completedFuture(null));
        return (shipment, passage) -> {
            passage.onLeft().run();
            return receiver.receive(shipment);
        };
    }
}
