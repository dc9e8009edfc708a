package io.waybill.spool.rules;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.spool.Delivery;
import io.waybill.avro.spool.DeliveryPage;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.MessageSpooled;
import io.waybill.avro.spool.Missed;
import io.waybill.avro.spool.Pattern;
import io.waybill.avro.spool.Range;
import io.waybill.avro.spool.ReadSpool;
import io.waybill.eventlog.testkit.RuleScenario;
import io.waybill.spool.rules.state.SpoolMessages;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Short ways to write messages, histories and replays. */
final class SpoolSamples {
    private SpoolSamples() {}

    static Message.Builder draft(String text) {
        return Message.newBuilder()
                .setBody(ByteBuffer.wrap(text.getBytes(UTF_8)))
                .setSender("anna")
                .setSpooler("anna");
    }

    static Message message(String text) {
        return draft(text).build();
    }

    /** A spool with messages 1 to {@code last}, each with its number as key 1. */
    static RuleScenario spoolOf(int last) {
        RuleScenario spool = new RuleScenario(SpoolRulebook.RULES, "orders");
        for (long seq = 1; seq <= last; seq++) {
            spool.given(new MessageSpooled(
                    seq, draft("m" + seq).setKeys(Map.of("1", seq)).build()));
        }
        return spool;
    }

    static Pattern key(@Nullable Long low, @Nullable Long high) {
        return Pattern.newBuilder().setKeys(Map.of("1", new Range(low, high))).build();
    }

    static List<String> replay(RuleScenario spool, @Nullable Pattern pattern) {
        return replay(query -> spool.read(query, DeliveryPage.class), new ReadSpool(null, pattern, true));
    }

    /** Each item as c4 for a checkpoint, r4 for a replay, n4 for a new message, or missed 4..7. */
    static List<String> replay(Function<ReadSpool, DeliveryPage> reader, ReadSpool query) {
        List<String> items = new ArrayList<>();
        DeliveryPage page;
        do {
            page = reader.apply(query);
            for (Object item : page.getItems()) {
                items.add(
                        item instanceof Delivery delivery
                                ? label(delivery)
                                : "missed " + ((Missed) item).getFrom() + ".." + ((Missed) item).getTo());
            }
            query.setCursor(page.getCursor());
        } while (!page.getCaughtUp());
        return items;
    }

    private static String label(Delivery delivery) {
        return (SpoolMessages.isCheckpoint(delivery.getHeld()) ? "c" : delivery.getReplay() ? "r" : "n")
                + delivery.getHeld().getSeq();
    }
}
