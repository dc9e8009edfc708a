package io.waybill.longhaul;

import io.waybill.avro.link.LineState;
import io.waybill.avro.link.LinkInfo;
import io.waybill.avro.link.MeterState;
import io.waybill.avro.spool.LinkLedger;
import io.waybill.avro.spool.OutboxInfo;
import io.waybill.avro.spool.OutboxReport;
import org.jspecify.annotations.Nullable;

/** Builds the description of a link that an operator is shown. */
final class LinkReport {
    private LinkReport() {}

    static MeterState unmetered(LineState line) {
        return new MeterState(line, LinkLedger.newBuilder().build(), 0L, false, false);
    }

    static LinkInfo of(String site, OutboxReport report, MeterState meter, @Nullable String warning) {
        OutboxInfo outbox = report.getOutbox();
        LinkLedger ledger = meter.getLedger();
        boolean spent = LinkMeter.termsOf(ledger).allowance() == 0;
        String limit = limitOf(site, meter, spent);
        long rate = ledger.getRate() > 0 && meter.getDrainRate() == 0 ? ledger.getRate() : meter.getDrainRate();
        return LinkInfo.newBuilder()
                .setSite(site)
                .setUp(meter.getLine().getUp())
                .setPeer(meter.getLine().getPeer())
                .setBacklog(outbox.getMessages())
                .setBacklogBytes(outbox.getBytes())
                .setOldest(
                        outbox.getOldest() == null ? null : outbox.getOldest().getTime())
                .setHeld(report.getHeld())
                .setLastError(meter.getLine().getLastError())
                .setWarning(warning)
                .setSentBytes(ledger.getSentBytes())
                .setReceivedBytes(ledger.getReceivedBytes())
                .setTodayBytes(ledger.getDayBytes())
                .setDrainSeconds(drainSeconds(outbox, limit == null ? rate : 0))
                .setRate(ledger.getRate())
                .setDailyBytes(ledger.getDailyBytes())
                .setPaused(ledger.getPaused())
                .setBudgetSpent(spent)
                .setLimit(limit)
                .setExpired(outbox.getExpired())
                .build();
    }

    private static @Nullable Long drainSeconds(OutboxInfo outbox, long rate) {
        if (outbox.getMessages() == 0) {
            return 0L;
        }
        return rate == 0 ? null : outbox.getBytes() / rate + 1;
    }

    private static @Nullable String limitOf(String site, MeterState meter, boolean spent) {
        if (meter.getLedger().getPaused() || meter.getPausedThere()) {
            return meter.getLedger().getPaused() ? "paused" : "paused by " + site;
        }
        return spent || meter.getSpentThere()
                ? "the daily budget%s is spent; only urgent messages pass until 00:00 UTC"
                        .formatted(spent ? "" : " of " + site)
                : null;
    }
}
