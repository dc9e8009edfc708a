package io.waybill.pkg.live;

import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.Tree;
import io.waybill.avro.pkg.Consigned;
import io.waybill.avro.pkg.EntryInfo;
import io.waybill.avro.pkg.QueueRow;
import io.waybill.avro.pkg.RecordSiphoned;
import io.waybill.avro.pkg.ShowQueue;
import io.waybill.avro.pkg.SiphonQueue;
import io.waybill.avro.pkg.SiphonTo;
import io.waybill.avro.pkg.Siphoned;
import io.waybill.avro.pkg.Version;
import io.waybill.avro.pkg.Waiting;
import io.waybill.avro.site.Item;
import io.waybill.avro.site.LaneId;
import io.waybill.avro.site.LinkSummary;
import io.waybill.avro.site.RosterEntry;
import io.waybill.avro.site.SiteRole;
import io.waybill.avro.site.SourceNumbers;
import io.waybill.avro.site.StreamPosition;
import io.waybill.avro.site.WaitingItem;
import io.waybill.avro.spool.Priority;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Lists;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.sites.rules.roster.SiteRights;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * The siphon takes committed versions of packages to the sites that may read them. It hands each to the stream, where a
 * package's newer version replaces an older one that still waits.
 */
public final class Siphon {
    /**
     * Stands in the log for all sites that may read a package. They are looked up after the commit, so a site that is given
     * the right meanwhile misses nothing.
     */
    static final String READERS = "*";

    /**
     * A version names this many of the sites that it goes to. Of more, it names the writers, to which others would pass it on. It
     * names no child, which only its parent serves.
     */
    static final int MAX_REACHED = 32;

    private static final int BATCH = 32;

    /** A version has about this many bytes without its chunks. */
    private static final int WEIGHT = 1024;

    private final Host host;
    private final Supplier<Service> service;
    private final SiteService sites;
    private volatile boolean started;

    public Siphon(Host host, Supplier<Service> service, SiteService sites) {
        this.host = host;
        this.service = service;
        this.sites = sites;
    }

    static LaneId laneOf(String name) {
        return new LaneId(PackageRights.SERVICE, name, Priority.BULK);
    }

    /** Lets the queue drain. Until then it shows what had not left under an older release. */
    public void start() {
        started = true;
    }

    /** Hands a batch of queued versions to the stream, and drops those that their site may not read. */
    public CompletableFuture<SpecificRecord> drain(String key, SiphonTo task) {
        if (!started) {
            throw Problem.UNAVAILABLE.exception("the siphon has not been started yet");
        }
        return service.get()
                .read(key, new ShowQueue(task.getSite(), BATCH), SiphonQueue.class)
                .thenCompose(head -> sites.roster().refresh().thenApply(fresh -> head))
                .thenCompose(head ->
                        Futures.all(head.getQueue().stream().map(this::drain).toList()))
                .thenApply(sent ->
                        new RecordSiphoned(sent.stream().flatMap(List::stream).toList()));
    }

    /**
     * Returns whether a site that may read a package is sent it. The parent may read all by default, but that brings it only the
     * packages which it manages. The manager is null or this site's name for a package of this site.
     */
    public boolean isSent(String site, String name, @Nullable String manager) {
        SiteRights rights = sites.roster().rightsOf(site);
        return rights.role() != SiteRole.PARENT || site.equals(manager) || rights.isAllowed(PackageRights.toRead(name));
    }

    /** Sends a package's current version to those of the chosen sites that may read it. */
    public CompletableFuture<?> offer(EntryInfo entry, List<String> chosen) {
        return send(entry.getName(), List.of(versionOf(entry)), chosen, List.of(), null);
    }

    /**
     * Sends a version that has come from another site on to the readers that it has not reached. Each site's stream takes it
     * only once in this way, so it never goes round in a circle.
     */
    CompletableFuture<?> passOn(EntryInfo entry, String from, List<String> named) {
        List<String> reached =
                Lists.plus(named.stream().filter(site -> !isChild(site)).toList(), from);
        return sites.roster()
                .refresh()
                .thenCompose(fresh -> send(
                        entry.getName(),
                        List.of(versionOf(entry)),
                        Lists.minus(List.copyOf(sites.names().others()), reached),
                        reached,
                        new SourceNumbers(String.valueOf(entry.getInstance()), 0L, List.of((long) entry.getCurVN()))));
    }

    /** Returns a row of the service's own queue as one for each site that it will go to. */
    public Stream<QueueRow> bySite(QueueRow row) {
        return readersAmong(sitesFor(row), row.getName(), row.getVersions()).stream()
                .map(site -> QueueRow.newBuilder(row).setSite(site).build());
    }

    /** Goes through the packages that wait in the streams, and blocks. Without {@code versions}, their rows leave those out. */
    public Stream<QueueRow> waiting(boolean versions) {
        return host.await(sites.log().list()).stream()
                .map(LinkSummary::getLink)
                .filter(link -> link.getOthers() > 0)
                .flatMap(link -> sites.log()
                        .allLanes(link.getSite())
                        .filter(lane -> lane.getHead() != null
                                && lane.getId().getService().equals(PackageRights.SERVICE))
                        .map(lane -> new QueueRow(
                                link.getSite(),
                                lane.getId().getSubject(),
                                lane.getHead().getTime(),
                                versions ? versionsIn(link.getSite(), lane.getId()) : List.of())));
    }

    private CompletableFuture<List<Siphoned>> drain(QueueRow row) {
        return send(row.getName(), row.getVersions(), sitesFor(row), List.of(), null)
                .thenApply(queued -> row.getVersions().stream()
                        .map(waiting -> new Siphoned(row.getSite(), row.getName(), waiting.getVersion(), null))
                        .toList());
    }

    private Collection<String> sitesFor(QueueRow row) {
        return row.getSite().equals(READERS) ? sites.names().others() : List.of(row.getSite());
    }

    private CompletableFuture<?> send(
            String name,
            List<Waiting> versions,
            Collection<String> chosen,
            List<String> earlier,
            @Nullable SourceNumbers once) {
        List<String> peers = Stream.concat(
                        sites.names().listed().stream(), sites.roster().parent().map(RosterEntry::getWho).stream())
                .toList();
        List<String> readers = readersAmong(peers, name, versions);
        Stream<String> named = readers.stream()
                .filter(site -> earlier.size() + readers.size() <= MAX_REACHED
                        || sites.roster().rightsOf(site).may(PackageRights.toWrite(name)));
        List<String> reached = Stream.concat(earlier.stream(), named)
                .filter(site -> !isChild(site))
                .distinct()
                .limit(MAX_REACHED)
                .toList();
        return sites.sendToEach(
                readersAmong(chosen, name, versions),
                laneOf(name),
                versions.stream().map(waiting -> itemOf(name, waiting, reached)).toList(),
                once);
    }

    private List<String> readersAmong(Collection<String> candidates, String name, List<Waiting> versions) {
        return candidates.stream()
                .filter(sites.names().others()::contains)
                .filter(site -> sites.roster().rightsOf(site).may(PackageRights.toRead(name))
                        && versions.stream().anyMatch(waiting -> isSent(site, name, waiting.getManagedBy())))
                .toList();
    }

    private boolean isChild(String site) {
        return sites.roster().entry(site).getRole() == SiteRole.CHILD;
    }

    private static Waiting versionOf(EntryInfo entry) {
        return new Waiting(
                new Version(entry.getInstance(), entry.getCurVN()), entry.getManagedBy(), entry.getContent());
    }

    /** Versions replace one another only within an instance, so a package that is created again never overtakes its deletion. */
    private Item itemOf(String name, Waiting waiting, List<String> reached) {
        Tree content = waiting.getContent();
        Version version = waiting.getVersion();
        return Item.newBuilder()
                .setBody(new Consigned(
                        name,
                        version,
                        requireNonNullElse(waiting.getManagedBy(), sites.names().own()),
                        content,
                        reached))
                .setWeight(WEIGHT)
                .setChunkBytes(content == null ? 0 : content.getManifest().getSize() + content.getBytes())
                .setReplaces(String.valueOf(version.getInstance()))
                .setRank(version.getNumber())
                .build();
    }

    private List<Waiting> versionsIn(String site, LaneId lane) {
        List<Waiting> versions = new ArrayList<>();
        for (List<WaitingItem> page = itemsAfter(site, lane, null);
                !page.isEmpty();
                page = itemsAfter(site, lane, page.get(page.size() - 1).getPosition())) {
            for (WaitingItem waiting : page) {
                Consigned version = (Consigned) waiting.getItem().getBody();
                String manager = version.getManagedBy();
                versions.add(new Waiting(
                        version.getVersion(),
                        manager.equals(sites.names().own()) ? null : manager,
                        version.getContent()));
            }
        }
        return versions;
    }

    private List<WaitingItem> itemsAfter(String site, LaneId lane, @Nullable StreamPosition after) {
        return host.await(sites.log().items(site, lane, after)).getRuns().stream()
                .flatMap(run -> run.getItems().stream())
                .toList();
    }
}
