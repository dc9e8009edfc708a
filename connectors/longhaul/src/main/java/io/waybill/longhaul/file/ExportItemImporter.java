package io.waybill.longhaul.file;

import io.waybill.avro.Chunk;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.Refusal;
import io.waybill.avro.link.ExportLabel;
import io.waybill.avro.link.ExportedMessages;
import io.waybill.avro.link.Imported;
import io.waybill.avro.link.Restored;
import io.waybill.avro.link.ServiceCall;
import io.waybill.avro.spool.Consignment;
import io.waybill.avro.spool.LinkLedger;
import io.waybill.avro.spool.NoteImport;
import io.waybill.avro.spool.OutboxInfo;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.Receipt;
import io.waybill.avro.spool.RecordReceipt;
import io.waybill.avro.spool.SpoolMark;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.sites.Sites;
import io.waybill.longhaul.wire.LinkConnector;
import io.waybill.schemas.AvroModel;
import io.waybill.spool.Outboxes;
import io.waybill.spool.rules.sites.ArrivalMarks;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;

/** Imports the items of one export file, by the same rules as a link applies. Every method blocks. */
final class ExportItemImporter {
    private static final int MAX_SHOWN = 100;
    private static final int CHUNKS_AT_ONCE = 64;
    private static final int RECEIPTS_AT_ONCE = 500;

    private record Order(String spool, Priority priority) {}

    private final Host host;
    private final Outboxes outboxes;
    private final Map<String, Sites.ExportHandler> handlers;
    private final ExportFileTransfer.RestoreListener restores;
    private final Imported outcome = new Imported("", 0L, 0L, 0L, new ArrayList<>());
    private final List<CompletableFuture<ChunkRef>> storing = new ArrayList<>();
    private final List<RecordReceipt> receipts = new ArrayList<>();
    private final Set<Order> stopped = new HashSet<>();
    private String incarnation = "";
    private boolean outdated;

    ExportItemImporter(
            Host host,
            Outboxes outboxes,
            Map<String, Sites.ExportHandler> handlers,
            ExportFileTransfer.RestoreListener restores) {
        this.host = host;
        this.outboxes = outboxes;
        this.handlers = handlers;
        this.restores = restores;
    }

    void take(Object item) {
        if (item instanceof Chunk chunk) {
            storing.add(host.chunks().putPacked(chunk));
        }
        if (!(item instanceof Chunk) || storing.size() == CHUNKS_AT_ONCE) {
            Futures.await(Futures.all(storing));
            storing.clear();
        }
        if (item instanceof ExportLabel label && incarnation.isEmpty()) {
            open(label);
        } else if (item instanceof Restored news) {
            Futures.await(restores.heard(site(), incarnation, news));
        } else if (item instanceof SpoolMark mark) {
            acknowledge(mark);
        } else if (item instanceof ExportedMessages messages) {
            receive(messages);
        } else if (item instanceof ServiceCall call && !outdated) {
            unpack(call);
        }
    }

    Imported finish() {
        recordReceipts();
        return outcome;
    }

    /** Notes whether a newer file was imported. Old messages are harmless, but an old version could revive a deleted package. */
    private void open(ExportLabel label) {
        outcome.setSite(label.getFrom());
        incarnation = label.getIncarnation();
        outdated = new QueryResult(
                                0,
                                Futures.await(outboxes.report(
                                        Call.of(site(), new NoteImport(incarnation, label.getNumber())))))
                        .as(LinkLedger.class)
                        .getImported()
                        .getNumber()
                > label.getNumber();
    }

    /** Turns a mark into a receipt. A former incarnation's mark counts only up to the backup, since later numbers were reused. */
    private void acknowledge(SpoolMark mark) {
        mark.setSpool(Names.checkKey(mark.getSpool()));
        ArrivalMarks.receiptIn(mark, host.lineage().incarnation(), Long.MAX_VALUE)
                .or(() -> host.lineage()
                        .origin()
                        .flatMap(origin -> ArrivalMarks.receiptIn(
                                mark, origin.former(), Futures.await(outboxes.lastSeqInBackup(site())))))
                .ifPresent(receipts::add);
        if (receipts.size() == RECEIPTS_AT_ONCE) {
            recordReceipts();
        }
    }

    private void recordReceipts() {
        if (!receipts.isEmpty()) {
            long before = delivered();
            if (!Futures.await(outboxes.record(site(), List.copyOf(receipts)))) {
                throw Problem.UNAVAILABLE.exception("the acknowledgements could not be logged; import the file again");
            }
            receipts.clear();
            outcome.setAcknowledged(outcome.getAcknowledged() + delivered() - before);
        }
    }

    private long delivered() {
        OutboxInfo outbox = Futures.await(outboxes.show(site())).getOutbox();
        return outbox.getLastSeq() - outbox.getMessages();
    }

    private void receive(ExportedMessages messages) {
        Consignment consignment = messages.getConsignment();
        Order order = new Order(consignment.getSpool(), messages.getPriority());
        if (stopped.contains(order)) {
            return;
        }
        if (!messages.getIncarnation().matches(LinkConnector.INCARNATION)) {
            throw ExportFile.DAMAGED.exception("the file names a malformed incarnation");
        }
        Outboxes.Arrival arrival = outboxes.inspect(consignment);
        Blobs.requireNone(host.chunks().missing(arrival.chunks()));
        Receipt receipt = Futures.await(
                        outboxes.receive(site(), messages.getIncarnation(), messages.getPriority(), List.of(arrival)))
                .get(0);
        outcome.setMessages(outcome.getMessages()
                + consignment.getParcels().stream()
                        .filter(parcel -> parcel.getMessage() != null
                                && parcel.getPosition().getSeq() <= receipt.getThrough())
                        .count());
        if (receipt.getRefusal() != null) {
            stopped.add(order);
            recordProblem("messages for " + consignment.getSpool() + ": ", receipt.getRefusal());
        }
    }

    private void unpack(ServiceCall call) {
        try {
            Sites.ExportHandler handler = handlers.get(call.getService());
            if (handler == null) {
                throw Problem.UNAVAILABLE.exception("this site does not run %s", call.getService());
            }
            if (handler.unpack(site(), AvroModel.bytesOf(call.getRequest()))) {
                outcome.setVersions(outcome.getVersions() + 1);
            }
        } catch (RefusedException refused) {
            recordProblem("", refused.refusal());
        }
    }

    private void recordProblem(String what, Refusal refusal) {
        if (outcome.getRefused().size() < MAX_SHOWN) {
            outcome.getRefused().add(what + refusal.getError() + ": " + refusal.getMessage());
        }
    }

    private String site() {
        return outcome.getSite();
    }
}
