package io.waybill.ops.lab.measure;

import io.waybill.client.Fields;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** One measurement, with the peer's from the same run if there is one. */
public record Measurement(
        String name,
        String unit,
        double value,
        @Nullable String peer,
        double peerValue,
        @Nullable Spread spread) {
    /** The lowest and the highest ratio among the rounds. */
    public record Spread(double low, double high) {
        /** Whether each side has won a round. */
        boolean isTie() {
            return low <= 1 && high >= 1;
        }
    }

    public static Measurement of(String name, String unit, double value) {
        return new Measurement(name, unit, value, null, 0, null);
    }

    public Measurement versus(String peer, double peerValue) {
        return new Measurement(name, unit, value, peer, peerValue, null);
    }

    Measurement within(Spread spread) {
        return new Measurement(name, unit, value, peer, peerValue, spread);
    }

    public Fields toFields() {
        Fields fields = Fields.of("name", name, "unit", unit, "value", value);
        if (peer != null) {
            fields = fields.with(Fields.of("peer", peer, "peerValue", peerValue, "ratio", value / peerValue));
        }
        return spread == null
                ? fields
                : fields.with("lowestRatio", spread.low()).with("highestRatio", spread.high());
    }

    public String toText() {
        String own = String.format(Locale.ROOT, "%-46s %16s", name, quantity(value));
        String rounds = spread == null
                ? ""
                : String.format(
                        Locale.ROOT,
                        ", %.2fx to %.2fx%s",
                        spread.low(),
                        spread.high(),
                        spread.isTie() ? ": a tie" : "");
        return peer == null
                ? own
                : String.format(
                        Locale.ROOT, "%s   %.2fx %s (%s)%s", own, value / peerValue, peer, quantity(peerValue), rounds);
    }

    private String quantity(double number) {
        return String.format(
                Locale.ROOT, number >= 100 || number == Math.rint(number) ? "%,.0f %s" : "%.2f %s", number, unit);
    }
}
