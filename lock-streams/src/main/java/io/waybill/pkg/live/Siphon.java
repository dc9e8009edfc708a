package io.waybill.pkg.live;

import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Done;
import io.waybill.avro.Refusal;
import io.waybill.avro.RefusalKind;
import io.waybill.avro.pkg.Consigned;
import io.waybill.avro.pkg.QueueRow;
import io.waybill.avro.pkg.ReceiveVersion;
import io.waybill.avro.pkg.RecordSiphoned;
import io.waybill.avro.pkg.ShowQueue;
import io.waybill.avro.pkg.SiphonQueue;
import io.waybill.avro.pkg.SiphonTo;
import io.waybill.avro.pkg.Siphoned;
import io.waybill.avro.pkg.Waiting;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.ConcurrencyLimiter;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.sites.SiteNames;
import io.waybill.eventlog.sites.Sites;
import io.waybill.eventlog.trees.PackageNames;
import io.waybill.pkg.rules.PackageProblems;
import io.waybill.pkg.rules.PackageTables;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The siphon sends committed package versions to other sites, and receives theirs. The receiver pulls missing chunks. */
public final class Siphon {
    private static final Logger LOG = LoggerFactory.getLogger(Siphon.class);
    private static final int BATCH = 32;
    /** This limit leaves most of a link's concurrent calls to callers who are waiting. */
    private static final int OFFERS_AT_ONCE = 8;

    private final Service service;
    private final Sites sites;
    private final RemoteLockServers remoteServers;
    private final MultiStepCalls multiStepCalls;
    private final PackageAdmission admission;
    private final ContentVerifier verifier;
    private final Map<String, ConcurrencyLimiter> offers = new ConcurrentHashMap<>();

    public Siphon(
            Service service,
            Sites sites,
            MultiStepCalls multiStepCalls,
            PackageAdmission admission,
            ContentVerifier verifier) {
        this.service = service;
        this.sites = sites;
        this.multiStepCalls = multiStepCalls;
        this.admission = admission;
        this.verifier = verifier;
        remoteServers = new RemoteLockServers(sites);
    }

    /** Offers a batch of queued versions to a site. Fails, and so is retried later, if none got a final answer. */
    public CompletableFuture<SpecificRecord> drain(String key, SiphonTo task) {
        return service.read(key, new ShowQueue(task.getSite(), BATCH, ""), SiphonQueue.class)
                .thenCompose(head ->
                        Futures.all(head.getQueue().stream().map(this::offer).toList()))
                .thenApply(results -> {
                    List<Siphoned> settled = results.stream()
                            .filter(result -> result.getRefusal() == null || !isRetriable(result.getRefusal()))
                            .toList();
                    if (settled.isEmpty() && !results.isEmpty()) {
                        throw new RefusedException(results.get(0).getRefusal());
                    }
                    settled.stream()
                            .filter(result -> result.getRefusal() != null)
                            .forEach(result -> LOG.warn(
                                    "{} refused {}: {}",
                                    result.getSite(),
                                    result.getName(),
                                    result.getRefusal().getMessage()));
                    return new RecordSiphoned(settled);
                });
    }

    /** Pulls and commits a version that another site offers (a Consigned). Completes with Done or a refusal. */
    public CompletableFuture<SpecificRecord> receive(String site, Consigned given) {
        String name = PackageNames.pkg(given.getName());
        given.setManagedBy(SiteNames.check(given.getManagedBy()));
        if (given.getVersion().getNumber() < PackageTables.INITIAL_VN) {
            throw Problem.BAD_PARAMETER.exception(
                    "%d is not a version", given.getVersion().getNumber());
        }
        String principal = "site " + site;
        CompletableFuture<?> pulled =
                given.getContent() == null ? completedFuture(null) : verifier.pull(given.getContent(), sites, site);
        return pulled.thenCompose(whole -> multiStepCalls.run(
                        principal,
                        admission.wrap(
                                name, UUID.randomUUID().toString(), principal, site, null, new ReceiveVersion(given))))
                .thenApply(answer -> answer instanceof Refusal ? answer : new Done());
    }

    public Consigned consign(String name, Waiting waiting) {
        return new Consigned(
                name,
                waiting.getVersion(),
                requireNonNullElse(waiting.getManagedBy(), sites.names().own()),
                waiting.getContent());
    }

    private CompletableFuture<Siphoned> offer(QueueRow row) {
        Waiting head = row.getVersions().get(0);
        Consigned consigned = consign(row.getName(), head);
        return offers.computeIfAbsent(row.getSite(), site -> new ConcurrencyLimiter(OFFERS_AT_ONCE))
                .submit(() -> remoteServers.call(row.getSite(), consigned))
                .thenApply(reply -> new Siphoned(
                        row.getSite(),
                        row.getName(),
                        head.getVersion(),
                        reply instanceof Refusal refusal ? refusal : null));
    }

    /** A refusal by the rules is final. A failure of the link, the site or its replicas is worth a retry. */
    private static boolean isRetriable(Refusal refusal) {
        return refusal.getKind() == RefusalKind.UNAVAILABLE
                || refusal.getKind() == RefusalKind.FAULT
                || Stream.of(PackageProblems.COMMIT_FAILED, PackageProblems.NO_REPLICAS, PackageProblems.NAME_IN_USE)
                        .anyMatch(problem -> problem.is(refusal));
    }
}
