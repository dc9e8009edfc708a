package io.waybill.spool.rules.state;

import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.Publication;
import io.waybill.avro.spool.Subscription;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Tells which messages a batch of a spool's MQTT sessions wait for. No session waits for a message at QoS 0. */
public final class WaitingSessions {
    /** A batch has this many sessions, or fewer once their subscriptions and unsettled messages reach the limit below. */
    private static final int MAX_SESSIONS = 1024;

    private static final int MAX_ENTRIES = 16 * 1024;

    private record Interest(String client, boolean noLocal, long after) {}

    private final FilterTree<Interest> interests = new FilterTree<>();
    private final Set<Long> unsettled = new HashSet<>();
    private int entries;
    private @Nullable String next;

    private WaitingSessions() {}

    /** Loads the batch of sessions whose client ids come after that one, which is empty for the first batch. */
    public static WaitingSessions after(String client, SpoolView spool) {
        WaitingSessions waiting = new WaitingSessions();
        List<ClientSession> sessions = ClientSession.page(spool, client, MAX_SESSIONS);
        for (int place = 0; place < sessions.size() && waiting.next == null; place++) {
            waiting.add(sessions.get(place));
            if (waiting.entries >= MAX_ENTRIES || place == MAX_SESSIONS - 1) {
                waiting.next = sessions.get(place).client();
            }
        }
        return waiting;
    }

    public static WaitingSessions of(ClientSession session) {
        WaitingSessions waiting = new WaitingSessions();
        waiting.add(session);
        return waiting;
    }

    public static boolean mayBeAwaited(Held stored) {
        Publication publication = stored.getMessage().getMqtt();
        return stored.getMessage().getSubject() != null
                && !SpoolMessages.isCheckpoint(stored)
                && (publication == null || publication.getQos() > 0);
    }

    /** Returns the client id after which the next batch starts, or null if this batch is the last. */
    public @Nullable String next() {
        return next;
    }

    public boolean awaits(Held stored) {
        Message message = stored.getMessage();
        return mayBeAwaited(stored)
                && (unsettled.contains(stored.getSeq())
                        || interests.anyMatch(
                                message.getSubject(),
                                interest -> stored.getSeq() > interest.after()
                                        && !(interest.noLocal() && ClientSession.isOwn(message, interest.client()))));
    }

    private void add(ClientSession session) {
        List<Long> open = session.unsettled();
        List<Subscription> lasting = session.waitingSubscriptions();
        unsettled.addAll(open);
        long cursor = lasting.isEmpty() ? 0 : session.traffic().getCursor();
        lasting.forEach(each -> interests.add(
                each.getFilter(),
                new Interest(session.client(), each.getNoLocal(), Math.max(cursor, each.getAfter()))));
        entries += open.size() + session.subscriptions().size();
    }
}
