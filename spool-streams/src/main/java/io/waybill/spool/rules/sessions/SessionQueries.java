package io.waybill.spool.rules.sessions;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.HeldList;
import io.waybill.avro.spool.ListSessions;
import io.waybill.avro.spool.ReadOutgoing;
import io.waybill.avro.spool.ReadSession;
import io.waybill.avro.spool.ReadSubjects;
import io.waybill.avro.spool.SessionInfo;
import io.waybill.avro.spool.SessionList;
import io.waybill.avro.spool.SessionState;
import io.waybill.avro.spool.SettledTrim;
import io.waybill.avro.spool.SubjectPage;
import io.waybill.spool.rules.groups.SharedGroups;
import io.waybill.spool.rules.state.ClientSession;
import io.waybill.spool.rules.state.RetainedMessages;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.SpoolProblems;
import io.waybill.spool.rules.state.SpoolView;
import io.waybill.spool.rules.state.Subjects;
import io.waybill.spool.rules.state.WaitingSessions;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Answers the queries that an MQTT server makes for its sessions, and lists the sessions for an operator. */
public final class SessionQueries {
    private static final int PAGE_SESSIONS = 50;

    /** How many blocks are searched for the oldest message that a session waits for. */
    private static final int LOOKAHEAD_BLOCKS = 4;

    private static final Duration LONG_ABSENCE = Duration.ofDays(7);

    private SessionQueries() {}

    public static SpecificRecord session(ReadSession query, SpoolView spool) {
        ClientSession session = ClientSession.find(spool, query.getClient());
        return session == null
                ? SessionRules.takenOver(query.getClient()).answer()
                : new SessionState(session.subscriptions(), session.traffic());
    }

    public static SpecificRecord list(ListSessions query, SpoolView spool) {
        if (!spool.exists()) {
            return SpoolProblems.noSuchSpool(spool).answer();
        }
        List<ClientSession> page = ClientSession.page(spool, query.getAfter(), PAGE_SESSIONS);
        return new SessionList(
                page.stream().map(SessionQueries::describe).toList(),
                page.size() < PAGE_SESSIONS ? null : page.get(PAGE_SESSIONS - 1).client());
    }

    private static SessionInfo describe(ClientSession session) {
        Held oldest = oldestAwaited(session);
        SettledTrim trim = session.spool.head().getSettledTrim();
        Instant left = session.head.getLeft();
        return new SessionInfo(
                session.client(),
                session.head.getPrincipal(),
                left,
                session.endTime(),
                session.subscriptions().size(),
                oldest == null ? null : oldest.getTime(),
                oldest != null
                        && ((trim != null && oldest.getSeq() <= trim.getThrough())
                                || (left != null && left.plus(LONG_ABSENCE).isBefore(session.spool.now()))));
    }

    private static @Nullable Held oldestAwaited(ClientSession session) {
        SpoolView spool = session.spool;
        WaitingSessions alone = WaitingSessions.of(session);
        long passed = spool.walk(
                session.settledThrough(), spool.head().getLastSeq(), LOOKAHEAD_BLOCKS, held -> !alone.awaits(held));
        Held next = spool.stored(passed + 1);
        return next != null && alone.awaits(next) ? next : null;
    }

    public static SubjectPage subjects(ReadSubjects query, SpoolView spool) {
        long last = spool.head().getPlayThrough()
                ? spool.head().getLastSeq()
                : spool.head().getReplayPointer();
        List<Held> found = new ArrayList<>();
        int[] weight = {0};
        long through = spool.walk(query.getAfter(), last, SpoolView.MAX_SCAN_BLOCKS, held -> {
            if (weight[0] >= query.getWeight()) {
                return false;
            }
            String subject = held.getMessage().getSubject();
            if (subject != null
                    && !SpoolMessages.isCheckpoint(held)
                    && Subjects.matches(query.getFilters(), subject)
                    && !spool.isDiscarded(held)) {
                found.add(held);
                weight[0] += SpoolMessages.footprint(held.getMessage());
            }
            return true;
        });
        return new SubjectPage(found, through, through >= last);
    }

    /** Reads the messages to resend, except shared messages that have passed to another subscriber. */
    public static HeldList outgoing(ReadOutgoing query, SpoolView spool) {
        return new HeldList(query.getMessages().stream()
                .filter(message -> message.getReceipt() == null
                        || SharedGroups.isValid(requireNonNull(message.getGroup()), message.getReceipt(), spool))
                .flatMap(message -> {
                    Held value = message.getValueOf() == null
                            ? null
                            : RetainedMessages.find(spool, message.getValueOf(), message.getSeq());
                    return Stream.ofNullable(value != null ? value : spool.stored(message.getSeq()));
                })
                .toList());
    }
}
