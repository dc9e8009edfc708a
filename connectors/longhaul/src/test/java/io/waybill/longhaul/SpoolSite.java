package io.waybill.longhaul;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.link.Shipment;
import io.waybill.avro.spool.ForwardMessage;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.MessageSpooled;
import io.waybill.avro.spool.Priority;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.sites.Sites;
import io.waybill.eventlog.testkit.MemoryHost;
import io.waybill.eventlog.testkit.MemoryService;
import io.waybill.eventlog.testkit.SitePair;
import io.waybill.schemas.AvroModel;
import io.waybill.spool.SpoolService;
import io.waybill.spool.rules.SpoolRulebook;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;

/** One life of a site's spools in memory, with both ends of its link. */
record SpoolSite(
        SpoolService spools,
        Map<Optional<Priority>, ShipmentReceiver> receivers,
        List<Shipment> shipped,
        AtomicReference<CompletableFuture<Void>> beforePull) {
    static SitePair<SpoolSite> pair(long seed) {
        return pair(seed, () -> true);
    }

    /** Each life of a site asks whether its link can tell priorities apart. */
    static SitePair<SpoolSite> pair(long seed, BooleanSupplier byPriority) {
        return new SitePair<>(
                seed, SpoolRulebook.RULES, (pair, host, sites) -> start(pair, host, sites, byPriority.getAsBoolean()));
    }

    private static SpoolSite start(SitePair<SpoolSite> pair, MemoryHost host, Sites sites, boolean byPriority) {
        String own = sites.names().own();
        String other = SitePair.otherThan(own);
        SpoolService spools = new SpoolService(host, sites.names(), 1 << 20);
        SpoolSite site =
                new SpoolSite(spools, new HashMap<>(), new ArrayList<>(), new AtomicReference<>(completedFuture(null)));
        Stream.of(Priority.URGENT, Priority.NORMAL, Priority.BULK, null)
                .forEach(priority -> site.receivers.put(
                        Optional.ofNullable(priority),
                        new ShipmentReceiver(
                                spools.outboxes(),
                                other,
                                "first",
                                priority,
                                (spool, chunks) -> site.beforePull
                                        .getAndSet(completedFuture(null))
                                        .thenCompose(due -> sites.pull(other, chunks)))));
        (byPriority ? Stream.of(Priority.values()) : Stream.of((Priority) null))
                .forEach(priority -> new OutboxForwarder(
                        host,
                        spools.outboxes(),
                        other,
                        priority,
                        (shipment, options) -> {
                            site.shipped.add(shipment);
                            options.onWritten().run();
                            return pair.carry(
                                    own,
                                    there -> there.receivers
                                            .get(Optional.ofNullable(priority))
                                            .receive(AvroModel.copyOf(shipment)));
                        },
                        () -> 400_000));
        return site;
    }

    static ForwardMessage numbered(String spool, int number, int bytes) {
        return numbered(spool, number, bytes, Priority.NORMAL);
    }

    static ForwardMessage numbered(String spool, int number, int bytes, Priority priority) {
        return new ForwardMessage(
                spool,
                Message.newBuilder()
                        .setEntry(number)
                        .setBody(ByteBuffer.allocate(bytes))
                        .build(),
                priority);
    }

    /** The numbers that writers gave the messages which have arrived in a spool, in the order of their arrival. */
    static List<Integer> arrived(MemoryService service, String spool) {
        return service.log().events().stream()
                .filter(event -> event.key().equals(spool))
                .map(Event::payload)
                .filter(MessageSpooled.class::isInstance)
                .map(event -> ((MessageSpooled) event).getMessage().getEntry())
                .toList();
    }
}
