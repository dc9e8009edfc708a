package io.waybill.hub.rules;

import static io.waybill.avro.token.Right.WRITE;

import io.waybill.avro.imip.CacheCleaned;
import io.waybill.avro.imip.CleanCaches;
import io.waybill.avro.imip.HubAnnounced;
import io.waybill.avro.imip.HubRecord;
import io.waybill.avro.imip.HubStarted;
import io.waybill.avro.imip.JournalPage;
import io.waybill.avro.imip.JournalTrimmed;
import io.waybill.avro.imip.MarkSet;
import io.waybill.avro.imip.ObjectCached;
import io.waybill.avro.imip.ReadJournal;
import io.waybill.avro.imip.RecordFacts;
import io.waybill.avro.imip.ServerAdded;
import io.waybill.avro.imip.ServerRemoved;
import io.waybill.avro.imip.ShowHub;
import io.waybill.eventlog.Rulebook;

/** Maps each command, event and query of the hub service to the function that handles it. */
public final class HubRulebook {

    public static final Rulebook RULES = Rulebook.of("imip")
            .admitted(CleanCaches.class, WRITE)
            .report(RecordFacts.class, HubRules::record)
            .fromReserveIf(
                    RecordFacts.class, record -> record.getFacts().stream().noneMatch(ObjectCached.class::isInstance))
            .event(HubAnnounced.class, HubChanges::hubAnnounced)
            .event(HubStarted.class, (event, state) -> HubChanges.hubStarted(state))
            .event(ServerAdded.class, HubChanges::serverAdded)
            .event(ServerRemoved.class, HubChanges::serverRemoved)
            .event(ObjectCached.class, HubChanges::append)
            .event(CacheCleaned.class, HubChanges::append)
            .event(MarkSet.class, HubChanges::markSet)
            .event(JournalTrimmed.class, HubChanges::journalTrimmed)
            .table(HubTables.HUBS)
            .table(HubTables.SERVERS)
            .table(HubTables.MARKS)
            .table(HubTables.HEADS)
            .table(HubTables.ROWS)
            .query(ReadJournal.class, JournalPage.class, HubQueries::journal)
            .query(ShowHub.class, HubRecord.class, (query, view) -> HubQueries.show(view))
            .describedBy(new ShowHub());

    private HubRulebook() {}
}
