package io.waybill.spool.rules.former;

import static io.waybill.eventlog.Decision.accept;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.spool.CountTraffic;
import io.waybill.avro.spool.ExportNumbered;
import io.waybill.avro.spool.ImportNoted;
import io.waybill.avro.spool.LinkLedger;
import io.waybill.avro.spool.LinkSet;
import io.waybill.avro.spool.NoteImport;
import io.waybill.avro.spool.NumberExport;
import io.waybill.avro.spool.SetLink;
import io.waybill.avro.spool.TrafficCounted;
import io.waybill.eventlog.Context;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.State;
import io.waybill.eventlog.View;
import io.waybill.spool.rules.state.SpoolTables;
import java.time.Instant;
import java.time.LocalDate;
import java.time.ZoneOffset;

/** Keeps a link's ledger of format 2: its limits, and the counts of its bytes and export files. The key is the other site. */
final class FormerLedgers {
    private FormerLedgers() {}

    private static LinkLedger plus(LinkLedger ledger, long sent, long received, Instant now) {
        long today = LocalDate.ofInstant(now, ZoneOffset.UTC).toEpochDay();
        ledger.setDayBytes((ledger.getDay() == today ? ledger.getDayBytes() : 0) + sent + received);
        ledger.setDay(today);
        ledger.setSentBytes(ledger.getSentBytes() + sent);
        ledger.setReceivedBytes(ledger.getReceivedBytes() + received);
        return ledger;
    }

    static LinkLedger of(View view) {
        LinkLedger stored = view.get(SpoolTables.LEDGERS.and(view.key()));
        return (stored == null ? LinkLedger.newBuilder() : LinkLedger.newBuilder(stored)).build();
    }

    static Decision set(SetLink command, Context context) {
        LinkLedger ledger = of(context);
        LinkSet before = new LinkSet(ledger.getRate(), ledger.getDailyBytes(), ledger.getPaused());
        LinkSet after = new LinkSet(
                requireNonNullElse(command.getRate(), before.getRate()),
                requireNonNullElse(command.getDailyBytes(), before.getDailyBytes()),
                requireNonNullElse(command.getPaused(), before.getPaused()));
        return after.equals(before) ? accept() : accept(after);
    }

    static Decision count(CountTraffic command, Context context) {
        return accept(new TrafficCounted(command.getSent(), command.getReceived()));
    }

    static Decision numberExport(NumberExport command, Context context) {
        LinkLedger ledger = of(context);
        ledger.setExported(ledger.getExported() + 1);
        return accept(new ExportNumbered(ledger.getExported())).answering(ledger);
    }

    /** Records an imported file. The answer names that file, unless a later one of the same incarnation came first. */
    static Decision noteImport(NoteImport command, Context context) {
        LinkLedger ledger = of(context);
        ImportNoted last = ledger.getImported();
        if (last != null
                && last.getIncarnation().equals(command.getIncarnation())
                && last.getNumber() >= command.getNumber()) {
            return accept().answering(ledger);
        }
        ledger.setImported(new ImportNoted(command.getIncarnation(), command.getNumber()));
        return accept(ledger.getImported()).answering(ledger);
    }

    static void linkSet(LinkSet event, State state) {
        store(
                LinkLedger.newBuilder(of(state))
                        .setRate(event.getRate())
                        .setDailyBytes(event.getDailyBytes())
                        .setPaused(event.getPaused())
                        .build(),
                state);
    }

    static void trafficCounted(TrafficCounted event, State state) {
        store(plus(of(state), event.getSent(), event.getReceived(), state.now()), state);
    }

    static void exportNumbered(ExportNumbered event, State state) {
        store(LinkLedger.newBuilder(of(state)).setExported(event.getNumber()).build(), state);
    }

    static void importNoted(ImportNoted event, State state) {
        store(LinkLedger.newBuilder(of(state)).setImported(event).build(), state);
    }

    private static void store(LinkLedger ledger, State state) {
        state.put(SpoolTables.LEDGERS.and(state.key()), ledger);
    }
}
