package io.waybill.eventlog.sites;

import static java.util.Objects.requireNonNullElseGet;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Done;
import io.waybill.avro.site.ApplyRights;
import io.waybill.avro.site.EndRightsUpgrade;
import io.waybill.avro.site.ReadRoster;
import io.waybill.avro.site.RosterCall;
import io.waybill.avro.site.RosterEntry;
import io.waybill.avro.site.RosterHead;
import io.waybill.avro.site.RosterPage;
import io.waybill.avro.site.ShowUnappliedRights;
import io.waybill.avro.site.SiteInfo;
import io.waybill.avro.site.SiteRole;
import io.waybill.avro.site.SiteState;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.host.KeyFollower;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.sites.rules.roster.FleetProblems;
import io.waybill.eventlog.sites.rules.roster.ParentRules;
import io.waybill.eventlog.sites.rules.roster.RosterRulebook;
import io.waybill.eventlog.sites.rules.roster.SiteDescriptions;
import io.waybill.eventlog.sites.rules.roster.SiteRights;
import io.waybill.eventlog.sites.rules.roster.Who;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a node's copy of the roster, which spares each item a read. The node that takes a change has it before it answers,
 * and the site's other nodes as soon as they have read it. No method blocks.
 */
public final class Roster {
    private static final Duration CONFIRMED_EVERY = Duration.ofSeconds(30);

    /** A copy that could not be confirmed for this long allows nothing, since it may have missed a denial. */
    private static final Duration TRUSTED_FOR = Duration.ofMinutes(1);

    private static final Duration APPLY_TIMEOUT = Duration.ofSeconds(10);

    private final SiteNames names;
    private final Service service;
    private final KeyFollower follower;
    private final Map<String, RosterEntry> entries = new TreeMap<>();

    /** Has the rights that have been worked out since the last change. */
    private final Map<String, SiteRights> rights = new HashMap<>();

    private final List<Runnable> listeners = new CopyOnWriteArrayList<>();
    private long revision;
    private @Nullable String parent;

    /** Null until the roster has been read to its end once. */
    private @Nullable RosterHead head;

    Roster(SiteNames names, Service service, Timers timers) {
        this.names = names;
        this.service = service;
        follower = new KeyFollower(service, RosterRulebook.KEY, timers, new KeyFollower.Copy() {
            @Override
            public SpecificRecord query() {
                return new ReadRoster(revision());
            }

            @Override
            public boolean take(QueryResult result) {
                return takePage(result.as(RosterPage.class));
            }
        });
    }

    /** Completes when this copy has every change that was acknowledged before the call. */
    public CompletableFuture<Void> refresh() {
        return follower.refresh();
    }

    /** Completes at once if this copy has been read, and otherwise when it is. Until then the node does not know all sites. */
    public synchronized CompletableFuture<Void> load() {
        return head != null ? completedFuture(null) : refresh();
    }

    /** Resolves a name as {@link SiteNames#resolve} does, but also knows a site that another node has just added. */
    public CompletableFuture<String> resolve(String given) {
        return given.equals(SiteNames.LOCAL)
                        || given.equals(names.own())
                        || names.others().contains(given)
                ? completedFuture(names.resolve(given))
                : refresh().thenApply(fresh -> {
                    requireNotRetired(Names.check("a site's name", given));
                    return names.resolve(given);
                });
    }

    /** Returns the entry of the site that this one has joined or is joining. */
    public synchronized Optional<RosterEntry> parent() {
        return Optional.ofNullable(parent).map(this::entry).filter(ParentRules::isParent);
    }

    /** Returns whether a site may be talked to if it has proved this key, or for null as the networks file has it. */
    public boolean admits(String site, @Nullable ByteBuffer key) {
        RosterEntry entry = entry(site);
        return entry.getState() == SiteState.JOINED
                && (entry.getRole() == SiteRole.EQUAL
                        ? key == null && names.listed().contains(site)
                        : key != null && key.equals(entry.getKey()));
    }

    public boolean isRetired(String site) {
        return entry(site).getState() == SiteState.RETIRED;
    }

    public void requireNotRetired(String site) {
        if (isRetired(site)) {
            throw new RefusedException(FleetProblems.retired(site));
        }
    }

    /** Refuses a site that has been retired, or whose name waits for a new key. */
    public void requireJoined(String site) {
        requireNotRetired(site);
        if (entry(site).getState() != SiteState.JOINED) {
            throw FleetProblems.NOT_JOINED.exception("%s has been invited, and has not joined yet", site);
        }
    }

    /** Call {@link #refresh} before the first use. */
    public synchronized SiteRights rightsOf(String site) {
        if (site.equals(SiteNames.LOCAL)) {
            return SiteRights.LOCAL;
        }
        requireHead();
        return rights.computeIfAbsent(site, absent -> SiteRights.of(site, this::entry));
    }

    /** Returns the other sites that have a right. */
    public List<String> holdersOf(RequiredRight need) {
        return names.others().stream().filter(site -> rightsOf(site).may(need)).toList();
    }

    public CompletableFuture<?> endUpgrade() {
        return report(Call.NODE, new EndRightsUpgrade());
    }

    public synchronized boolean isUpgraded() {
        return requireHead().getUpgraded();
    }

    /** The listener hears of each change on any thread, and must only hand its work on. */
    public void addListener(Runnable listener) {
        listeners.add(listener);
    }

    /** Takes the changes that other nodes log, from now on. */
    public void follow() {
        follower.follow(CONFIRMED_EVERY);
    }

    /** Logs what this node has found out about a site, and completes when this copy has it. It fails if that is refused. */
    public CompletableFuture<Void> record(String principal, String site, SpecificRecord report) {
        return report(principal, new RosterCall(site, report)).thenCompose(done -> refresh());
    }

    public void stop() {
        follower.stop();
    }

    /**
     * Completes when the streams are in line with all changes in this copy, so that an export file has what was just allowed.
     * A change that reaches very many sites goes on after that wait.
     */
    CompletableFuture<?> awaitApplied() {
        long known = revision();
        return service.readUntil(
                RosterRulebook.KEY,
                new ShowUnappliedRights(),
                SpecificRecord.class,
                oldest -> !(oldest instanceof ApplyRights task && task.getRevision() <= known),
                APPLY_TIMEOUT);
    }

    /** Returns the name in normal form. A site that has left the networks file is known for as long as it has a right or a tag. */
    synchronized String requireKnown(String given) {
        String who = given.equals(SiteNames.LOCAL) ? given : Who.check(given);
        if (!names.others().contains(who) && entries.containsKey(Who.ofTag(who)) && isEmpty(entry(who))) {
            throw SiteNames.NO_SUCH_SITE.exception("there is no site %s; for the tag, write %s", who, Who.ofTag(who));
        }
        if (Who.isTag(who) || !isEmpty(entry(who)) || !names.resolve(who).equals(SiteNames.LOCAL)) {
            return who;
        }
        throw Problem.BAD_PARAMETER.exception("%s is this site; name another one", given);
    }

    /** Returns the linked sites that a site's name or a tag stands for. */
    synchronized List<String> sitesOf(String who) {
        return names.others().stream().filter(site -> isMeant(site, who)).toList();
    }

    public synchronized RosterEntry entry(String who) {
        return requireNonNullElseGet(entries.get(who), () -> RosterRulebook.emptyEntry(who));
    }

    private synchronized long revision() {
        return revision;
    }

    boolean isMeant(String site, String who) {
        return site.equals(who)
                || entry(site).getTags().stream().map(Who::ofTag).anyMatch(who::equals);
    }

    synchronized SiteInfo describe(String who) {
        return SiteDescriptions.of(who, this::entry);
    }

    private static boolean isEmpty(RosterEntry entry) {
        return entry.getTags().isEmpty()
                && entry.getAllowed().isEmpty()
                && entry.getExceptions().isEmpty()
                && entry.getRole() == SiteRole.EQUAL
                && entry.getState() != SiteState.RETIRED;
    }

    private synchronized boolean takePage(RosterPage page) {
        long before = revision;
        for (RosterEntry entry : page.getEntries()) {
            if (entry.getRevision() > revision) {
                revision = entry.getRevision();
                entries.put(entry.getWho(), entry);
                rights.clear();
            }
        }
        boolean whole = revision >= page.getHead().getRevision();
        if (whole && (head == null || page.getHead().getUpgraded())) {
            head = page.getHead();
        }
        if (revision > before) {
            parent = page.getHead().getParent();
            updateNames();
            listeners.forEach(Runnable::run);
        }
        return whole;
    }

    private RosterHead requireHead() {
        if (head == null || follower.age().compareTo(TRUSTED_FOR) > 0) {
            throw Problem.UNAVAILABLE.exception(
                    "this node cannot confirm the rights of the other sites at present; try again");
        }
        return head;
    }

    private CompletableFuture<Done> report(String principal, SpecificRecord command) {
        return service.report(principal, Call.of(RosterRulebook.KEY, command))
                .thenApply(answer -> new QueryResult(0, answer).as(Done.class));
    }

    /** Returns the names of all sites, linked or not, and of the tags that have a site or a right. */
    synchronized Set<String> allNames() {
        Set<String> all = new TreeSet<>(Names::compare);
        all.addAll(names.others());
        entries.values().stream().filter(entry -> !isEmpty(entry)).forEach(entry -> {
            all.add(entry.getWho());
            entry.getTags().forEach(tag -> all.add(Who.ofTag(tag)));
        });
        return all;
    }

    private void updateNames() {
        names.setOthers(Stream.concat(
                        names.listed().stream(),
                        entries.values().stream()
                                .filter(entry -> entry.getRole() != SiteRole.EQUAL)
                                .map(RosterEntry::getWho))
                .filter(site -> !isRetired(site))
                .toList());
        Optional.ofNullable(parent)
                .map(site -> entry(site).getEnrolment())
                .ifPresent(enrolment -> names.setInvitedAs(enrolment.getName()));
    }
}
