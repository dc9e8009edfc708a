package io.waybill.pkg.live;

import io.waybill.avro.Refusal;
import io.waybill.avro.Tree;
import io.waybill.avro.pkg.AskForVersion;
import io.waybill.avro.pkg.Consigned;
import io.waybill.avro.pkg.EntryInfo;
import io.waybill.avro.pkg.EntryList;
import io.waybill.avro.pkg.Finding;
import io.waybill.avro.pkg.Findings;
import io.waybill.avro.pkg.ListEntries;
import io.waybill.avro.pkg.ShowEntry;
import io.waybill.avro.pkg.Version;
import io.waybill.avro.site.SiteRole;
import io.waybill.avro.site.SiteState;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.sites.Roster;
import io.waybill.eventlog.sites.SiteDirectory;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.trees.PackageNames;
import io.waybill.pkg.rules.PackageProblems;
import io.waybill.pkg.rules.PackageTables;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Compares this site's entries with those that each other site may write, and asks for the versions that it has missed. A pass blocks. */
public final class RepairPass {
    private static final Logger LOG = LoggerFactory.getLogger(RepairPass.class);
    private static final int MAX_FINDINGS = 1000;

    /** A pass waits this long for all the versions that it has asked for. */
    private static final Duration ARRIVAL_TIMEOUT = Duration.ofSeconds(20);

    private final Host host;
    private final Service service;
    private final RemoteLockServers remoteServers;
    private final SiphonReceiver receiver;
    private final SiteNames names;
    private final Roster roster;
    private final SiteDirectory directory;
    private final List<Finding> findings = new ArrayList<>();
    private final List<Map.Entry<String, Consigned>> requested = new ArrayList<>();

    public RepairPass(
            Host host, Service service, RemoteLockServers remoteServers, SiphonReceiver receiver, SiteService sites) {
        this.host = host;
        this.service = service;
        this.remoteServers = remoteServers;
        this.receiver = receiver;
        names = sites.names();
        roster = sites.roster();
        directory = sites.directory();
    }

    public Findings run() {
        host.await(roster.refresh());
        for (String site : roster.holdersOf(RequiredRight.somewhere(Right.WRITE, PackageRights.SERVICE))) {
            if (roster.entry(site).getState() != SiteState.JOINED) {
                continue;
            }
            try {
                requirePresent(site);
                String after = null;
                do {
                    EntryList page = new QueryResult(
                                    0,
                                    host.await(remoteServers.ask(
                                            site, new ListEntries(site, null, false, false, false, true, after))))
                            .as(EntryList.class);
                    host.await(Futures.all(page.getPackages().stream()
                                    .filter(theirs ->
                                            roster.rightsOf(site).may(PackageRights.toWrite(theirs.getName())))
                                    .map(theirs -> service.read(
                                                    PackageNames.keyOf(theirs.getName()),
                                                    new ShowEntry(theirs.getName(), names.own(), true))
                                            .thenApply(ours -> Map.entry(theirs, ours.result())))
                                    .toList()))
                            .forEach(pair -> compare(
                                    site, pair.getKey(), pair.getValue() instanceof EntryInfo ours ? ours : null));
                    after = page.getNext();
                } while (after != null);
            } catch (RefusedException e) {
                recordProblem(new Finding(
                        site, null, e.refusal().getError(), e.refusal().getMessage()));
            }
        }
        long deadline = host.timers().nanos() + ARRIVAL_TIMEOUT.toNanos();
        requested.forEach(request -> awaitArrival(request.getKey(), request.getValue(), deadline));
        return new Findings(findings);
    }

    /** Most children are away at any time, and a call would wait some seconds for each. */
    private void requirePresent(String site) {
        if (roster.entry(site).getRole() == SiteRole.CHILD
                && !Boolean.TRUE.equals(host.await(directory.show(site)).getUp())) {
            throw PackageProblems.REMOTE_DOWN.exception("the link to %s is down", site);
        }
    }

    /** Only a package's managing site is trusted on its creation and deletion. Two managers are reported, not resolved. */
    private void compare(String site, EntryInfo theirs, @Nullable EntryInfo ours) {
        boolean theyManage = theirs.getManagedBy().equals(site);
        boolean deleted = theirs.getCurVN() == PackageTables.DELETED_VN;
        boolean sameInstance = ours != null && ours.getInstance() == theirs.getInstance();
        if (ours == null || ours.getCurVN() == PackageTables.DELETED_VN) {
            if (theyManage && !deleted && !sameInstance) {
                take(site, theirs, theirs.getCurVN(), theirs.getContent());
            }
        } else if (!sameInstance && ours.getManagedBy().equals(site) && (theyManage || !deleted)) {
            take(site, ours, PackageTables.DELETED_VN, null);
            if (!deleted) {
                take(site, theirs, theirs.getCurVN(), theirs.getContent());
            }
        } else if (!deleted && !ours.getManagedBy().equals(theirs.getManagedBy())) {
            recordProblem(new Finding(
                    site,
                    ours.getName(),
                    PackageProblems.MULTIPLY_MANAGED.name(),
                    "it is managed by %s according to this site, and by %s according to %s; set one of the entries"
                            .formatted(ours.getManagedBy(), theirs.getManagedBy(), site)));
        } else if (sameInstance && theirs.getCurVN() > ours.getCurVN() && (theyManage || !deleted)) {
            take(site, theirs, theirs.getCurVN(), theirs.getContent());
        }
    }

    /** A deletion is committed at once. Any other version has to come through the stream, if its site will send it. */
    private void take(String site, EntryInfo entry, int number, @Nullable Tree content) {
        Consigned version = new Consigned(
                entry.getName(), new Version(entry.getInstance(), number), entry.getManagedBy(), content, List.of());
        boolean deletion = number == PackageTables.DELETED_VN;
        SpecificRecord answer = host.await(Futures.attempt(() -> {
                    receiver.check(Siphon.laneOf(entry.getName()), version);
                    return deletion
                            ? receiver.take(site, version)
                            : remoteServers.ask(site, new AskForVersion(entry.getName()));
                })
                .exceptionally(RefusedException::refusalOf));
        if (answer instanceof Refusal refusal) {
            recordProblem(new Finding(site, entry.getName(), refusal.getError(), refusal.getMessage()));
        } else if (deletion) {
            recordRepair(site, version);
        } else if (requested.size() < MAX_FINDINGS) {
            requested.add(Map.entry(site, version));
        }
    }

    private void awaitArrival(String site, Consigned wanted, long deadline) {
        Version version = wanted.getVersion();
        Predicate<SpecificRecord> arrived = found -> found instanceof EntryInfo ours
                && ours.getInstance() == version.getInstance()
                && ours.getCurVN() >= version.getNumber();
        ShowEntry show = new ShowEntry(wanted.getName(), names.own(), true);

        QueryResult reading = host.await(service.read(PackageNames.keyOf(wanted.getName()), show));
        while (!arrived.test(reading.result()) && deadline - host.timers().nanos() > 0) {
            reading = host.await(service.readAfter(
                    PackageNames.keyOf(wanted.getName()),
                    reading,
                    Duration.ofNanos(deadline - host.timers().nanos()),
                    show));
        }
        if (arrived.test(reading.result())) {
            recordRepair(site, wanted);
        } else {
            recordProblem(new Finding(
                    site, wanted.getName(), "Requested", "version %d is on its way".formatted(version.getNumber())));
        }
    }

    private void recordRepair(String site, Consigned taken) {
        int number = taken.getVersion().getNumber();
        recordProblem(new Finding(
                site,
                taken.getName(),
                "Repaired",
                number == PackageTables.DELETED_VN ? "deleted it" : "took version " + number));
    }

    private void recordProblem(Finding finding) {
        LOG.info("Repair pass: {}", finding);
        if (findings.size() < MAX_FINDINGS) {
            findings.add(finding);
        }
    }
}
