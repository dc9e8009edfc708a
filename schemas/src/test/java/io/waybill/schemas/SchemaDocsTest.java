package io.waybill.schemas;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Done;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.apache.avro.Schema;
import org.apache.avro.specific.SpecificRecord;
import org.junit.jupiter.api.Test;

class SchemaDocsTest {
    @Test
    void everyRecordHasADoc() throws Exception {
        List<Schema> records = new ArrayList<>();

        Path classes = Path.of("target/classes");
        try (Stream<Path> files = Files.walk(classes.resolve("io/waybill/avro"))) {
            for (Path file : files.filter(Files::isRegularFile).toList()) {
                Class<?> type = Class.forName(classes.relativize(file)
                        .toString()
                        .replace(".class", "")
                        .replace('/', '.'));
                if (SpecificRecord.class.isAssignableFrom(type)) {
                    records.add(AvroModel.schemaOf(type.asSubclass(SpecificRecord.class)));
                }
            }
        }
        TopicEnvelopes envelopes = new TopicEnvelopes("test");
        List<Schema> one = List.of(Done.getClassSchema());
        records.addAll(List.of(
                envelopes.inbox(one),
                envelopes.reply(one),
                envelopes.commands(one),
                envelopes.events(one),
                envelopes.rows(one)));

        assertThat(records)
                .hasSizeGreaterThan(50)
                .allSatisfy(record ->
                        assertThat(record.getDoc()).as(record.getFullName()).isNotBlank());
    }
}
