package io.waybill.hub.rules;

import static io.waybill.hub.rules.HubTables.HEADS;
import static io.waybill.hub.rules.HubTables.HUBS;
import static io.waybill.hub.rules.HubTables.MARKS;
import static io.waybill.hub.rules.HubTables.ROWS;
import static io.waybill.hub.rules.HubTables.SERVERS;
import static io.waybill.hub.rules.HubTables.all;
import static io.waybill.hub.rules.HubTables.head;
import static io.waybill.hub.rules.HubTables.serverKey;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.imip.HubAnnounced;
import io.waybill.avro.imip.JournalHead;
import io.waybill.avro.imip.JournalRow;
import io.waybill.avro.imip.JournalTrimmed;
import io.waybill.avro.imip.MarkSet;
import io.waybill.avro.imip.ObjectCached;
import io.waybill.avro.imip.ServerAdded;
import io.waybill.avro.imip.ServerRemoved;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.State;
import io.waybill.eventlog.chunks.Chunks;
import org.apache.avro.specific.SpecificRecord;

/**
 * Applies events to what the log keeps of a hub: its routes, and a journal of cached objects and cleans. The journal
 * loses its oldest rows first, which is safe because a clean only affects the rows before it.
 */
final class HubChanges {
    private static final int MAX_TRIMMED_ROWS = 2048;

    private HubChanges() {}

    static void hubAnnounced(HubAnnounced event, State state) {
        state.put(HUBS.and(state.key()).and(event.getId()), event);
    }

    static void hubStarted(State state) {
        all(state, SERVERS)
                .forEach(server -> state.delete(serverKey(state, server.getDeployment(), server.getServer())));
    }

    static void serverAdded(ServerAdded event, State state) {
        state.put(serverKey(state, event.getDeployment(), event.getServer()), event);
    }

    static void serverRemoved(ServerRemoved event, State state) {
        state.delete(serverKey(state, event.getDeployment(), event.getServer()));
    }

    static void append(SpecificRecord fact, State state) {
        JournalHead head = head(state);
        state.put(ROWS.and(state.key()).and(head.getNext()), new JournalRow(head.getNext(), fact));
        state.put(
                HEADS.and(state.key()),
                new JournalHead(head.getFirst(), head.getNext() + 1, head.getBytes() + storedWeight(fact)));
    }

    static void journalTrimmed(JournalTrimmed event, State state) {
        JournalHead head = head(state);
        for (int rows = 0; rows < MAX_TRIMMED_ROWS && head.getBytes() > event.getKeepBytes(); rows++) {
            Key<JournalRow> oldest = ROWS.and(state.key()).and(head.getFirst());
            head = new JournalHead(
                    head.getFirst() + 1,
                    head.getNext(),
                    head.getBytes()
                            - storedWeight(requireNonNull(state.get(oldest)).getFact()));
            state.delete(oldest);
        }
        state.put(HEADS.and(state.key()), head);
    }

    static void markSet(MarkSet event, State state) {
        Key<MarkSet> key = MARKS.and(state.key()).and(event.getHub());
        if (event.getToken() == null) {
            state.delete(key);
        } else {
            state.put(key, event);
        }
    }

    /** Returns the size that a fact counts for. Stored totals depend on this formula, so it must not change. */
    private static long storedWeight(Object fact) {
        return 1024
                + (fact instanceof ObjectCached cached
                        ? cached.getBody().remaining() + Chunks.totalBytes(cached.getChunks())
                        : 0);
    }
}
