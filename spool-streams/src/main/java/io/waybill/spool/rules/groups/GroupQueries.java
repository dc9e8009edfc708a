package io.waybill.spool.rules.groups;

import static io.waybill.spool.rules.state.SpoolProblems.NO_SUCH_MESSAGE;
import static io.waybill.spool.rules.state.SpoolProblems.noSuchSpool;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.spool.DeadLetter;
import io.waybill.avro.spool.DeadPage;
import io.waybill.avro.spool.GroupHead;
import io.waybill.avro.spool.GroupInfo;
import io.waybill.avro.spool.GroupList;
import io.waybill.avro.spool.GroupSettings;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Holding;
import io.waybill.avro.spool.Job;
import io.waybill.avro.spool.Jobs;
import io.waybill.avro.spool.ListDead;
import io.waybill.avro.spool.ListGroups;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.ReadJob;
import io.waybill.avro.spool.ReadLease;
import io.waybill.avro.spool.SurveyGroups;
import io.waybill.avro.spool.Ticket;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.View;
import io.waybill.eventlog.base.Lists;
import io.waybill.spool.rules.state.GroupView;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.SpoolTables;
import io.waybill.spool.rules.state.SpoolView;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Answers the queries about groups and routes, and about their leases and dead letters. */
public final class GroupQueries {
    private static final int PAGE_GROUPS = 100;
    private static final int PAGE_DEAD = 100;
    private static final int PAGE_WEIGHT = 512 * 1024;

    /** How many blocks are searched for the oldest message that a filter matches. */
    private static final int LOOKAHEAD_BLOCKS = 2;

    /** Separates a spool's key prefix from a group's name in a cursor, so that cursors sort as the rows' keys do. */
    private static final String SEPARATOR = "\1";

    private GroupQueries() {}

    /** A page may be empty and still have a next one. */
    public static SpecificRecord list(ListGroups query, SpoolView spool) {
        if (!spool.exists()) {
            return noSuchSpool(spool).answer();
        }
        Key<GroupHead> all = SpoolTables.GROUPS.and(spool.keyPrefix());
        List<GroupHead> heads = spool.view().scan(all, all.and(query.getAfter()).next(), PAGE_GROUPS);
        return new GroupList(
                heads.stream()
                        .filter(head -> (head.getRoute() != null) == query.getRoutes())
                        .map(head -> describe(new GroupView(spool, head)))
                        .toList(),
                // Routes come first, and are fewer than a page.
                query.getRoutes() || heads.size() < PAGE_GROUPS
                        ? null
                        : heads.get(PAGE_GROUPS - 1).getName());
    }

    /** Lists a page of one partition's groups and routes, across all of its spools. */
    public static GroupList survey(SurveyGroups query, View view) {
        Key<GroupHead> all = SpoolTables.GROUPS;
        String[] after = query.getAfter().split(SEPARATOR, -1);
        List<GroupHead> heads = view.scan(
                all, after.length < 2 ? all : all.and(after[0]).and(after[1]).next(), PAGE_GROUPS);
        List<GroupInfo> found = new ArrayList<>();
        String cursor = null;
        for (GroupHead head : heads) {
            SpoolView spool = new SpoolView(view, head.getSpool());
            if (spool.head().getLife() == head.getLife()) {
                found.add(describe(new GroupView(spool, head)));
            }
            cursor = SpoolView.keyPrefixOf(head.getSpool(), head.getLife()) + SEPARATOR + head.getName();
        }
        return new GroupList(found, heads.size() < PAGE_GROUPS ? null : cursor);
    }

    public static GroupInfo describe(GroupView group) {
        GroupHead head = group.head;
        GroupSettings settings = group.settings();
        return new GroupInfo(
                head.getSpool(),
                head.getRoute() == null ? head.getName() : head.getName().substring(1),
                GroupView.waiting(group),
                head.getInFlight(),
                head.getDead(),
                head.getAcknowledged(),
                head.getLost(),
                oldest(group),
                head.getUnsurveyed() != null,
                settings.getSubjects(),
                settings.getAckWaitMillis(),
                settings.getMaxTries(),
                settings.getBackoffMillis(),
                settings.getPaused(),
                head.getRoute());
    }

    public static List<Holding> holdings(SpoolView spool) {
        return spool.groups().stream()
                .flatMap(group -> group.flight().getLeases().stream()
                        .flatMap(lease -> lease.getTickets().stream()
                                .map(ticket -> new Holding(
                                        group.name(),
                                        ticket.getSeq(),
                                        ticket.getTries(),
                                        lease.getWorker(),
                                        ticket.getDue()))))
                .limit(TakeRules.MAX_IN_FLIGHT)
                .toList();
    }

    public static Jobs lease(ReadLease query, GroupView group) {
        return new Jobs(
                group.flight().getLeases().stream()
                        .filter(lease -> lease.getId() == query.getLease())
                        .flatMap(lease -> lease.getTickets().stream())
                        .map(ticket -> job(
                                group.message(ticket),
                                ticket.getTries(),
                                new LeaseReceipt(ticket.getLease(), ticket.getSeq()).toString(),
                                null,
                                ticket.getLapsed()
                                        && ticket.getTries() >= group.settings().getMaxTries()))
                        .toList(),
                group.settings().getAckWaitMillis(),
                false);
    }

    public static DeadPage dead(ListDead query, GroupView group) {
        List<DeadLetter> found = group.deadAfter(query.getAfter(), PAGE_DEAD);
        List<DeadLetter> page = Lists.slices(
                        found,
                        PAGE_DEAD,
                        PAGE_WEIGHT,
                        letter -> SpoolMessages.weight(letter.getHeld().getMessage()))
                .stream()
                .findFirst()
                .orElse(List.of());
        return new DeadPage(
                page.stream()
                        .map(letter -> job(letter.getHeld(), letter.getTries(), null, letter.getError(), false))
                        .toList(),
                found.size() < PAGE_DEAD && page.size() == found.size()
                        ? null
                        : page.get(page.size() - 1).getHeld().getSeq());
    }

    public static SpecificRecord message(ReadJob query, GroupView group) {
        Ticket ticket = group.leased().get(query.getSeq());
        if (ticket != null) {
            return group.message(ticket);
        }
        DeadLetter dead = group.dead(query.getSeq());
        return dead != null
                ? dead.getHeld()
                : NO_SUCH_MESSAGE.refusal(
                        "message %d is neither leased nor dead in the group %s", query.getSeq(), group.name());
    }

    private static Job job(Held stored, int tries, @Nullable String receipt, @Nullable String error, boolean suspect) {
        Message message = stored.getMessage();
        return new Job(
                stored.getSeq(),
                tries,
                receipt,
                error,
                suspect,
                stored.getTime(),
                message.getSubject(),
                requireNonNullElse(message.getHeaders(), Map.of()),
                message.getOrderKey(),
                message.getDue(),
                message.getEntry(),
                message.getKeys(),
                message.getKeywords(),
                message.getExpires(),
                message.getSender(),
                SpoolMessages.size(message),
                message.getChunks().size(),
                message.getChunks().isEmpty() ? message.getBody() : null,
                message.getOrigin(),
                message.getOriginTime());
    }

    /** Returns the time of the oldest open message. Blocked messages are skipped: the holder of their order key is older. */
    private static @Nullable Instant oldest(GroupView group) {
        SpoolView spool = group.spool;
        Key<Ticket> ready = group.rows(SpoolTables.READY);
        Optional<Held> begun = Stream.concat(
                        group.leased().values().stream(),
                        group.head.getReady().getEntries() == 0
                                ? Stream.empty()
                                : spool.view().scan(ready, ready, 1).stream())
                .min(Comparator.comparingLong(Ticket::getSeq))
                .map(group::message);
        if (begun.isPresent() || !group.mayHaveMoreAhead()) {
            return begun.map(Held::getTime).orElse(null);
        }
        Held next = spool.firstAfter(spool.walk(
                group.head.getCursor(), spool.head().getLastSeq(), LOOKAHEAD_BLOCKS, stored -> !group.wants(stored)));
        return next == null ? null : next.getTime();
    }
}
