package io.waybill.eventlog.engine.site;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.decide.ServiceTopics;
import io.waybill.eventlog.engine.kafka.KafkaLog;
import io.waybill.schemas.SchemaRegistry;
import io.waybill.schemas.TopicCodec;
import io.waybill.schemas.TopicEnvelopes;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.IntStream;
import org.apache.avro.Schema;
import org.apache.avro.SchemaNormalization;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.TopicPartition;

/**
 * Wraps a schema registry, and checks that it is the site's. Records name their schemas by id, so a node with another
 * registry would write what no other can read. The manifest remembers which schema each id stands for.
 */
public final class SiteRegistry implements SchemaRegistry {
    private static final Problem WRONG_REGISTRY = new Problem("WrongRegistry", RefusalKind.CONFLICT);

    private final SchemaRegistry registry;
    private final SiteManifest manifest;

    /** Refuses a wrong registry before anything is registered with it. */
    public SiteRegistry(SchemaRegistry registry, KafkaLog log, SiteManifest manifest) {
        this.registry = registry;
        this.manifest = manifest;
        Map<Integer, String> known = manifest.schemas();
        known.forEach((id, fingerprint) ->
                require(id, registry.find(id).map(SiteRegistry::fingerprintOf).equals(Optional.of(fingerprint))));
        if (known.isEmpty()) {
            manifest.services().forEach(service -> checkFirstEvent(log, service));
        }
    }

    @Override
    public int register(String subject, Schema schema) {
        int id = registry.register(subject, schema);
        remember(Map.of(id, fingerprintOf(schema)));
        return id;
    }

    @Override
    public void registerAll(Map<String, Schema> subjects) {
        registry.registerAll(subjects);
        Map<Integer, String> fingerprints = new HashMap<>();
        subjects.forEach(
                (subject, schema) -> fingerprints.put(registry.register(subject, schema), fingerprintOf(schema)));
        remember(fingerprints);
    }

    @Override
    public Optional<Schema> find(int id) {
        return registry.find(id);
    }

    private void remember(Map<Integer, String> fingerprints) {
        manifest.recordSchemas(fingerprints);
        Map<Integer, String> known = manifest.schemas();
        fingerprints.forEach((id, fingerprint) -> require(id, fingerprint.equals(known.get(id))));
    }

    /** Checks the ids in a service's first events, because the manifest of a site in format 1 records no schemas. */
    private void checkFirstEvent(KafkaLog log, String service) {
        String topic = new ServiceTopics(service).events();
        String wanted = new TopicEnvelopes(service).events(List.of()).getFullName();
        List<TopicPartition> partitions = IntStream.range(0, manifest.partitions())
                .mapToObj(number -> new TopicPartition(topic, number))
                .toList();
        Map<TopicPartition, Long> starts =
                log.offsets(partitions, OffsetSpec.earliest(), IsolationLevel.READ_UNCOMMITTED);
        Map<TopicPartition, Long> ends = log.offsets(partitions, OffsetSpec.latest(), IsolationLevel.READ_COMMITTED);
        partitions.stream()
                .filter(partition -> !Objects.equals(starts.get(partition), ends.get(partition)))
                .limit(1)
                .forEach(partition -> {
                    try (KafkaConsumer<byte[], byte[]> reader = log.newReader(partition)) {
                        long start = requireNonNull(starts.get(partition));
                        Set<Integer> ids = new TreeSet<>();
                        log.readUpTo(
                                reader,
                                start,
                                start + 1,
                                record -> TopicCodec.idIn(record.value()).ifPresent(ids::add));
                        ids.forEach(id -> require(
                                id, registry.find(id).map(Schema::getFullName).equals(Optional.of(wanted))));
                    }
                });
    }

    private static void require(int id, boolean same) {
        if (!same) {
            throw WRONG_REGISTRY.exception(
                    "this site's records use schema %d, and the registry has none or another under that id; give --schema-registry as the site's other nodes do, or leave it out if they use the built-in one",
                    id);
        }
    }

    private static String fingerprintOf(Schema schema) {
        return Long.toHexString(SchemaNormalization.parsingFingerprint64(schema));
    }
}
