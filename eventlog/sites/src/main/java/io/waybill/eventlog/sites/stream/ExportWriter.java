package io.waybill.eventlog.sites.stream;

import io.waybill.avro.ChunkRef;
import io.waybill.avro.site.ArrivalPage;
import io.waybill.avro.site.Introduction;
import io.waybill.avro.site.ItemPage;
import io.waybill.avro.site.ItemsArrived;
import io.waybill.avro.site.LaneId;
import io.waybill.avro.site.ListArrivals;
import io.waybill.avro.site.ReadLane;
import io.waybill.avro.site.SendCursor;
import io.waybill.avro.site.StreamPosition;
import io.waybill.avro.site.WaitingItem;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.chunks.SiteChunkRepository;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.sites.rules.ArrivalMarks;
import io.waybill.eventlog.sites.rules.MeetingRules;
import io.waybill.eventlog.trees.NamedChunks;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import org.apache.avro.specific.SpecificRecord;

/** Collects the entries of one export file. The work blocks, and drops nothing from the stream. */
public final class ExportWriter {
    /** A chunk that comes again after this many others is written again. */
    private static final int CHUNKS_REMEMBERED = 200_000;

    /** A lane is awaited for this long while its gap is being filled, or its expired items are being withdrawn. */
    private static final Duration STALL_TIMEOUT = Duration.ofSeconds(50);

    private final Host host;
    private final SiteService sites;
    private final String site;
    private final Introduction introduction;
    private final Set<ChunkRef> written = new HashSet<>();

    /** Refresh the roster first. Any refusal comes from here, before the first entry. */
    public ExportWriter(Host host, SiteService sites, String site) {
        this.host = host;
        this.sites = sites;
        this.site = site;
        introduction = host.await(sites.log().introduce(site));
    }

    /** Stops at the last item that the introduction knows, or the export of a busy stream would never end. */
    public void write(Consumer<SpecificRecord> sink) {
        sink.accept(introduction);
        sites.markKeepers().forEach(service -> writeMarks(service, sink));
        long last = MeetingRules.presentEpoch(introduction).getLastNumber();
        sites.log()
                .allLanes(site)
                .filter(lane -> lane.getHead() != null || lane.getGap() != null)
                .filter(lane -> sites.guard().mayReceive(site, lane.getId()))
                .forEach(lane -> writeItems(lane.getId(), last, sink));
    }

    private void writeMarks(Service service, Consumer<SpecificRecord> sink) {
        ItemsArrived after = null;
        do {
            List<ArrivalPage> pages = host.await(service.readAll(new ListArrivals(site, after))).stream()
                    .map(reading -> reading.as(ArrivalPage.class))
                    .toList();
            ItemsArrived end = pages.stream()
                    .filter(ArrivalPage::getMore)
                    .map(page -> page.getMarks().get(page.getMarks().size() - 1))
                    .min(ArrivalMarks::compare)
                    .orElse(null);
            pages.stream()
                    .flatMap(page -> page.getMarks().stream())
                    .filter(mark -> end == null || ArrivalMarks.compare(mark, end) <= 0)
                    .forEach(sink);
            after = end;
        } while (after != null);
    }

    private void writeItems(LaneId lane, long last, Consumer<SpecificRecord> sink) {
        StreamPosition after = null;
        while (after == null || after.getNumber() < last) {
            ItemPage page = host.await(sites.service()
                    .readUntil(
                            site,
                            new ReadLane(new SendCursor(lane, after, Integer.MAX_VALUE)),
                            ItemPage.class,
                            ExportWriter::isReady,
                            STALL_TIMEOUT));
            if (!isReady(page)) {
                throw Problem.UNAVAILABLE.exception(
                        "this site is still gathering what %s has lost of %s; export again later",
                        site, lane.getSubject());
            }
            if (page.getRuns().isEmpty()) {
                return;
            }
            List<WaitingItem> items = page.getRuns().get(0).getItems();
            new NamedChunks(items, new SiteChunkRepository(host.chunks())).forEach(chunks -> writeChunks(chunks, sink));
            sink.accept(Dialect.shipmentOf(page.getRuns(), host.timers().now()));
            after = items.get(items.size() - 1).getPosition();
        }
    }

    private static boolean isReady(ItemPage page) {
        return !page.getStalled() || !page.getRuns().isEmpty();
    }

    private void writeChunks(List<ChunkRef> chunks, Consumer<SpecificRecord> sink) {
        if (written.size() > CHUNKS_REMEMBERED) {
            written.clear();
        }
        chunks.stream().filter(written::add).map(host.chunks()::getPacked).forEach(sink);
    }
}
