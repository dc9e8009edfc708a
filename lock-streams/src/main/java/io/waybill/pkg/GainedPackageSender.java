package io.waybill.pkg;

import io.waybill.avro.pkg.EntryInfo;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.sites.rules.roster.SiteRights;
import io.waybill.pkg.live.PackageRights;
import io.waybill.pkg.live.Siphon;
import io.waybill.pkg.rules.PackageTables;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Collectors;

/** Sends sites the present versions of the packages that they have just been allowed to read. The work blocks. */
final class GainedPackageSender {
    private final Host host;
    private final PackageService packages;
    private final Siphon siphon;
    private final String ownSite;

    GainedPackageSender(Host host, PackageService packages, Siphon siphon, String ownSite) {
        this.host = host;
        this.packages = packages;
        this.siphon = siphon;
        this.ownSite = ownSite;
    }

    void send(List<SiteRights> gains) {
        RequiredRight any = RequiredRight.somewhere(Right.READ, PackageRights.SERVICE);
        if (gains.stream().anyMatch(gain -> gain.may(any))) {
            packages.forEachEntry(page -> page.forEach(entry -> send(entry, gains)));
        }
    }

    /** A version that was read before a deletion may be queued after it, so the entry is read again until it has stood still. */
    private void send(EntryInfo listed, List<SiteRights> gains) {
        RequiredRight need = PackageRights.toRead(listed.getName());
        Set<String> gainers = gains.stream()
                .filter(gain -> gain.may(need))
                .map(SiteRights::site)
                .collect(Collectors.toSet());
        EntryInfo entry = listed;
        while (!gainers.isEmpty()) {
            host.await(siphon.offer(entry, mayLack(entry).and(gainers::contains)));
            EntryInfo sent = entry;
            entry = host.await(packages.show(sent.getName(), false, true));
            if (entry.getInstance() == sent.getInstance() && isDeleted(entry) == isDeleted(sent)) {
                return;
            }
        }
    }

    /**
     * A version is not sent back to where it has come from, which may not even take it. Of another site's package, the empty first
     * version and the deletion are sent nowhere, since their history does not tell that.
     */
    private Predicate<String> mayLack(EntryInfo entry) {
        if (entry.getManagedBy().equals(ownSite)) {
            return site -> true;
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
