package io.waybill.pkg;

import io.waybill.avro.Done;
import io.waybill.avro.pkg.EntryInfo;
import io.waybill.avro.pkg.ReleaseLock;
import io.waybill.avro.site.LaneId;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.sites.RosterListener;
import io.waybill.eventlog.sites.rules.roster.SiteRights;
import io.waybill.pkg.live.MultiStepCalls;
import io.waybill.pkg.live.PackageAdmission;
import io.waybill.pkg.live.PackageRights;
import io.waybill.pkg.live.Siphon;
import io.waybill.pkg.rules.PackageTables;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.function.Predicate;

/** Sends sites the present versions of the packages that they may now read, and releases the locks of retired sites. */
final class PackageRosterListener implements RosterListener {
    private final Host host;
    private final PackageService packages;
    private final SiteNames names;
    private final Siphon siphon;
    private final PackageAdmission admission;
    private final MultiStepCalls multiStepCalls;

    PackageRosterListener(
            Host host,
            PackageService packages,
            SiteNames names,
            Siphon siphon,
            PackageAdmission admission,
            MultiStepCalls multiStepCalls) {
        this.host = host;
        this.packages = packages;
        this.names = names;
        this.siphon = siphon;
        this.admission = admission;
        this.multiStepCalls = multiStepCalls;
    }

    @Override
    public void onRightsGained(List<SiteRights> gains, boolean joined) {
        RequiredRight any = RequiredRight.somewhere(Right.READ, PackageRights.SERVICE);
        if (gains.stream().anyMatch(gain -> gain.may(any))) {
            packages.forEachEntry(page -> page.forEach(entry -> send(entry, gains, joined)));
        }
    }

    /** The parent may still read all by default, so the stream does not know that these are no longer to go. */
    @Override
    public boolean withholds(String site, LaneId lane) {
        if (!lane.getService().equals(PackageRights.SERVICE) || siphon.isSent(site, lane.getSubject(), null)) {
            return false;
        }
        return !host.await(packages.show(lane.getSubject(), false, true))
                .getManagedBy()
                .equals(site);
    }

    @Override
    public void onRetired(String site) {
        packages.forEachEntry(page -> page.stream()
                .filter(entry -> entry.getOwner() == null
                        ? entry.getLastVN() > entry.getCurVN()
                                && entry.getManagedBy().equals(names.own())
                        : site.equals(entry.getOwner().getSite()))
                .map(entry -> admission.wrap(
                        entry.getName(), UUID.randomUUID().toString(), Call.NODE, null, null, new ReleaseLock(site)))
                .forEach(call -> new QueryResult(0, host.await(multiStepCalls.run(Call.NODE, call))).as(Done.class)));
    }

    /** A version that was read before a deletion may be queued after it, so the entry is read again until it has stood still. */
    private void send(EntryInfo listed, List<SiteRights> gains, boolean joined) {
        RequiredRight need = PackageRights.toRead(listed.getName());
        List<String> gainers = gains.stream()
                .filter(gain -> gain.may(need))
                .map(SiteRights::site)
                .toList();
        EntryInfo entry = listed;
        while (!gainers.isEmpty()) {
            host.await(siphon.offer(
                    entry, gainers.stream().filter(mayLack(entry, joined)).toList()));
            EntryInfo sent = entry;
            entry = host.await(packages.show(sent.getName(), false, true));
            if (entry.getInstance() == sent.getInstance() && isDeleted(entry) == isDeleted(sent)) {
                return;
            }
        }
    }

    /**
     * A version is not sent back to where it has come from, which may not even take it, unless a new machine has that name now. Of
     * another site's package, the empty first version and the deletion are sent nowhere, since their history does not tell that.
     */
    private Predicate<String> mayLack(EntryInfo entry, boolean joined) {
        if (entry.getManagedBy().equals(names.own())) {
            return site -> true;
        }
        if (joined && !isDeleted(entry)) {
            return site -> !site.equals(entry.getManagedBy());
        }
        if (entry.getCurVN() == PackageTables.INITIAL_VN || isDeleted(entry)) {
            return site -> false;
        }
        Optional<String> source =
                host.await(packages.history(entry.getName(), entry.getCurVN() - 1)).getVersions().stream()
                        .findFirst()
                        .flatMap(version -> SiteRights.siteOf(version.getPrincipal()));
        return site -> source.isEmpty() || !(site.equals(source.get()) || site.equals(entry.getManagedBy()));
    }

    private static boolean isDeleted(EntryInfo entry) {
        return entry.getCurVN() == PackageTables.DELETED_VN;
    }
}
