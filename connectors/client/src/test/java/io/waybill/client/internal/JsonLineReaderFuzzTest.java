package io.waybill.client.internal;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.client.Fields;
import io.waybill.eventlog.testkit.ParserFuzzer;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;

class JsonLineReaderFuzzTest {
    static final class Streams implements ParserFuzzer.Target {
        @Override
        public List<byte[]> samples() {
            return List.of("""
                    {"type":"Delivery","seq":1,"keys":{"1":5},"keywords":["a","b"],"bodyBase64":"/w=="}
                    {"type":"Run","attached":5}
                    bytes
                    {"type":"CaughtUp","cursor":"1.0.0"}
                    """.getBytes(UTF_8));
        }

        @Override
        public void parse(byte[] input) {
            JsonLineReader lines = new JsonLineReader(new ByteArrayInputStream(input));
            try {
                for (Fields line = lines.next(); line != null; line = lines.next()) {
                    assertThat(JsonLineReader.attachmentOf(line).length).isLessThan(input.length);
                }
            } catch (IOException refused) {
                lines.unfinished();
            }
        }
    }

    @Test
    void aDamagedStreamIsRefusedInLittleMemory() throws IOException {
        ParserFuzzer.assertSurvive(Streams.class);
    }

    @Test
    void aLineWithMillionsOfValuesIsRefused() {
        JsonLineReader lines = new JsonLineReader(
                new ByteArrayInputStream(("{\"a\":[" + "0,".repeat(2_000_000) + "0]}\n").getBytes(UTF_8)));
        assertThatThrownBy(lines::next).hasMessageContaining("Token count");
    }
}
