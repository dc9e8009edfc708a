package io.waybill.schemas;

import java.util.Map;
import java.util.Optional;
import org.apache.avro.Schema;

/** Declares the part of a Confluent-compatible schema registry that Waybill needs. Calls may block. */
public interface SchemaRegistry {
    /** Returns the schema's id, after adding the schema to the subject if it is new there. Throws {@link RegistryException}. */
    int register(String subject, Schema schema);

    default void registerAll(Map<String, Schema> subjects) {
        subjects.forEach(this::register);
    }

    /** Returns empty only if the registry says that it has no such Avro schema. An outage is a {@link RegistryException}. */
    Optional<Schema> find(int id);
}
