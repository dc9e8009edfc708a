package io.waybill.ops.node;

import io.waybill.eventlog.engine.kafka.KafkaLog;
import io.waybill.eventlog.engine.kafka.KeyValueTopic;
import io.waybill.eventlog.engine.kafka.TopicPlan;
import io.waybill.eventlog.engine.site.SiteManifest;
import io.waybill.schemas.RegistryException;
import io.waybill.schemas.SchemaCatalog;
import io.waybill.schemas.SchemaRegistry;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import org.apache.avro.AvroRuntimeException;
import org.apache.avro.Schema;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A schema registry for sites that have none. Each registration is an entry in a ledger, and every node applies the
 * entries in the same order to a catalog of its own, so all give a schema the same id.
 */
final class BuiltInRegistry implements SchemaRegistry, AutoCloseable {
    private static final String TOPIC = "waybill.schemas";
    private static final Logger LOG = LoggerFactory.getLogger(BuiltInRegistry.class);

    private final SchemaCatalog catalog = new SchemaCatalog();
    private final KeyValueTopic ledger;

    BuiltInRegistry(KafkaLog log, SiteManifest manifest) {
        manifest.ensureTopics(List.of(TopicPlan.kept(TOPIC, 1)));
        ledger = new KeyValueTopic(log, TOPIC, this::apply);
    }

    /** Returns the catalog, after catching up with what any node has registered. */
    SchemaCatalog current() {
        ledger.catchUp();
        return catalog;
    }

    @Override
    public int register(String subject, Schema schema) {
        registerAll(Map.of(subject, schema));
        // This call adds nothing. It returns the id that the ledger's entry got, or throws why that was refused.
        return catalog.register(subject, schema);
    }

    @Override
    public void registerAll(Map<String, Schema> subjects) {
        Map<String, String> fresh = new TreeMap<>();
        subjects.forEach((subject, schema) -> {
            if (catalog.lookUp(subject, schema).isEmpty()) {
                catalog.requireCompatible(subject, schema);
                fresh.put(subject, schema.toString());
            }
        });
        if (!fresh.isEmpty()) {
            ledger.append(fresh);
        }
    }

    @Override
    public Optional<Schema> find(int id) {
        return catalog.find(id).or(() -> {
            ledger.confirm();
            return catalog.find(id);
        });
    }

    private void apply(String subject, String schema) {
        try {
            catalog.register(subject, new Schema.Parser().parse(schema));
        } catch (RegistryException lostRace) {
            LOG.info("Skipping a registration that an earlier one made incompatible: {}", lostRace.getMessage());
        } catch (AvroRuntimeException e) {
            LOG.warn("Passing over an entry of {} for {}, which is no schema: {}", TOPIC, subject, e.getMessage());
        }
    }

    @Override
    public void close() {
        ledger.close();
    }
}
