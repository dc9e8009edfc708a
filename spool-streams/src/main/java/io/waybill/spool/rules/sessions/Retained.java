package io.waybill.spool.rules.sessions;

import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.ReadRetained;
import io.waybill.avro.spool.RetainedPage;
import io.waybill.avro.spool.RetainedScan;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.State;
import io.waybill.spool.rules.Messages;
import io.waybill.spool.rules.Spool;
import io.waybill.spool.rules.SpoolTables;
import io.waybill.spool.rules.Subjects;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The last retained message of each subject. It is a copy, which the spool's retention does not touch. */
public final class Retained {
    /** A page ends at this size, or after so many rows have been looked at. */
    private static final int PAGE_WEIGHT = 64 * 1024;

    private static final int PAGE_ROWS = 1024;
    private static final int ROWS_AT_ONCE = 32;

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
            String subject = held.getMessage().getSubject();
            if (isRetained(held.getMessage()) && find(spool, subject, held.getSeq()) != null) {
                state.delete(keyOf(spool, subject));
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
        return !candidates(spool, filter, "", 1).isEmpty();
    }

    static RetainedPage read(ReadRetained query, Spool spool) {
        RetainedScan scan = query.getScan();
        String filter = scan.getSubscription().getFilter();
        List<Held> found = new ArrayList<>();
        String after = scan.getAfter();
        for (int rows = 0, weight = 0; rows < PAGE_ROWS; rows += ROWS_AT_ONCE) {
            List<Held> some = candidates(spool, filter, after, ROWS_AT_ONCE);
            for (Held held : some) {
                if (weight >= PAGE_WEIGHT) {
                    return new RetainedPage(found, after);
                }
                after = held.getMessage().getSubject();
                if (held.getSeq() <= scan.getThrough()
                        && Subjects.matches(filter, after)
                        && !Messages.hasExpired(held, spool.now())) {
                    found.add(held);
                    weight += Messages.weight(held.getMessage());
                }
            }
            if (some.size() < ROWS_AT_ONCE) {
                return new RetainedPage(found, null);
            }
        }
        return new RetainedPage(found, after);
    }

    /** The next ones whose subjects start as the filter does. */
    private static List<Held> candidates(Spool spool, String filter, String after, int limit) {
        String stem = Subjects.stemOf(filter);
        if (stem.equals(filter)) {
            return after.isEmpty()
                    ? Stream.ofNullable(spool.view().get(keyOf(spool, filter))).toList()
                    : List.of();
        }
        // The filter a/# also matches a.
        String start = stem.isEmpty() ? stem : stem.substring(0, stem.length() - 1);
        return spool
                .view()
                .scan(
                        SpoolTables.RETAINED.and(spool.shelf()),
                        after.isEmpty()
                                ? keyOf(spool, start)
                                : keyOf(spool, after).next(),
                        limit)
                .stream()
                .takeWhile(held -> held.getMessage().getSubject().startsWith(start))
                .toList();
    }

    private static boolean isRetained(Message message) {
        return message.getMqtt() != null && message.getMqtt().getRetain();
    }

    private static Key<Held> keyOf(Spool spool, String subject) {
        return SpoolTables.RETAINED.and(spool.shelf()).and(subject);
    }
}
