package io.waybill.longhaul.file;

import io.waybill.avro.ChunkRef;
import io.waybill.avro.link.ExportedMessages;
import io.waybill.avro.link.Restored;
import io.waybill.avro.link.ServiceCall;
import io.waybill.avro.spool.Consignment;
import io.waybill.avro.spool.LaneCursor;
import io.waybill.avro.spool.Parcel;
import io.waybill.avro.spool.Position;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.ReadOutbox;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.sites.Sites;
import io.waybill.spool.Outboxes;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Consumer;
import org.apache.avro.specific.SpecificRecord;

/** Collects the items of one export file. The work blocks, and drops nothing from the outbox. */
final class ExportItemWriter {
    private static final int PAGE_BYTES = 192 * 1024;

    /** A chunk that comes again after this many others is written again. */
    private static final int CHUNKS_REMEMBERED = 200_000;

    private final Host host;
    private final Outboxes outboxes;
    private final String site;
    private final Consumer<SpecificRecord> sink;
    private final Set<ChunkRef> exported = new HashSet<>();

    ExportItemWriter(Host host, Outboxes outboxes, String site, Consumer<SpecificRecord> sink) {
        this.host = host;
        this.outboxes = outboxes;
        this.site = site;
        this.sink = sink;
    }

    void pack(Map<String, Sites.ExportHandler> handlers) {
        host.lineage().origin().ifPresent(origin -> sink.accept(new Restored(origin.backedUp(), origin.restored())));
        outboxes.forEachMark(site, sink::accept);
        long inherited = Futures.await(outboxes.lastSeqInBackup(site));
        long last = Futures.await(outboxes.show(site)).getOutbox().getLastSeq();
        for (Priority priority : Priority.values()) {
            packMessages(priority, inherited, last);
        }
        handlers.forEach((service, handler) -> handler.pack(
                site, this::packChunks, item -> sink.accept(new ServiceCall(service, ByteBuffer.wrap(item)))));
    }

    /** Stops at the message number {@code last}, or the export of a busy outbox would never end. */
    private void packMessages(Priority priority, long inherited, long last) {
        Map<String, LaneCursor> cursors = new HashMap<>();
        for (List<Consignment> page = read(priority, cursors); !page.isEmpty(); page = read(priority, cursors)) {
            for (Consignment consignment : page) {
                host.lineage()
                        .origin()
                        .ifPresent(origin -> packPart(origin.former(), priority, consignment, 0, inherited));
                packPart(host.lineage().incarnation(), priority, consignment, inherited, last);
                Position reached = consignment
                        .getParcels()
                        .get(consignment.getParcels().size() - 1)
                        .getPosition();
                cursors.put(
                        consignment.getSpool(),
                        new LaneCursor(reached, reached.getSeq() < last ? Integer.MAX_VALUE : 0));
            }
        }
    }

    private List<Consignment> read(Priority priority, Map<String, LaneCursor> cursors) {
        return Futures.await(outboxes.read(site, new ReadOutbox(cursors, PAGE_BYTES, priority, "")))
                .getConsignments();
    }

    /** No part names its predecessor, since the importer goes in order and stops a spool's priority at its first refusal. */
    private void packPart(String incarnation, Priority priority, Consignment whole, long after, long through) {
        List<Parcel> parcels = whole.getParcels().stream()
                .filter(parcel -> parcel.getPosition().getSeq() > after
                        && parcel.getPosition().getSeq() <= through)
                .toList();
        if (!parcels.isEmpty()) {
            parcels.stream()
                    .map(Parcel::getMessage)
                    .filter(Objects::nonNull)
                    .forEach(message -> packChunks(message.getChunks()));
            sink.accept(new ExportedMessages(incarnation, priority, new Consignment(whole.getSpool(), null, parcels)));
        }
    }

    private void packChunks(List<ChunkRef> chunks) {
        if (exported.size() > CHUNKS_REMEMBERED) {
            exported.clear();
        }
        chunks.stream().filter(exported::add).map(host.chunks()::getPacked).forEach(sink);
    }
}
