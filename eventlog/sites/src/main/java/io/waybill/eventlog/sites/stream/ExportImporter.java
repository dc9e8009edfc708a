package io.waybill.eventlog.sites.stream;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Chunk;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.Refusal;
import io.waybill.avro.link.Consignment;
import io.waybill.avro.link.Imported;
import io.waybill.avro.link.Shipment;
import io.waybill.avro.site.Introduction;
import io.waybill.avro.site.ItemsArrived;
import io.waybill.avro.site.LaneId;
import io.waybill.avro.site.LaneReceipt;
import io.waybill.avro.site.RecordLaneReceipt;
import io.waybill.avro.site.StreamPosition;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Lists;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.SiteChunkRepository;
import io.waybill.eventlog.host.ChunkStore;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.sites.LinkLog;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.sites.rules.ArrivalMarks;
import io.waybill.eventlog.sites.rules.MeetingRules;
import io.waybill.eventlog.sites.rules.SiteProblems;
import io.waybill.eventlog.trees.NamedChunks;
import io.waybill.schemas.MalformedException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Imports the entries of one export file, by the same rules as a link applies. Every method blocks. */
public final class ExportImporter {
    private static final int MAX_SHOWN = 100;
    private static final int CHUNKS_AT_ONCE = 64;
    private static final int RECEIPTS_AT_ONCE = 500;

    private final Host host;
    private final LinkLog log;
    private final String site;
    private final Dialect dialect;
    private final ChunkStore chunks;
    private final ShipmentReceiver receiver;
    private final Imported outcome;
    private final List<CompletableFuture<ChunkRef>> storing = new ArrayList<>();
    private final Map<LaneId, List<StreamPosition>> marks = new HashMap<>();
    private final Set<LaneId> begun = new HashSet<>();
    private final Set<LaneId> stopped = new HashSet<>();
    private @Nullable Introduction theirs;

    /** Whether the file is from the other site's present epoch. An older one acknowledges nothing, since that may be lost since. */
    private boolean current;

    public ExportImporter(Host host, SiteService sites, String site, Dialect dialect) {
        this.host = host;
        this.site = site;
        this.dialect = dialect;
        log = sites.log();
        outcome = new Imported(site, 0L, 0L, 0L, new ArrayList<>());
        host.await(sites.roster().refresh());
        chunks = sites.guard().chunksOf(site);
        SiteChunkRepository repository = new SiteChunkRepository(chunks);
        receiver = new ShipmentReceiver(sites, site, (lane, items) -> {
            new NamedChunks(items, repository).forEach(batch -> Blobs.requirePresent(batch, repository));
            return completedFuture(null);
        });
    }

    public void take(byte[] bytes) {
        Object entry = dialect.decodeEntry(bytes);
        if (entry instanceof Introduction != (theirs == null)) {
            throw new MalformedException("the file does not have one introduction, at its start");
        }
        if (entry instanceof Chunk chunk) {
            storing.add(chunks.putPacked(chunk));
        }
        if (!(entry instanceof Chunk) || storing.size() == CHUNKS_AT_ONCE) {
            host.await(Futures.all(storing));
            storing.clear();
        }
        if (entry instanceof Introduction introduction) {
            theirs = introduction;
            host.await(log.introduce(site));
            current = host.await(log.meet(site, introduction, false)).getCurrent();
        } else if (entry instanceof ItemsArrived mark) {
            marks.merge(
                    mark.getLane(),
                    List.of(mark.getPosition()),
                    (known, one) -> ArrivalMarks.furthest(Stream.concat(known.stream(), one.stream())));
        } else if (entry instanceof Shipment shipment) {
            shipment.getConsignments().forEach(consignment -> receive(shipment.getSent(), consignment));
        }
    }

    /** Records the file's acknowledgements. They are all that the other site has, so a lane without any shows a gap too. */
    public Imported finish() {
        if (current) {
            long epoch = MeetingRules.presentEpoch(requireNonNull(theirs)).getId();
            List<RecordLaneReceipt> receipts = log.allLanes(site)
                    .map(lane -> new RecordLaneReceipt(
                            lane.getId(),
                            new LaneReceipt(marks.getOrDefault(lane.getId(), List.of()), null),
                            epoch,
                            lane.getConfirmedIn() == epoch ? null : lane.getDelivered()))
                    .toList();
            Lists.slices(receipts, RECEIPTS_AT_ONCE)
                    .forEach(some ->
                            outcome.setAcknowledged(outcome.getAcknowledged() + host.await(log.record(site, some))));
        }
        return outcome;
    }

    private void receive(Instant sent, Consignment consignment) {
        LaneId lane = consignment.getLane();
        if (stopped.contains(lane)) {
            return;
        }
        String knows = requireNonNull(theirs).getKnows();
        if (begun.add(lane) && !knows.isEmpty() && !knows.equals(log.identity())) {
            // The items before these went to an earlier holder of this site's name.
            consignment.setPrevious(null);
        }
        LaneReceipt receipt = host.await(receiver.receive(
                        new Shipment(sent, List.of(consignment)),
                        dialect,
                        host.timers().now()))
                .get(0);
        long mark = receipt.getMarks().stream()
                .filter(each -> each.getEpoch() == consignment.getEpoch())
                .mapToLong(StreamPosition::getNumber)
                .max()
                .orElse(0);
        long taken = Dialect.numbersOf(consignment).stream()
                .filter(number -> number <= mark)
                .count();
        outcome.setMessages(outcome.getMessages() + (lane.getService().equals("spool") ? taken : 0));
        outcome.setVersions(outcome.getVersions() + (lane.getService().equals("pkg") ? taken : 0));
        Refusal refusal = receipt.getRefusal();
        if (refusal != null && stopped.add(lane) && outcome.getRefused().size() < MAX_SHOWN) {
            outcome.getRefused().add(describe(lane, refusal));
        }
    }

    private String describe(LaneId lane, Refusal refusal) {
        return "%s for %s: %s: %s"
                .formatted(
                        lane.getService().equals("spool") ? "messages" : "items",
                        lane.getSubject(),
                        refusal.getError(),
                        SiteProblems.OUT_OF_ORDER.is(refusal)
                                ? "this site lacks earlier ones, since it has gone back in time; take an export to %s, and bring a new one from there"
                                        .formatted(site)
                                : refusal.getMessage());
    }
}
