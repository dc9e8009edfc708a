package io.waybill.hub;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.Done;
import io.waybill.avro.imip.CacheCleaned;
import io.waybill.avro.imip.CleanCaches;
import io.waybill.avro.imip.HubAnnounced;
import io.waybill.avro.imip.HubRecord;
import io.waybill.avro.imip.HubStarted;
import io.waybill.avro.imip.JournalHead;
import io.waybill.avro.imip.JournalPage;
import io.waybill.avro.imip.JournalRow;
import io.waybill.avro.imip.JournalTrimmed;
import io.waybill.avro.imip.MarkSet;
import io.waybill.avro.imip.ObjectCached;
import io.waybill.avro.imip.ReadJournal;
import io.waybill.avro.imip.RecordFacts;
import io.waybill.avro.imip.ServerAdded;
import io.waybill.avro.imip.ServerRemoved;
import io.waybill.avro.imip.ShowHub;
import io.waybill.eventlog.Context;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.State;
import io.waybill.eventlog.View;
import io.waybill.eventlog.chunks.Chunks;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;

/**
 * What the log keeps of a hub: its routes, and a journal of fills and cleans. The journal loses its oldest rows first,
 * which is safe because a clean only affects the rows before it.
 */
public final class HubRulebook {
    static final String DIRECTORY = "hubs";

    private static final Key<HubAnnounced> HUBS = Key.table(16, HubAnnounced.class);
    private static final Key<ServerAdded> SERVERS = Key.table(17, ServerAdded.class);
    private static final Key<MarkSet> MARKS = Key.table(18, MarkSet.class);
    private static final Key<JournalHead> HEADS = Key.table(19, JournalHead.class);
    private static final Key<JournalRow> ROWS = Key.table(20, JournalRow.class);
    private static final int PAGE_ROWS = 64;
    private static final int MAX_TRIMMED_ROWS = 2048;

    public static final Rulebook RULES = Rulebook.of("imip", 1)
            .admitted(CleanCaches.class)
            .report(RecordFacts.class, HubRulebook::record)
            .event(
                    HubAnnounced.class,
                    (event, state) -> state.put(HUBS.and(state.key()).and(event.getId()), event))
            .event(
                    HubStarted.class,
                    (event, state) -> all(state, SERVERS)
                            .forEach(server ->
                                    state.delete(serverKey(state, server.getDeployment(), server.getServer()))))
            .event(
                    ServerAdded.class,
                    (event, state) -> state.put(serverKey(state, event.getDeployment(), event.getServer()), event))
            .event(
                    ServerRemoved.class,
                    (event, state) -> state.delete(serverKey(state, event.getDeployment(), event.getServer())))
            .event(ObjectCached.class, HubRulebook::append)
            .event(CacheCleaned.class, HubRulebook::append)
            .event(MarkSet.class, HubRulebook::markSet)
            .event(JournalTrimmed.class, HubRulebook::journalTrimmed)
            .table(HUBS)
            .table(SERVERS)
            .table(MARKS)
            .table(HEADS)
            .table(ROWS)
            .query(
                    ReadJournal.class,
                    JournalPage.class,
                    (query, view) -> new JournalPage(view.scan(
                            ROWS.and(view.key()),
                            ROWS.and(view.key())
                                    .and(Math.max(query.getFrom(), head(view).getFirst())),
                            PAGE_ROWS)))
            .query(
                    ShowHub.class,
                    HubRecord.class,
                    (query, view) -> new HubRecord(all(view, HUBS), all(view, SERVERS), all(view, MARKS), head(view)))
            .describedBy(new ShowHub());

    private HubRulebook() {}

    static int weight(Object fact) {
        return fact instanceof ObjectCached cached
                ? ObjectCache.weight(
                        cached.getKey(),
                        cached.getFields(),
                        cached.getBody().remaining() + Chunks.totalBytes(cached.getChunks()))
                : 100 + fact.toString().length();
    }

    private static Decision record(RecordFacts command, Context context) {
        Decision recorded = new Decision(
                new Done(),
                command.getFacts().stream().map(SpecificRecord.class::cast).toList());
        return head(context).getBytes() > command.getMaxJournalBytes()
                ? recorded.and(new JournalTrimmed(command.getMaxJournalBytes() / 16 * 15))
                : recorded;
    }

    private static void append(SpecificRecord fact, State state) {
        JournalHead head = head(state);
        state.put(ROWS.and(state.key()).and(head.getNext()), new JournalRow(head.getNext(), fact));
        state.put(
                HEADS.and(state.key()),
                new JournalHead(head.getFirst(), head.getNext() + 1, head.getBytes() + storedWeight(fact)));
    }

    private static void journalTrimmed(JournalTrimmed event, State state) {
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

    /** Stored sums depend on it, so it must not change. */
    private static long storedWeight(Object fact) {
        return 1024
                + (fact instanceof ObjectCached cached
                        ? cached.getBody().remaining() + Chunks.totalBytes(cached.getChunks())
                        : 0);
    }

    private static void markSet(MarkSet event, State state) {
        Key<MarkSet> key = MARKS.and(state.key()).and(event.getHub());
        if (event.getToken() == null) {
            state.delete(key);
        } else {
            state.put(key, event);
        }
    }

    private static JournalHead head(View view) {
        return requireNonNullElse(view.get(HEADS.and(view.key())), new JournalHead(0L, 0L, 0L));
    }

    private static Key<ServerAdded> serverKey(View view, String deployment, String server) {
        return SERVERS.and(view.key()).and(deployment).and(server);
    }

    private static <V extends SpecificRecord> List<V> all(View view, Key<V> table) {
        return view.scan(table.and(view.key()), table.and(view.key()), Integer.MAX_VALUE);
    }
}
