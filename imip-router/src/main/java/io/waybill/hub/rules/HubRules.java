package io.waybill.hub.rules;

import static io.waybill.hub.rules.HubTables.head;

import io.waybill.avro.Done;
import io.waybill.avro.imip.JournalTrimmed;
import io.waybill.avro.imip.RecordFacts;
import io.waybill.eventlog.Context;
import io.waybill.eventlog.Decision;
import org.apache.avro.specific.SpecificRecord;

/** Logs the facts that a hub reports, and trims its journal when that has grown too large. */
final class HubRules {

    private HubRules() {}

    static Decision record(RecordFacts command, Context context) {
        Decision recorded = new Decision(
                new Done(),
                command.getFacts().stream().map(SpecificRecord.class::cast).toList());
        return head(context).getBytes() > command.getMaxJournalBytes()
                ? recorded.and(new JournalTrimmed(command.getMaxJournalBytes() / 16 * 15))
                : recorded;
    }
}
