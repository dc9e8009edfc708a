package io.waybill.pkg;

import static io.waybill.pkg.live.PackageRights.toRead;
import static io.waybill.pkg.live.PackageRights.toWrite;
import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Done;
import io.waybill.avro.pkg.AskForVersion;
import io.waybill.avro.pkg.BreakRights;
import io.waybill.avro.pkg.CreateCheck;
import io.waybill.avro.pkg.DirList;
import io.waybill.avro.pkg.EntryInfo;
import io.waybill.avro.pkg.EntryList;
import io.waybill.avro.pkg.Forwarded;
import io.waybill.avro.pkg.ListDirs;
import io.waybill.avro.pkg.ListEntries;
import io.waybill.avro.pkg.ShowEntry;
import io.waybill.avro.pkg.UnlockPackage;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.sites.rules.roster.SiteRights;
import io.waybill.eventlog.trees.PackageNames;
import io.waybill.pkg.live.MultiStepCalls;
import io.waybill.pkg.live.PackageAdmission;
import io.waybill.pkg.live.Siphon;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;

/** Answers the calls of other sites' package services, each within the rights of its site. */
final class SiteCallServer {
    private final PackageService packages;
    private final PackageAdmission admission;
    private final MultiStepCalls multiStepCalls;
    private final Siphon siphon;

    SiteCallServer(PackageService packages, PackageAdmission admission, MultiStepCalls multiStepCalls, Siphon siphon) {
        this.packages = packages;
        this.admission = admission;
        this.multiStepCalls = multiStepCalls;
        this.siphon = siphon;
    }

    void registerWith(SiteService sites) {
        sites.serve(Forwarded.class, this::runForwarded);
        sites.serve(CreateCheck.class, this::createCheck);
        sites.serve(ShowEntry.class, (caller, show) -> show(caller, show.getName(), show.getDeletedToo()));
        sites.serve(ListEntries.class, this::list);
        sites.serve(ListDirs.class, this::dirs);
        sites.serve(
                AskForVersion.class,
                (caller, ask) -> show(caller, ask.getName(), false).thenCompose(entry -> offer(caller, entry)));
    }

    private CompletableFuture<Done> offer(SiteRights caller, EntryInfo entry) {
        if (!siphon.isSent(caller.site(), entry.getName(), entry.getManagedBy())) {
            SiteRights.only(caller.site(), caller.allowed()).require(toRead(entry.getName()));
        }
        return siphon.offer(entry, List.of(caller.site())).thenApply(queued -> new Done());
    }

    /** A site may break a lock that is held from there. Only one that administers the package may break any other. */
    private CompletableFuture<SpecificRecord> runForwarded(SiteRights caller, Forwarded call) {
        String site = caller.site();
        String name = PackageNames.pkg(call.getName());
        boolean breaksAny =
                call.getCommand() instanceof UnlockPackage unlock && unlock.getBreakRights() == BreakRights.ANY_SITE;
        caller.require(breaksAny ? toWrite(name).raisedTo(Right.ADMIN) : toWrite(name));
        String principal = Names.check("a principal", call.getPrincipal());
        String requestId =
                site + "\t" + Names.check("a request id", call.getRequestId().replace('\t', ' '), 2 * Names.MAX_BYTES);
        return multiStepCalls.run(
                principal + " at " + site,
                admission.wrap(name, requestId, principal, site, call.getVersion(), admission.checked((SpecificRecord)
                        call.getCommand())));
    }

    /** A site is not told whether a name that it may not read is in use. */
    private CompletableFuture<Done> createCheck(SiteRights caller, CreateCheck check) {
        String name = PackageNames.pkg(check.getName());
        return caller.may(toRead(name)) ? packages.createCheck(name) : completedFuture(new Done());
    }

    private CompletableFuture<EntryInfo> show(SiteRights caller, String given, boolean deletedToo) {
        String name = PackageNames.pkg(given);
        caller.require(toRead(name));
        return packages.show(name, false, deletedToo);
    }

    private CompletableFuture<EntryList> list(SiteRights caller, ListEntries query) {
        if (query.getDir() != null && !caller.mayPartly(toRead(query.getDir()))) {
            caller.require(toRead(query.getDir()));
        }
        return PackageService.ENTRIES.visible(
                requireNonNullElse(query.getAfter(), ""),
                after -> packages.list(
                        SiteNames.LOCAL,
                        ListEntries.newBuilder(query)
                                .setAfter(after.isEmpty() ? null : after)
                                .build()),
                name -> caller.may(toRead(name)));
    }

    private CompletableFuture<DirList> dirs(SiteRights caller, ListDirs query) {
        return PackageService.DIRS.visible(
                query.getAfter(), after -> packages.dirs(SiteNames.LOCAL, after), dir -> caller.mayPartly(toRead(dir)));
    }
}
