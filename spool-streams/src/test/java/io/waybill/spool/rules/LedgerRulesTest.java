package io.waybill.spool.rules;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.spool.CountTraffic;
import io.waybill.avro.spool.ImportNoted;
import io.waybill.avro.spool.LinkLedger;
import io.waybill.avro.spool.LinkSet;
import io.waybill.avro.spool.NoteImport;
import io.waybill.avro.spool.SetLink;
import io.waybill.avro.spool.ShowLedger;
import io.waybill.avro.spool.TrafficCounted;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.eventlog.testkit.RuleScenario;
import io.waybill.spool.rules.sites.LinkLedgers;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.List;
import org.junit.jupiter.api.Test;

class LedgerRulesTest {
    private final RuleScenario link = new RuleScenario(SpoolRulebook.RULES, "sweden");

    private LinkLedger ledger() {
        return link.read(new ShowLedger(), LinkLedger.class);
    }

    @Test
    void aLimitThatIsNotNamedStays() {
        link.when(new SetLink(8000L, 1000L, null)).then(new LinkSet(8000L, 1000L, false));
        link.when(new SetLink(0L, null, true)).then(new LinkSet(0L, 1000L, true));
        link.when(new SetLink(null, null, true)).then();
    }

    @Test
    void theDaysCountStartsAgainAtMidnightInUtcAndTheTotalsGoOn() {
        Instant midnight = PartitionSandbox.START.truncatedTo(ChronoUnit.DAYS).plus(Duration.ofDays(1));
        link.given(new TrafficCounted(1L, 2L))
                .after(Duration.between(PartitionSandbox.START, midnight).minusMillis(1));
        link.when(new CountTraffic(10L, 20L)).then(new TrafficCounted(10L, 20L));
        assertThat(ledger().getDayBytes()).isEqualTo(33);
        assertThat(LinkLedgers.at(ledger(), midnight).getDayBytes()).isZero();

        link.after(Duration.ofMillis(1)).given(new TrafficCounted(100L, 200L));
        assertThat(List.of(ledger().getSentBytes(), ledger().getReceivedBytes(), ledger().getDayBytes()))
                .containsExactly(111L, 222L, 300L);
    }

    @Test
    void onlyTheNewestFileOfAnIncarnationIsNoted() {
        link.when(new NoteImport("one", 2L)).then(new ImportNoted("one", 2L));
        link.when(new NoteImport("one", 1L)).then();
        link.when(new NoteImport("two", 1L)).then(new ImportNoted("two", 1L));
    }
}
