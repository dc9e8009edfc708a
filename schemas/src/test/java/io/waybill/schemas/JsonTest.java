package io.waybill.schemas;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.JsonParser;
import io.waybill.avro.spool.Message;
import java.io.IOException;
import java.io.StringWriter;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.Map;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.apache.avro.specific.SpecificRecord;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class JsonTest {
    private static final JsonFactory FACTORY = new JsonFactory();

    private static SpecificRecord read(String text) throws IOException {
        try (JsonParser json = FACTORY.createParser(text)) {
            json.nextToken();
            return JsonInput.read(json, Message.getClassSchema());
        }
    }

    private static String write(SpecificRecord record) throws IOException {
        StringWriter text = new StringWriter();
        try (JsonGenerator json = FACTORY.createGenerator(text)) {
            JsonOutput.write(json, record);
        }
        return text.toString();
    }

    @Property(seed = "2", tries = 300)
    void anyMessageSurvivesTheRoundTrip(@ForAll byte[] body, @ForAll long key, @ForAll int entry) throws IOException {
        Message message = Message.newBuilder()
                .setBody(ByteBuffer.wrap(body))
                .setEntry(entry)
                .setKeys(Map.of("1", key))
                .setExpires(Instant.ofEpochMilli(entry))
                .build();

        assertThat(write(read(write(message)))).isEqualTo(write(message));
        assertThat(((Message) read(write(message))).getBody()).isEqualTo(ByteBuffer.wrap(body));
    }

    @Test
    void aBodyIsTextOnlyIfItIsUtf8() throws IOException {
        assertThat(write(read("{\"bodyBase64\":\"w6U=\"}"))).contains("\"body\":\"å\"");
        assertThat(write(read("{\"bodyBase64\":\"/w==\"}"))).contains("\"bodyBase64\":\"/w==\"");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
        {"bdy":"x"}                      | at /bdy: no such field
        {"entry":"1"}                    | at /entry: expected a 32-bit integer
        {"entry":4294967296}             | at /entry: expected a 32-bit integer
        {"keys":{"1":1.5}}               | at /keys/1: expected a 64-bit integer
        {"expires":"soon"}               | at /expires: expected a time
        {"body":"a","bodyBase64":"YQ=="} | each field once
        {"body":"\\ud800"}               | surrogate
        []                               | expected an object
        """)
    void saysWhereInputIsWrong(String json, String problem) {
        assertThatThrownBy(() -> read(json))
                .isInstanceOf(MalformedException.class)
                .hasMessageContaining(problem);
    }
}
