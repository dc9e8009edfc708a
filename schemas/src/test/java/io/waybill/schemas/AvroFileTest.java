package io.waybill.schemas;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.lang.ref.WeakReference;
import java.util.ArrayList;
import java.util.List;
import org.apache.avro.Schema;
import org.apache.avro.SchemaBuilder;
import org.apache.avro.generic.GenericRecordBuilder;
import org.junit.jupiter.api.Test;

class AvroFileTest {
    @Test
    void readingAFileLeavesNoSchemaBehind() throws IOException {
        WeakReference<Schema> schema = writeAndRead();
        await().until(() -> {
            System.gc();
            return schema.get() == null;
        });
    }

    private static WeakReference<Schema> writeAndRead() throws IOException {
        Schema schema =
                SchemaBuilder.record("Passing").fields().requiredLong("number").endRecord();
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        try (AvroFile.Writer file = new AvroFile.Writer(schema, true, bytes)) {
            file.append(new GenericRecordBuilder(schema).set("number", 7L).build());
        }
        List<String> read = new ArrayList<>();
        AvroFile.read(new ByteArrayInputStream(bytes.toByteArray()), schema, record -> read.add(record.toString()));
        assertThat(read).containsExactly("{\"number\": 7}");
        return new WeakReference<>(schema);
    }
}
