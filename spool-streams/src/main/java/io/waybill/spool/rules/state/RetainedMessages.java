package io.waybill.spool.rules.state;

import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Message;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.State;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Keeps each subject's last retained MQTT message, called its value. The value is a copy, which retention does not touch. */
public final class RetainedMessages {
    private RetainedMessages() {}

    /** Sets the subject's value from a retained message, or clears it for an empty one. Routed messages count too. */
    public static void messageSpooled(State state, SpoolView spool, Held stored) {
        Message message = stored.getMessage();
        if (!isRetained(message)) {
            return;
        }
        if (SpoolMessages.size(message) == 0) {
            state.delete(keyOf(spool, message.getSubject()));
        } else {
            state.put(keyOf(spool, message.getSubject()), stored);
        }
    }

    /** Clears the values whose messages have expired or were cancelled. */
    public static void withdraw(State state, SpoolView spool, List<Held> gone) {
        for (Held stored : gone) {
            if (isValue(spool, stored)) {
                state.delete(keyOf(spool, stored.getMessage().getSubject()));
            }
        }
    }

    /** Returns the subject's value if it has that message number, and otherwise null. */
    public static @Nullable Held find(SpoolView spool, String subject, long seq) {
        Held value = spool.view().get(keyOf(spool, subject));
        return value != null && value.getSeq() == seq ? value : null;
    }

    /** Returns false only if no retained message matches the filter. */
    public static boolean mayHave(SpoolView spool, String filter) {
        String stem = Subjects.stemOf(filter);
        if (stem.equals(filter)) {
            return spool.view().get(keyOf(spool, filter)) != null;
        }
        // The filter a/# also matches a.
        String start = stem.isEmpty() ? stem : stem.substring(0, stem.length() - 1);
        return spool.view().scan(SpoolTables.RETAINED.and(spool.keyPrefix()), keyOf(spool, start), 1).stream()
                .anyMatch(stored -> stored.getMessage().getSubject().startsWith(start));
    }

    public static boolean isValue(SpoolView spool, Held stored) {
        return isRetained(stored.getMessage())
                && find(spool, stored.getMessage().getSubject(), stored.getSeq()) != null;
    }

    private static boolean isRetained(Message message) {
        return message.getMqtt() != null && message.getMqtt().getRetain();
    }

    public static Key<Held> keyOf(SpoolView spool, String subject) {
        return SpoolTables.RETAINED.and(spool.keyPrefix()).and(subject);
    }
}
