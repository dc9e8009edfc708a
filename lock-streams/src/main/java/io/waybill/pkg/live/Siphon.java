package io.waybill.pkg.live;

import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Done;
import io.waybill.avro.Refusal;
import io.waybill.avro.Tree;
import io.waybill.avro.pkg.Consigned;
import io.waybill.avro.pkg.QueueRow;
import io.waybill.avro.pkg.ReceiveVersion;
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
import io.waybill.avro.site.StreamPosition;
import io.waybill.avro.site.WaitingItem;
import io.waybill.avro.spool.Priority;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.sites.RepeatableEffect;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.trees.PackageNames;
import io.waybill.eventlog.trees.ReplicaProblems;
import io.waybill.pkg.rules.PackageProblems;
import io.waybill.pkg.rules.PackageRulebook;
import io.waybill.pkg.rules.PackageTables;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The siphon takes committed versions of packages to other sites. It hands each to the stream, where a package's newer version
 * replaces an older one that still waits, and it commits the versions that the stream brings.
 */
public final class Siphon implements RepeatableEffect<Consigned> {
    public static final String SERVICE = PackageRulebook.RULES.name();

    private static final Logger LOG = LoggerFactory.getLogger(Siphon.class);
    private static final int BATCH = 32;

    /** A version has about this many bytes without its chunks. */
    private static final int WEIGHT = 1024;

    private final Host host;
    private final Service service;
    private final SiteService sites;
    private final MultiStepCalls multiStepCalls;
    private final PackageAdmission admission;
    private final ContentVerifier verifier;

    public Siphon(
            Host host,
            Service service,
            SiteService sites,
            MultiStepCalls multiStepCalls,
            PackageAdmission admission,
            ContentVerifier verifier) {
        this.host = host;
        this.service = service;
        this.sites = sites;
        this.multiStepCalls = multiStepCalls;
        this.admission = admission;
        this.verifier = verifier;
    }

    static LaneId laneOf(String name) {
        return new LaneId(SERVICE, name, Priority.BULK);
    }

    /** Hands a batch of the versions that are queued for a site to the stream. */
    public CompletableFuture<SpecificRecord> drain(String key, SiphonTo task) {
        return service.read(key, new ShowQueue(task.getSite(), BATCH), SiphonQueue.class)
                .thenCompose(head ->
                        Futures.all(head.getQueue().stream().map(this::send).toList()))
                .thenApply(sent ->
                        new RecordSiphoned(sent.stream().flatMap(List::stream).toList()));
    }

    /** Goes through the packages that wait for other sites, and blocks. Without {@code versions}, their rows leave those out. */
    public Stream<QueueRow> waiting(boolean versions) {
        return host.await(sites.log().list()).stream()
                .map(LinkSummary::getLink)
                .filter(link -> link.getOthers() > 0)
                .flatMap(link -> sites.log()
                        .allLanes(link.getSite())
                        .filter(lane -> lane.getHead() != null
                                && lane.getId().getService().equals(SERVICE))
                        .map(lane -> new QueueRow(
                                link.getSite(),
                                lane.getId().getSubject(),
                                lane.getHead().getTime(),
                                versions ? versionsIn(link.getSite(), lane.getId()) : List.of())));
    }

    @Override
    public void check(String site, LaneId lane, Consigned given) {
        if (!PackageNames.pkg(given.getName()).equals(lane.getSubject())
                || !given.getName().equals(lane.getSubject())) {
            throw Problem.BAD_NAME.exception(
                    "a version of %s has come as one of %s", given.getName(), lane.getSubject());
        }
        given.setManagedBy(SiteNames.check(given.getManagedBy()));
        if (given.getVersion().getNumber() < PackageTables.INITIAL_VN) {
            throw Problem.BAD_PARAMETER.exception(
                    "%d is not a version", given.getVersion().getNumber());
        }
    }

    /** A version that can never be taken counts as done. Any other that is refused waits at its sender, with the reason. */
    @Override
    public CompletableFuture<SpecificRecord> apply(String site, Consigned given) {
        return commit(site, given).thenApply(answer -> {
            if (answer instanceof Refusal refusal && isFinal(refusal, given)) {
                LOG.info(
                        "Passed over version {} of {} from {}: {}",
                        given.getVersion().getNumber(),
                        given.getName(),
                        site,
                        refusal.getMessage());
                return new Done();
            }
            return answer;
        });
    }

    /** Commits a version from another site, whose chunks this site has. */
    CompletableFuture<SpecificRecord> commit(String site, Consigned given) {
        String principal = SiteService.principalOf(site);
        CompletableFuture<?> verified =
                given.getContent() == null ? completedFuture(null) : verifier.check(given.getContent());
        return verified.thenCompose(whole -> multiStepCalls.run(
                principal,
                admission.wrap(
                        given.getName(),
                        UUID.randomUUID().toString(),
                        principal,
                        site,
                        null,
                        new ReceiveVersion(given))));
    }

    private static boolean isFinal(Refusal refusal, Consigned given) {
        return Stream.of(ReplicaProblems.STALE_VERSION, PackageProblems.BAD_VERSION_STAMP, PackageProblems.NOT_MANAGED)
                        .anyMatch(problem -> problem.is(refusal))
                || (PackageProblems.MULTIPLY_MANAGED.is(refusal)
                        && given.getVersion().getNumber() == PackageTables.DELETED_VN);
    }

    private CompletableFuture<List<Siphoned>> send(QueueRow row) {
        return sites.send(
                        row.getSite(),
                        laneOf(row.getName()),
                        row.getVersions().stream()
                                .map(waiting -> itemOf(row.getName(), waiting))
                                .toList(),
                        null)
                .thenApply(queued -> row.getVersions().stream()
                        .map(waiting -> new Siphoned(row.getSite(), row.getName(), waiting.getVersion(), null))
                        .toList());
    }

    /** Versions replace one another only within an instance, so a package that is created again never overtakes its deletion. */
    private Item itemOf(String name, Waiting waiting) {
        Tree content = waiting.getContent();
        Version version = waiting.getVersion();
        return Item.newBuilder()
                .setBody(new Consigned(
                        name,
                        version,
                        requireNonNullElse(waiting.getManagedBy(), sites.names().own()),
                        content))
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
