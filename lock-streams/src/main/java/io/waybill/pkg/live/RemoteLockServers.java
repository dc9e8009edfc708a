package io.waybill.pkg.live;

import static io.waybill.pkg.rules.PackageProblems.LOCK_CONFLICT;
import static io.waybill.pkg.rules.PackageProblems.NAME_IN_USE;
import static io.waybill.pkg.rules.PackageProblems.REMOTE_DOWN;
import static io.waybill.pkg.rules.PackageProblems.REMOTE_PROBLEM;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Refusal;
import io.waybill.avro.RefusalKind;
import io.waybill.avro.pkg.CreateCheck;
import io.waybill.avro.site.RosterEntry;
import io.waybill.avro.site.SiteRole;
import io.waybill.avro.site.SiteState;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.sites.SiteService;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;

/** Calls the lock servers (package services) of other sites. */
public final class RemoteLockServers {
    private final SiteService sites;

    public RemoteLockServers(SiteService sites) {
        this.sites = sites;
    }

    /** Completes with the site's reply unchanged, or with a refusal if the link fails. */
    CompletableFuture<SpecificRecord> call(String site, SpecificRecord request) {
        return sites.call(site, request).exceptionally(RefusedException::refusalOf);
    }

    /** Calls a site for a user. Every refusal but a lock conflict is wrapped, to show that it came from that site. */
    public CompletableFuture<SpecificRecord> ask(String site, SpecificRecord request) {
        if (sites.roster().isRetired(site)) {
            return completedFuture(REMOTE_PROBLEM.refusal(
                    "%s has been retired; give its packages another manager with waybill pkg admin set-entry --managed-by",
                    site));
        }
        return call(site, request)
                .thenApply(reply ->
                        reply instanceof Refusal refusal && !LOCK_CONFLICT.is(refusal) ? wrap(site, refusal) : reply);
    }

    /** Asks the sites that may write a package whether it may be created, and completes with the first objection. */
    CompletableFuture<Optional<Refusal>> objectionTo(String name) {
        return sites.roster()
                .refresh()
                .thenCompose(fresh -> objectionOf(
                        sites.roster().holdersOf(PackageRights.toWrite(name)).stream()
                                .filter(this::isAsked)
                                .toList(),
                        name));
    }

    /** The parent is never asked, so that a vessel can create a package while it is away. */
    private boolean isAsked(String site) {
        RosterEntry entry = sites.roster().entry(site);
        return entry.getRole() != SiteRole.PARENT && entry.getState() == SiteState.JOINED;
    }

    private CompletableFuture<Optional<Refusal>> objectionOf(List<String> asked, String name) {
        return Futures.all(asked.stream()
                        .map(site -> call(site, new CreateCheck(name))
                                .thenApply(reply -> Optional.of(reply)
                                        .filter(Refusal.class::isInstance)
                                        .map(Refusal.class::cast)
                                        .map(refusal -> objection(site, refusal))))
                        .toList())
                .thenApply(replies -> replies.stream().flatMap(Optional::stream).findFirst());
    }

    private static Refusal objection(String site, Refusal refusal) {
        Refusal wrapped = wrap(site, refusal);
        return NAME_IN_USE.is(refusal)
                ? NAME_IN_USE.refusal("%s at %s", refusal.getMessage(), site)
                : new Refusal(
                        wrapped.getError(),
                        wrapped.getKind(),
                        wrapped.getMessage() + ", or go without the remote check (--no-remote-check)");
    }

    private static Refusal wrap(String site, Refusal refusal) {
        return refusal.getKind() == RefusalKind.UNAVAILABLE
                ? REMOTE_DOWN.refusal("no answer from %s (%s); try again later", site, refusal.getMessage())
                : REMOTE_PROBLEM.refusal("%s says %s: %s", site, refusal.getError(), refusal.getMessage());
    }
}
