package io.waybill.ops.system.released;

import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import io.waybill.avro.Refusal;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.Rulebook.Role;
import io.waybill.eventlog.decide.PortableRows;
import io.waybill.eventlog.decide.ServiceCodec;
import io.waybill.ops.node.Rulebooks;
import io.waybill.ops.system.Released;
import io.waybill.schemas.AvroModel;
import io.waybill.schemas.SchemaCatalog;
import io.waybill.schemas.TopicEnvelopes;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.apache.avro.Schema;
import org.apache.avro.SchemaCompatibility;
import org.apache.avro.specific.SpecificRecord;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class ReleasedSchemasTest {
    /** These were only ever sent, between sites, between a site's nodes or in an export file, and were never stored. */
    private static final String NEVER_STORED =
            "io.waybill.avro.(link..*|pkg.(SiteRequest|SiteReply|VersionHeld|ExportedVersion))";

    /** Every generated record, and the envelopes that say which of them each topic may hold. */
    private static Map<String, Schema> current() {
        Map<String, Schema> schemas = new TreeMap<>();
        new ClassFileImporter()
                .withImportOption(new ImportOption.DoNotIncludeTests()).importPackages("io.waybill.avro").stream()
                        .map(type -> type.reflect())
                        .filter(SpecificRecord.class::isAssignableFrom)
                        .forEach(type ->
                                schemas.put(type.getName(), AvroModel.schemaOf(type.asSubclass(SpecificRecord.class))));
        for (Rulebook rules : Rulebooks.ALL) {
            SchemaCatalog catalog = new SchemaCatalog();
            TopicEnvelopes envelopes = new TopicEnvelopes(rules.name());
            Stream.concat(
                            Stream.of(
                                    new PortableRows(new ServiceCodec(rules, catalog)).schema(),
                                    envelopes.inbox(rules.schemas(Role.COMMAND)),
                                    envelopes.reply(rules.schemas(Role.ANSWER))),
                            catalog.subjects().stream()
                                    .map(subject ->
                                            catalog.versions(subject).get(0).schema()))
                    .forEach(schema -> schemas.put(schema.getFullName(), schema));
        }
        return schemas;
    }

    private static List<String> clashes(List<Schema> released, Map<String, Schema> current) {
        List<String> clashes = new ArrayList<>();
        for (Schema old : released) {
            Schema now = current.get(old.getFullName());
            if (now == null) {
                clashes.add(old.getFullName() + " has gone");
            } else {
                SchemaCompatibility.checkReaderWriterCompatibility(now, old)
                        .getResult()
                        .getIncompatibilities()
                        .forEach(clash ->
                                clashes.add(old.getFullName() + ": " + clash.getType() + " " + clash.getMessage()));
            }
        }
        return clashes;
    }

    @ParameterizedTest
    @EnumSource
    void everySchemaReadsWhatItsReleasedFormWrote(Released format) throws IOException {
        Map<String, Schema> current = current();
        List<Schema> released =
                new Schema.Parser().parse(format.file("schemas.avsc").toFile()).getTypes();
        assertThat(released).hasSizeGreaterThan(100);
        assertThat(clashes(
                        released.stream()
                                .filter(schema -> !schema.getFullName().matches(NEVER_STORED))
                                .toList(),
                        current))
                .as("see \"Stored formats\" in docs/contributing.md")
                .isEmpty();
    }

    @Test
    void aNewFieldWithoutADefaultAndALostRecordAreFound() {
        Schema older = Schema.createRecord("io.waybill.avro.Refusal", null, null, false, List.of());
        Schema lost = Schema.createRecord("io.waybill.avro.Lost", null, null, false, List.of());
        assertThat(clashes(List.of(older, lost), Map.of(older.getFullName(), Refusal.getClassSchema())))
                .anyMatch(clash -> clash.contains("READER_FIELD_MISSING_DEFAULT_VALUE"))
                .contains("io.waybill.avro.Lost has gone");
    }
}
