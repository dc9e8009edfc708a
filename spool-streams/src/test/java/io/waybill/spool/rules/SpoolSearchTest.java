package io.waybill.spool.rules;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.tuple;

import io.waybill.avro.spool.Excerpt;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.MessageSpooled;
import io.waybill.avro.spool.Pattern;
import io.waybill.avro.spool.Range;
import io.waybill.avro.spool.ReplayPointerAdvanced;
import io.waybill.avro.spool.SearchPage;
import io.waybill.avro.spool.SearchSpool;
import io.waybill.eventlog.testkit.RuleScenario;
import java.nio.ByteBuffer;
import java.util.Map;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class SpoolSearchTest {
    private final RuleScenario spool = new RuleScenario(SpoolRulebook.RULES, "orders");

    @Test
    void itPagesThroughConsumedAndNewMessagesThatMatch() {
        LongStream.rangeClosed(1, 130)
                .forEach(seq -> spool.given(new MessageSpooled(
                        seq, message(seq % 2, "\u00e5".repeat(600).getBytes(UTF_8)))));
        spool.given(new ReplayPointerAdvanced(20L, false));
        Pattern odd =
                Pattern.newBuilder().setKeys(Map.of("1", new Range(1L, null))).build();
        SearchPage first = spool.read(new SearchSpool(odd, 0L), SearchPage.class);
        SearchPage second = spool.read(new SearchSpool(odd, first.getNext()), SearchPage.class);
        assertThat(Stream.of(first, second)
                        .flatMap(page -> page.getMessages().stream())
                        .map(Excerpt::getSeq))
                .containsExactlyElementsOf(
                        LongStream.iterate(1, seq -> seq + 2).limit(65).boxed().toList());
        assertThat(second.getNext()).isNull();
        assertThat(first.getMessages().get(0).getStart()).isEqualTo("\u00e5".repeat(512));
    }

    @Test
    void aBodyThatIsNotTextShowsOnlyItsSize() {
        spool.given(new MessageSpooled(1L, message(0, new byte[] {-1, -2})));
        assertThat(spool.read(new SearchSpool(null, 0L), SearchPage.class).getMessages())
                .extracting(Excerpt::getStart, Excerpt::getSize)
                .containsExactly(tuple(null, 2L));
    }

    private static Message message(long key, byte[] body) {
        return Message.newBuilder()
                .setKeys(Map.of("1", key))
                .setBody(ByteBuffer.wrap(body))
                .build();
    }
}
