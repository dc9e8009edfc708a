package io.waybill.hub.rules;

import static io.waybill.hub.rules.HubTables.HUBS;
import static io.waybill.hub.rules.HubTables.MARKS;
import static io.waybill.hub.rules.HubTables.ROWS;
import static io.waybill.hub.rules.HubTables.SERVERS;
import static io.waybill.hub.rules.HubTables.all;
import static io.waybill.hub.rules.HubTables.head;

import io.waybill.avro.imip.HubRecord;
import io.waybill.avro.imip.JournalPage;
import io.waybill.avro.imip.JournalRow;
import io.waybill.avro.imip.ReadJournal;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.View;

/** Answers queries about what the log keeps of a hub. */
final class HubQueries {
    private static final int PAGE_ROWS = 64;

    private HubQueries() {}

    static JournalPage journal(ReadJournal query, View view) {
        Key<JournalRow> rows = ROWS.and(view.key());
        return new JournalPage(
                view.scan(rows, rows.and(Math.max(query.getFrom(), head(view).getFirst())), PAGE_ROWS));
    }

    static HubRecord show(View view) {
        return new HubRecord(all(view, HUBS), all(view, SERVERS), all(view, MARKS), head(view));
    }
}
