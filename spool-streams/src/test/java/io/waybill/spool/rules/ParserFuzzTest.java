package io.waybill.spool.rules;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.spool.Acknowledge;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.testkit.ParserFuzzer;
import io.waybill.spool.rules.groups.LeaseReceipt;
import io.waybill.spool.rules.state.FilterTree;
import io.waybill.spool.rules.state.Subjects;
import java.io.IOException;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class ParserFuzzTest {
    static final class Filters implements ParserFuzzer.Target {
        @Override
        public List<byte[]> samples() {
            return Stream.of("deck/+/heat/#", "+/+/+/+", "$SYS/a", "e\u0301\u0323/b")
                    .map(text -> text.getBytes(UTF_8))
                    .toList();
        }

        @Override
        public void parse(byte[] input) {
            String text = new String(input, UTF_8);
            try {
                String filter = Subjects.checkFilter(text);
                FilterTree<String> tree = new FilterTree<>();
                IntStream.range(0, 20).forEach(number -> tree.add("deck/" + number, "other"));
                tree.add(filter, filter);
                String subject = Subjects.check(filter.replaceAll("[+#]", "x"));
                assertThat(tree.anyMatch(subject, filter::equals)).isTrue();
            } catch (RefusedException refused) {
                assertThat(refused.refusal().getError()).isEqualTo("BadFilter");
            }
        }
    }

    static final class Receipts implements ParserFuzzer.Target {
        private final GroupFixture queue = new GroupFixture();

        @Override
        public List<byte[]> samples() {
            return List.of("1893456000000000-17".getBytes(UTF_8));
        }

        @Override
        public void parse(byte[] input) {
            try {
                String receipt = LeaseReceipt.check(new String(input, UTF_8));
                assertThat(queue.refusalOf(new Acknowledge("g", List.of(receipt))))
                        .isEqualTo("StaleReceipt");
            } catch (RefusedException refused) {
                assertThat(refused.refusal().getError()).isEqualTo("BadReceipt");
            }
        }
    }

    @Test
    void damagedFiltersAndReceiptsAreRefusedByName() throws IOException {
        ParserFuzzer.assertSurvive(Filters.class, Receipts.class);
    }
}
