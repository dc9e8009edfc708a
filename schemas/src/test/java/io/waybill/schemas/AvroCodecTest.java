package io.waybill.schemas;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.avro.fs.Reintegrate;
import io.waybill.avro.pkg.PackageCall;
import io.waybill.avro.spool.Block;
import io.waybill.avro.spool.DeliveryPage;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.SpoolHead;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.time.Instant;
import java.util.List;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.apache.avro.Schema;
import org.apache.avro.generic.GenericDatumWriter;
import org.apache.avro.io.DatumWriter;
import org.apache.avro.io.DecoderFactory;
import org.apache.avro.io.EncoderFactory;
import org.apache.avro.specific.SpecificDatumReader;
import org.apache.avro.specific.SpecificDatumWriter;
import org.apache.avro.util.RandomData;
import org.junit.jupiter.api.Test;

class AvroCodecTest {
    private static final List<Schema> SCHEMAS = List.of(
            DeliveryPage.getClassSchema(),
            SpoolHead.getClassSchema(),
            PackageCall.getClassSchema(),
            Reintegrate.getClassSchema());

    @Property(seed = "1", tries = 100)
    void readsAndWritesAsAvroDoes(@ForAll long seed) throws IOException {
        for (Schema schema : SCHEMAS) {
            Object random = new RandomData(schema, 1, seed).iterator().next();
            AvroCodec codec = new AvroCodec(schema);
            byte[] bytes = written(new GenericDatumWriter<>(schema), random);
            Object value = codec.decode(bytes, 0);

            assertThat(value)
                    .isEqualTo(new SpecificDatumReader<>(schema, schema, AvroModel.DATA)
                            .read(null, DecoderFactory.get().binaryDecoder(bytes, null)));
            assertThat(codec.encode(value))
                    .isEqualTo(written(new SpecificDatumWriter<>(schema, AvroModel.DATA), value));
        }
    }

    @Test
    void whatIsReadFromAnOlderSchemaCanBeComparedAndChanged() {
        Instant time = Instant.ofEpochMilli(1);
        Block block = new Block(
                1L,
                List.of(new Held(
                        1L, time, null, Message.newBuilder().setExpires(time).build())),
                1);
        Schema older = new Schema.Parser().parse(block.getSchema().toString());
        older.addProp("release", "older");
        Block read = (Block)
                new AvroCodec(older, block.getSchema()).decode(new AvroCodec(block.getSchema()).encode(block), 0);

        assertThat(read).isEqualTo(block).hasSameHashCodeAs(block);
        assertThat(read.getMessages().removeIf(held -> true)).isTrue();
    }

    @Test
    void refusesANullWhereTheSchemaHasNone() {
        assertThatThrownBy(() -> new AvroCodec(SpoolHead.getClassSchema()).encode(new SpoolHead()))
                .isInstanceOf(NullPointerException.class);
    }

    private static byte[] written(DatumWriter<Object> writer, Object value) throws IOException {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        writer.write(value, EncoderFactory.get().directBinaryEncoder(bytes, null));
        return bytes.toByteArray();
    }
}
