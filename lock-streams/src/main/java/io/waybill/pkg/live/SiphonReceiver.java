package io.waybill.pkg.live;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Done;
import io.waybill.avro.Refusal;
import io.waybill.avro.pkg.Consigned;
import io.waybill.avro.pkg.EntryInfo;
import io.waybill.avro.pkg.ReceiveVersion;
import io.waybill.avro.pkg.ShowEntry;
import io.waybill.avro.pkg.Version;
import io.waybill.avro.site.LaneId;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.sites.RepeatableEffect;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.sites.rules.roster.SiteRights;
import io.waybill.eventlog.trees.PackageNames;
import io.waybill.eventlog.trees.ReplicaProblems;
import io.waybill.pkg.rules.PackageProblems;
import io.waybill.pkg.rules.PackageTables;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Commits the versions of packages that the stream brings, and passes them on to the other sites that may read them. */
public final class SiphonReceiver implements RepeatableEffect<Consigned> {
    private static final Logger LOG = LoggerFactory.getLogger(SiphonReceiver.class);

    private final Service service;
    private final SiteService sites;
    private final Siphon siphon;
    private final MultiStepCalls multiStepCalls;
    private final PackageAdmission admission;
    private final ContentVerifier verifier;

    public SiphonReceiver(
            Service service,
            SiteService sites,
            Siphon siphon,
            MultiStepCalls multiStepCalls,
            PackageAdmission admission,
            ContentVerifier verifier) {
        this.service = service;
        this.sites = sites;
        this.siphon = siphon;
        this.multiStepCalls = multiStepCalls;
        this.admission = admission;
        this.verifier = verifier;
    }

    @Override
    public void check(LaneId lane, Consigned given) {
        if (!PackageNames.pkg(given.getName()).equals(lane.getSubject())
                || !given.getName().equals(lane.getSubject())) {
            throw Problem.BAD_NAME.exception(
                    "a version of %s has come as one of %s", given.getName(), lane.getSubject());
        }
        given.setManagedBy(SiteNames.check(given.getManagedBy()));
        given.setReached(given.getReached().stream()
                .limit(Siphon.MAX_REACHED)
                .map(SiteNames::check)
                .toList());
        if (given.getVersion().getNumber() < PackageTables.INITIAL_VN) {
            throw Problem.BAD_PARAMETER.exception(
                    "%d is not a version", given.getVersion().getNumber());
        }
    }

    /** A version that can never be taken counts as done. Any other that is refused waits at its sender, with the reason. */
    @Override
    public CompletableFuture<SpecificRecord> apply(String site, Consigned given) {
        return take(site, given).thenApply(answer -> {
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

    /** Commits a version and passes it on, or completes with the reason why it was not taken. */
    CompletableFuture<SpecificRecord> take(String site, Consigned given) {
        if (given.getVersion().getNumber() == PackageTables.DELETED_VN && !speaksForManager(site, given)) {
            return completedFuture(PackageProblems.NOT_MANAGED.refusal(
                    "only %s can delete %s", given.getManagedBy(), given.getName()));
        }
        return commit(site, given)
                .thenCompose(
                        answer -> answer instanceof Refusal refusal && PackageProblems.BAD_VERSION_STAMP.is(refusal)
                                ? replaceInstance(site, given, refusal)
                                : completedFuture(answer))
                .thenCompose(answer -> answer instanceof Refusal
                        ? completedFuture(answer)
                        : passOn(site, given).thenApply(sent -> answer));
    }

    /** Only the manager ends a package's life. Another site is believed about that if the manager cannot say so itself. */
    private boolean speaksForManager(String site, Consigned given) {
        String manager = given.getManagedBy();
        return manager.equals(site)
                || !sites.names().others().contains(manager)
                || !sites.roster().rightsOf(manager).may(PackageRights.toWrite(given.getName()));
    }

    /** A package that its manager has created again replaces the copy here, whose deletion this site was not allowed to see. */
    private CompletableFuture<SpecificRecord> replaceInstance(String site, Consigned given, Refusal refusal) {
        if (!speaksForManager(site, given) || given.getVersion().getNumber() == PackageTables.DELETED_VN) {
            return completedFuture(refusal);
        }
        return show(given.getName())
                .thenApply(reading -> reading.as(EntryInfo.class).getInstance())
                .thenCompose(instance -> commit(
                        site,
                        new Consigned(
                                given.getName(),
                                new Version(instance, PackageTables.DELETED_VN),
                                given.getManagedBy(),
                                null,
                                List.of())))
                .thenCompose(deleted -> deleted instanceof Refusal ? completedFuture(deleted) : commit(site, given));
    }

    /** What goes on is this site's own entry, since a version that it had already was not compared with the sender's. */
    private CompletableFuture<?> passOn(String site, Consigned given) {
        return show(given.getName())
                .thenCompose(reading -> reading.result() instanceof EntryInfo entry
                                && given.getVersion().equals(new Version(entry.getInstance(), entry.getCurVN()))
                        ? siphon.passOn(entry, site, given.getReached()).thenApply(sent -> true)
                        : completedFuture(false));
    }

    private CompletableFuture<QueryResult> show(String name) {
        return service.read(
                PackageNames.keyOf(name), new ShowEntry(name, sites.names().own(), true));
    }

    private CompletableFuture<SpecificRecord> commit(String site, Consigned given) {
        String principal = SiteRights.principalOf(site);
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
}
