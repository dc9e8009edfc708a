package io.waybill.spool.rules.sessions;

import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.HeldList;
import io.waybill.avro.spool.ReadOutgoing;
import io.waybill.avro.spool.ReadSession;
import io.waybill.avro.spool.ReadSubjects;
import io.waybill.avro.spool.SessionState;
import io.waybill.avro.spool.SubjectPage;
import io.waybill.spool.rules.Messages;
import io.waybill.spool.rules.Spool;
import io.waybill.spool.rules.Subjects;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;

/** What a door reads for its sessions. */
final class SessionQueries {
    private SessionQueries() {}

    static SpecificRecord session(ReadSession query, Spool spool) {
        ClientSession session = ClientSession.find(spool, query.getClient());
        return session == null
                ? SessionRulebook.takenOver(query.getClient()).answer()
                : new SessionState(session.subscriptions(), session.exchange());
    }

    static SubjectPage subjects(ReadSubjects query, Spool spool) {
        long last = spool.head().getPlayThrough()
                ? spool.head().getLastSeq()
                : spool.head().getReplayPointer();
        List<Held> found = new ArrayList<>();
        int[] weight = {0};
        long through = spool.walk(query.getAfter(), last, Spool.STRETCH_BLOCKS, held -> {
            if (weight[0] >= query.getWeight()) {
                return false;
            }
            String subject = held.getMessage().getSubject();
            if (subject != null
                    && !Messages.isCheckpoint(held)
                    && Subjects.matches(query.getFilters(), subject)
                    && !spool.isDiscarded(held)) {
                found.add(held);
                weight[0] += Messages.weight(held.getMessage());
            }
            return true;
        });
        return new SubjectPage(found, through, through >= last);
    }

    static HeldList outgoing(ReadOutgoing query, Spool spool) {
        return new HeldList(query.getMessages().stream()
                .flatMap(message -> {
                    Held value = message.getValueOf() == null
                            ? null
                            : Retained.find(spool, message.getValueOf(), message.getSeq());
                    return Stream.ofNullable(value != null ? value : spool.stored(message.getSeq()));
                })
                .toList());
    }
}
