package io.waybill.eventlog.sites;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.site.IntroduceSelf;
import io.waybill.avro.site.Introduction;
import io.waybill.avro.site.ItemPage;
import io.waybill.avro.site.ItemsSettled;
import io.waybill.avro.site.LaneId;
import io.waybill.avro.site.LanePage;
import io.waybill.avro.site.LaneState;
import io.waybill.avro.site.LinkSummaries;
import io.waybill.avro.site.LinkSummary;
import io.waybill.avro.site.ListLanes;
import io.waybill.avro.site.ListLinks;
import io.waybill.avro.site.MeetSite;
import io.waybill.avro.site.Meeting;
import io.waybill.avro.site.ReadLane;
import io.waybill.avro.site.RecordLaneReceipt;
import io.waybill.avro.site.Restored;
import io.waybill.avro.site.SendCursor;
import io.waybill.avro.site.ShowLink;
import io.waybill.avro.site.StreamPosition;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Paging;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.host.Service;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.Predicate;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Reads and writes what the log holds about the stream to each site. No method blocks unless it says so. */
public final class LinkLog {
    private static final Paging<LinkSummaries, LinkSummary> LINKS = new Paging<>(
            LinkSummaries.class,
            LinkSummaries::getLinks,
            LinkSummaries::getNext,
            summary -> summary.getLink().getSite(),
            Names::compare,
            LinkSummaries::new);

    private final Host host;
    private final Service service;
    private final long run;

    LinkLog(Host host, Service service, long run) {
        this.host = host;
        this.service = service;
        this.run = run;
    }

    public Service service() {
        return service;
    }

    public long run() {
        return run;
    }

    /** Returns an id that tells this site from any other that has had its name. */
    public String identity() {
        return host.lineage().siteId();
    }

    /** Returns the restore that made this site, or null if there was none. */
    public @Nullable Restored restored() {
        return host.lineage()
                .origin()
                .map(origin -> new Restored(origin.backedUp(), origin.restored()))
                .orElse(null);
    }

    /** Logs a command about a site, and fails if it is refused. */
    public <R extends SpecificRecord> CompletableFuture<R> report(String site, SpecificRecord command, Class<R> type) {
        return service.report(Call.NODE, Call.of(site, command))
                .thenApply(answer -> new QueryResult(0, answer).as(type));
    }

    public CompletableFuture<Introduction> introduce(String site) {
        return report(site, new IntroduceSelf(run, identity(), restored()), Introduction.class);
    }

    /** Takes in another site's introduction. This site must have made its own before. */
    public CompletableFuture<Meeting> meet(String site, Introduction theirs, boolean live) {
        return report(site, new MeetSite(theirs, identity(), restored(), live), Meeting.class);
    }

    /** Records receipts, and completes with the number of messages that have left the backlog for them. */
    public CompletableFuture<Long> record(String site, List<RecordLaneReceipt> receipts) {
        if (receipts.isEmpty()) {
            return completedFuture(0L);
        }
        return service.report(
                        Call.NODE,
                        receipts.stream().map(receipt -> Call.of(site, receipt)).toList())
                .thenCompose(answers -> {
                    List<ItemsSettled> settled = answers.stream()
                            .map(answer -> new QueryResult(0, answer).as(ItemsSettled.class))
                            .toList();
                    long messages = settled.stream()
                            .mapToLong(ItemsSettled::getMessages)
                            .sum();
                    return record(
                                    site,
                                    IntStream.range(0, receipts.size())
                                            .filter(place -> settled.get(place).getMore())
                                            .mapToObj(receipts::get)
                                            .toList())
                            .thenApply(more -> messages + more);
                });
    }

    public CompletableFuture<LinkSummary> show(String site) {
        return service.read(site, new ShowLink(), LinkSummary.class);
    }

    /** Lists, by name, every site to which a stream has been begun. */
    public CompletableFuture<List<LinkSummary>> list() {
        return listAfter("", new ArrayList<>());
    }

    /** Returns the page of a link's lanes that follows a lane, or the first for null. An empty page is the last. */
    public CompletableFuture<List<LaneState>> lanes(String site, @Nullable LaneId after) {
        return service.read(site, new ListLanes(after), LanePage.class).thenApply(LanePage::getLanes);
    }

    /** Returns the first of a link's lanes that meets a condition. */
    public CompletableFuture<Optional<LaneState>> findLane(String site, Predicate<LaneState> condition) {
        return findLane(site, condition, null);
    }

    /** Goes through all of a link's lanes. Reading the stream blocks. */
    public Stream<LaneState> allLanes(String site) {
        return Stream.iterate(
                        host.await(lanes(site, null)),
                        page -> !page.isEmpty(),
                        page -> host.await(lanes(site, page.get(page.size() - 1).getId())))
                .flatMap(List::stream);
    }

    /** Reads the first items that wait in a lane after a position, or from its start for null. */
    public CompletableFuture<ItemPage> items(String site, LaneId lane, @Nullable StreamPosition after) {
        return service.read(site, new ReadLane(new SendCursor(lane, after, Integer.MAX_VALUE)), ItemPage.class);
    }

    private CompletableFuture<Optional<LaneState>> findLane(
            String site, Predicate<LaneState> condition, @Nullable LaneId after) {
        return lanes(site, after).thenCompose(page -> {
            Optional<LaneState> found = page.stream().filter(condition).findFirst();
            return found.isPresent() || page.isEmpty()
                    ? completedFuture(found)
                    : findLane(site, condition, page.get(page.size() - 1).getId());
        });
    }

    private CompletableFuture<List<LinkSummary>> listAfter(String after, List<LinkSummary> found) {
        return service.readAll(new ListLinks(after)).thenCompose(readings -> {
            LinkSummaries page = LINKS.merge(readings, Integer.MAX_VALUE);
            found.addAll(page.getLinks());
            return page.getNext() == null ? completedFuture(found) : listAfter(page.getNext(), found);
        });
    }
}
