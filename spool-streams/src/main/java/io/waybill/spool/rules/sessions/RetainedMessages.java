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

/** Keeps each subject's last retained MQTT message, called its value. The value is a copy, which retention does not touch. */
public final class RetainedMessages {
    private RetainedMessages() {}

    /** Sets the subject's value from a retained message, or clears it for an empty one. Routed messages count too. */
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

    /** Clears the values whose messages have expired or were cancelled. */
    public static void withdraw(State state, Spool spool, List<Held> gone) {
        for (Held held : gone) {
            if (isValue(spool, held)) {
                state.delete(keyOf(spool, held.getMessage().getSubject()));
            }
        }
    }

    /** Returns the subject's value if it has that message number, and otherwise null. */
    static @Nullable Held find(Spool spool, String subject, long seq) {
        Held value = spool.view().get(keyOf(spool, subject));
        return value != null && value.getSeq() == seq ? value : null;
    }

    /** Returns false only if no retained message matches the filter. */
    static boolean mayHave(Spool spool, String filter) {
        String stem = Subjects.stemOf(filter);
        if (stem.equals(filter)) {
            return spool.view().get(keyOf(spool, filter)) != null;
        }
        // The filter a/# also matches a.
        String start = stem.isEmpty() ? stem : stem.substring(0, stem.length() - 1);
        return spool.view().scan(SpoolTables.RETAINED.and(spool.keyPrefix()), keyOf(spool, start), 1).stream()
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
        return SpoolTables.RETAINED.and(spool.keyPrefix()).and(subject);
    }
}
