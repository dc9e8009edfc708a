package io.waybill.spool.rules.sites;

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

/** Keeps each link's ledger: its limits, and the counts of its bytes and export files. The key is the other site. */
public final class LinkLedgers {
    private LinkLedgers() {}

    /** Returns the ledger as it stands at that time. The day's count starts again at 00:00 UTC. */
    public static LinkLedger at(LinkLedger ledger, Instant now) {
        long today = LocalDate.ofInstant(now, ZoneOffset.UTC).toEpochDay();
        return LinkLedger.newBuilder(ledger)
                .setDay(today)
                .setDayBytes(ledger.getDay() == today ? ledger.getDayBytes() : 0)
                .build();
    }

    public static LinkLedger plus(LinkLedger earlier, long sent, long received, Instant now) {
        LinkLedger ledger = at(earlier, now);
        ledger.setSentBytes(ledger.getSentBytes() + sent);
        ledger.setReceivedBytes(ledger.getReceivedBytes() + received);
        ledger.setDayBytes(ledger.getDayBytes() + sent + received);
        return ledger;
    }

    public static LinkLedger of(View view) {
        LinkLedger stored = view.get(SpoolTables.LEDGERS.and(view.key()));
        return (stored == null ? LinkLedger.newBuilder() : LinkLedger.newBuilder(stored)).build();
    }

    public static Decision set(SetLink command, Context context) {
        LinkLedger ledger = of(context);
        LinkSet before = new LinkSet(ledger.getRate(), ledger.getDailyBytes(), ledger.getPaused());
        LinkSet after = new LinkSet(
                requireNonNullElse(command.getRate(), before.getRate()),
                requireNonNullElse(command.getDailyBytes(), before.getDailyBytes()),
                requireNonNullElse(command.getPaused(), before.getPaused()));
        return after.equals(before) ? accept() : accept(after);
    }

    public static Decision count(CountTraffic command, Context context) {
        return accept(new TrafficCounted(command.getSent(), command.getReceived()));
    }

    public static Decision numberExport(NumberExport command, Context context) {
        LinkLedger ledger = of(context);
        ledger.setExported(ledger.getExported() + 1);
        return accept(new ExportNumbered(ledger.getExported())).answering(ledger);
    }

    /** Records an imported file. The answer names that file, unless a later one of the same incarnation came first. */
    public static Decision noteImport(NoteImport command, Context context) {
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

    public static void linkSet(LinkSet event, State state) {
        store(
                LinkLedger.newBuilder(of(state))
                        .setRate(event.getRate())
                        .setDailyBytes(event.getDailyBytes())
                        .setPaused(event.getPaused())
                        .build(),
                state);
    }

    public static void trafficCounted(TrafficCounted event, State state) {
        store(plus(of(state), event.getSent(), event.getReceived(), state.now()), state);
    }

    public static void exportNumbered(ExportNumbered event, State state) {
        store(LinkLedger.newBuilder(of(state)).setExported(event.getNumber()).build(), state);
    }

    public static void importNoted(ImportNoted event, State state) {
        store(LinkLedger.newBuilder(of(state)).setImported(event).build(), state);
    }

    private static void store(LinkLedger ledger, State state) {
        state.put(SpoolTables.LEDGERS.and(state.key()), ledger);
    }
}
