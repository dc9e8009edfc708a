package io.waybill.hub.rules;

import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.imip.HubAnnounced;
import io.waybill.avro.imip.JournalHead;
import io.waybill.avro.imip.JournalRow;
import io.waybill.avro.imip.MarkSet;
import io.waybill.avro.imip.ServerAdded;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.View;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;

/** Defines the tables that hold a hub's state, and the common lookups in them. */
public final class HubTables {
    public static final String DIRECTORY = "hubs";
    static final Key<HubAnnounced> HUBS = Key.table(16, HubAnnounced.class);
    static final Key<ServerAdded> SERVERS = Key.table(17, ServerAdded.class);
    static final Key<MarkSet> MARKS = Key.table(18, MarkSet.class);
    static final Key<JournalHead> HEADS = Key.table(19, JournalHead.class);
    static final Key<JournalRow> ROWS = Key.table(20, JournalRow.class);

    private HubTables() {}

    static JournalHead head(View view) {
        return requireNonNullElse(view.get(HEADS.and(view.key())), new JournalHead(0L, 0L, 0L));
    }

    static Key<ServerAdded> serverKey(View view, String deployment, String server) {
        return SERVERS.and(view.key()).and(deployment).and(server);
    }

    static <V extends SpecificRecord> List<V> all(View view, Key<V> table) {
        return view.scan(table.and(view.key()), table.and(view.key()), Integer.MAX_VALUE);
    }
}
