package io.waybill.client.internal;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.client.Fields;
import io.waybill.client.WaybillException;
import io.waybill.eventlog.line.RunField;
import io.waybill.eventlog.testkit.ParserFuzzer;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

class PackedRunFuzzTest {
    static final class Runs implements ParserFuzzer.Target {
        @Override
        public List<byte[]> samples() {
            ByteBuffer run = ByteBuffer.allocate(200);
            run.putLong(1).putLong(1000).putInt(2).putShort((short) 0).put("hi".getBytes(UTF_8));
            int changes =
                    RunField.KEYS.bit() | RunField.KEYWORDS.bit() | RunField.SPOOLER.bit() | RunField.HEADERS.bit();
            run.putLong(2).putLong(1000).putInt(0).putShort((short) changes);
            run.putInt(1).put((byte) 1).putLong(55);
            run.putInt(1).putInt(1).put((byte) 'k');
            run.putInt(1).put((byte) 's');
            run.putInt(1).putInt(1).put((byte) 'h').putInt(1).put((byte) 'v');
            return List.of(Arrays.copyOf(run.array(), run.position()));
        }

        @Override
        public void parse(byte[] input) {
            try {
                read(input);
            } catch (WaybillException refused) {
                assertThat(refused).hasMessageContaining("damaged");
            }
        }

        private static List<MessageData> read(byte[] bytes) {
            Fields line = Fields.of(
                    "entry",
                    0L,
                    "keys",
                    Fields.of(),
                    "keywords",
                    List.of(),
                    "sender",
                    "a",
                    "spooler",
                    "a",
                    "varied",
                    true);
            List<MessageData> messages = new ArrayList<>();
            for (PackedRun run = new PackedRun(line, bytes); run.next() && run.isWhole(); ) {
                messages.add(run.takeMessage());
            }
            return messages;
        }
    }

    @Test
    void aDamagedRunIsRefusedInLittleMemory() throws IOException {
        assertThat(Runs.read(new Runs().samples().get(0))).last().returns(Map.of("h", "v"), message -> message.headers);
        ParserFuzzer.assertSurvive(Runs.class);
    }
}
