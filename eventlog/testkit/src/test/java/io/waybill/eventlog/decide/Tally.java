package io.waybill.eventlog.decide;

import static io.waybill.avro.token.Right.ADMIN;
import static io.waybill.eventlog.Decision.accept;
import static io.waybill.eventlog.Decision.refuse;

import io.waybill.avro.tally.Add;
import io.waybill.avro.tally.Added;
import io.waybill.avro.tally.Lapse;
import io.waybill.avro.tally.Lapsed;
import io.waybill.avro.tally.ShowTotal;
import io.waybill.avro.tally.Total;
import io.waybill.eventlog.Context;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.State;
import io.waybill.eventlog.View;

/** A service for testing the engine: a sum for each key, which lapses a minute after its last addition. */
public final class Tally {
    static final Key<Total> TOTALS = Key.table(16, Total.class);
    public static final Rulebook RULES = rules(Tally::add, Tally::added);

    private Tally() {}

    public static Rulebook rules(Rulebook.Rule<Add> add, Rulebook.Change<Added> added) {
        return Rulebook.of("tally")
                .command(Add.class, ADMIN, add)
                .report(Lapse.class, (lapse, context) -> accept(new Lapsed()))
                .answer(Total.class)
                .event(Added.class, added)
                .event(Lapsed.class, (lapsed, state) -> {
                    state.delete(TOTALS.and(state.key()));
                    state.drop("lapse");
                })
                .table(TOTALS)
                .query(ShowTotal.class, Total.class, (show, view) -> new Total(total(view)))
                .describedBy(new ShowTotal());
    }

    public static Decision add(Add command, Context context) {
        return command.getAmount() < 0
                ? refuse(Problem.BAD_PARAMETER, "%d is negative", command.getAmount())
                : accept(new Added(command.getAmount()))
                        .answering(new Total(Math.addExact(total(context), command.getAmount())));
    }

    public static void added(Added event, State state) {
        state.put(TOTALS.and(state.key()), new Total(total(state) + event.getAmount()));
        state.plan("lapse", state.now().plusSeconds(60), new Lapse());
    }

    private static long total(View view) {
        Total total = view.get(TOTALS.and(view.key()));
        return total == null ? 0 : total.getValue();
    }
}
