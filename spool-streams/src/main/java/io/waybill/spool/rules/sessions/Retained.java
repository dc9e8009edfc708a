package io.waybill.spool.rules.sessions;

import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Message;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.State;
import io.waybill.spool.rules.Messages;
import io.waybill.spool.rules.Spool;
import io.waybill.spool.rules.SpoolTables;
import io.waybill.spool.rules.Subjects;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The last retained message of each subject. It is a copy, which the spool's retention does not touch. */
public final class Retained {
    private Retained() {}

    /** It holds for a message that a route has brought, too. */
    public static void messageSpooled(State state, Spool spool, Held held) {
        Message message = held.getMessage();
        if (!isRetained(message)) {
            return;
        }
        if (Messages.size(message) == 0) {
            state.delete(keyOf(spool, message.getSubject()));
        } else {
            state.put(keyOf(spool, message.getSubject()), held);
        }
    }

    /** For messages that have expired or were cancelled. */
    public static void withdraw(State state, Spool spool, List<Held> gone) {
        for (Held held : gone) {
            if (isValue(spool, held)) {
                state.delete(keyOf(spool, held.getMessage().getSubject()));
            }
        }
    }

    /** Null unless that message is the subject's value. */
    static @Nullable Held find(Spool spool, String subject, long seq) {
        Held value = spool.view().get(keyOf(spool, subject));
        return value != null && value.getSeq() == seq ? value : null;
    }

    /** False only if nothing retained matches the filter. */
    static boolean mayHave(Spool spool, String filter) {
        String stem = Subjects.stemOf(filter);
        if (stem.equals(filter)) {
            return spool.view().get(keyOf(spool, filter)) != null;
        }
        // The filter a/# also matches a.
        String start = stem.isEmpty() ? stem : stem.substring(0, stem.length() - 1);
        return spool.view().scan(SpoolTables.RETAINED.and(spool.shelf()), keyOf(spool, start), 1).stream()
                .anyMatch(held -> held.getMessage().getSubject().startsWith(start));
    }

    /** Whether the message is the value of its subject. */
    public static boolean isValue(Spool spool, Held held) {
        return isRetained(held.getMessage()) && find(spool, held.getMessage().getSubject(), held.getSeq()) != null;
    }

    private static boolean isRetained(Message message) {
        return message.getMqtt() != null && message.getMqtt().getRetain();
    }

    static Key<Held> keyOf(Spool spool, String subject) {
        return SpoolTables.RETAINED.and(spool.shelf()).and(subject);
    }
}
