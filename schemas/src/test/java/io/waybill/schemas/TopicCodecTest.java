package io.waybill.schemas;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.avro.spool.Message;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.Size;
import org.apache.avro.Schema;
import org.apache.avro.SchemaBuilder;
import org.junit.jupiter.api.Test;

class TopicCodecTest {
    private static final Schema FIRST =
            SchemaBuilder.record("Note").fields().requiredString("text").endRecord();
    private static final Schema SECOND = SchemaBuilder.record("Note")
            .fields()
            .requiredString("text")
            .name("stars")
            .type()
            .intType()
            .intDefault(3)
            .endRecord();

    private final SchemaCatalog registry = new SchemaCatalog();

    @Test
    void writesConfluentFraming() {
        assertThat(new TopicCodec(registry, "notes", FIRST).encode(TopicEnvelopes.fill(FIRST, "hi")))
                .containsExactly(0, 0, 0, 0, 1, 4, 'h', 'i');
        assertThat(registry.subjects()).containsExactly("notes-value");
    }

    @Test
    void readsWhatAnEarlierVersionWrote() {
        byte[] old = new TopicCodec(registry, "notes", FIRST).encode(TopicEnvelopes.fill(FIRST, "hi"));

        assertThat(new TopicCodec(registry, "notes", SECOND).decode(old))
                .isEqualTo(TopicEnvelopes.fill(SECOND, "hi", 3));
    }

    @Test
    void refusesAVersionThatCannotReadAnEarlierOne() {
        registry.register("notes-value", FIRST);
        Schema clashing =
                SchemaBuilder.record("Note").fields().requiredInt("text").endRecord();

        assertThatThrownBy(() -> registry.register("notes-value", clashing))
                .hasMessageContaining("cannot read version 1 of notes-value");
    }

    @Test
    void namesWhatIsWrongWithForeignBytes() {
        TopicCodec codec = new TopicCodec(registry, "notes", FIRST);

        assertThatThrownBy(() -> codec.decodeUntrusted("{\"a\":1}".getBytes(UTF_8)))
                .hasMessageContaining("not in Confluent framing");
        assertThatThrownBy(() -> codec.decodeUntrusted(new byte[] {0, 0, 0, 0, 9, 0}))
                .hasMessageContaining("with id 9");
        assertThatThrownBy(() -> codec.decodeUntrusted(new byte[] {0, 0, 0, 0, 1, -2, -1, -1, -1, 7}))
                .hasMessageContaining("does not fit");
        assertThatThrownBy(() -> codec.decodeUntrusted(new byte[] {0, 0, 0, 0, 1, 0, 0}))
                .hasMessageContaining("bytes follow its end");
    }

    @Property(seed = "1", tries = 2000)
    void anyBytesAreDecodedOrCalledMalformed(@ForAll @Size(max = 24) byte[] bytes) {
        try {
            assertThat(new AvroCodec(Message.getClassSchema()).decodeUntrusted(bytes, 0))
                    .isInstanceOf(Message.class);
        } catch (MalformedException e) {
            assertThat(e).hasMessageStartingWith("not a valid Message: ");
        }
    }
}
