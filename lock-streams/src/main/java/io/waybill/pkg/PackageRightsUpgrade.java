package io.waybill.pkg;

import io.waybill.avro.pkg.EntryInfo;
import io.waybill.avro.pkg.QueueRow;
import io.waybill.avro.pkg.ShowQueue;
import io.waybill.avro.pkg.SiphonDequeued;
import io.waybill.avro.pkg.SiphonQueue;
import io.waybill.avro.pkg.VersionCommitted;
import io.waybill.avro.site.AllowSite;
import io.waybill.avro.site.LinkState;
import io.waybill.avro.site.LinkSummary;
import io.waybill.avro.token.Privilege;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.access.Privileges;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.sites.Roster;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.sites.rules.roster.RosterRulebook;
import io.waybill.eventlog.sites.rules.roster.SiteRights;
import io.waybill.eventlog.trees.PackageNames;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.pkg.live.PackageRights;
import io.waybill.pkg.rules.PackageTables;
import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.atomic.AtomicBoolean;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Allows each linked site, once, to write in the directories in which it has exchanged packages with this one under a
 * release that had no rights for sites. The work blocks, and may be repeated by any node until it has ended.
 */
final class PackageRightsUpgrade {
    private static final Logger LOG = LoggerFactory.getLogger(PackageRightsUpgrade.class);

    private final Host host;
    private final PackageService packages;
    private final SiteService sites;
    private final Map<String, Set<String>> dirsBySite = new HashMap<>();

    /** Has the older release's queue for each site and key that has been read. */
    private final Map<List<String>, List<QueueRow>> waiting = new HashMap<>();

    PackageRightsUpgrade(Host host, PackageService packages, SiteService sites) {
        this.host = host;
        this.packages = packages;
        this.sites = sites;
    }

    void run() {
        Roster roster = sites.roster();
        if (sites.names().listed().isEmpty() || host.await(roster.refresh().thenApply(fresh -> roster.isUpgraded()))) {
            return;
        }
        List<String> reached = host.await(sites.log().list()).stream()
                .map(LinkSummary::getLink)
                .filter(link -> link.getAdopted() != null && link.getTraffic().getReceivedBytes() > 0)
                .map(LinkState::getSite)
                .toList();
        AtomicBoolean any = new AtomicBoolean();
        packages.forEachEntry(page -> page.forEach(entry -> {
            any.set(true);
            noteEntry(entry, reached);
        }));
        if (any.get()) {
            noteHistory();
        }
        sites.names().listed().stream()
                .filter(site -> roster.admits(site, null))
                .forEach(this::allow);
        host.await(roster.endUpgrade());
    }

    /**
     * The history may have been pruned. But an older release sent each of its own packages to every site whose link had been up, so
     * such a package has gone there unless all its versions still wait. It passed on no package of another site.
     */
    private void noteEntry(EntryInfo entry, List<String> reached) {
        String name = entry.getName();
        note(entry.getManagedBy(), name);
        if (entry.getCurVN() != PackageTables.DELETED_VN
                && entry.getManagedBy().equals(sites.names().own())) {
            reached.stream()
                    .filter(site -> waitingSince(site, name)
                            .map(since -> hasVersionBefore(name, since))
                            .orElse(true))
                    .forEach(site -> note(site, name));
        }
    }

    private Optional<Instant> waitingSince(String site, String name) {
        ShowQueue all = new ShowQueue(site, Integer.MAX_VALUE);
        return waiting
                .computeIfAbsent(
                        List.of(site, PackageNames.keyOf(name)),
                        absent -> host.await(packages.service().read(PackageNames.keyOf(name), all, SiphonQueue.class))
                                .getQueue())
                .stream()
                .filter(row -> row.getName().equals(name))
                .map(QueueRow::getSince)
                .findFirst();
    }

    private boolean hasVersionBefore(String name, Instant time) {
        return host.await(packages.history(name, 0)).getVersions().stream()
                .anyMatch(version -> version.getTime().isBefore(time));
    }

    private void noteHistory() {
        packages.service().audit().forEach(null, event -> {
            if (event.payload() instanceof SiphonDequeued sent
                    && sent.getResult().getRefusal() == null) {
                note(sent.getResult().getSite(), sent.getName());
            } else if (event.payload() instanceof VersionCommitted committed) {
                SiteRights.siteOf(committed.getPrincipal()).ifPresent(site -> note(site, committed.getName()));
            }
        });
    }

    private void note(String site, String name) {
        dirsBySite
                .computeIfAbsent(site, absent -> new TreeSet<>(Names::compare))
                .add(TreePaths.parentOf(name));
    }

    private void allow(String site) {
        List<String> all = dirsBySite.getOrDefault(site, Set.of()).stream()
                .map(dir -> Privileges.format(new Privilege(Right.WRITE, PackageRights.SERVICE, dir + "/")))
                .toList();
        List<String> given = all.subList(0, Math.min(all.size(), RosterRulebook.MAX_PRIVILEGES));
        if (!given.isEmpty()) {
            host.await(sites.roster().record(Call.NODE, site, new AllowSite(given)));
            LOG.info(
                    "{} is allowed the {} directories in which it has exchanged packages; see waybill site show",
                    site,
                    given.size());
        }
        if (given.size() < all.size()) {
            LOG.warn(
                    "{} has exchanged packages in {} more directories; allow it those with shorter prefixes",
                    site,
                    all.size() - given.size());
        }
    }
}
