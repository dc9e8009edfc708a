package io.waybill.schemas;

import java.util.Map;
import java.util.Optional;
import org.apache.avro.Schema;

/** The part of a Confluent-compatible schema registry that Waybill needs. Calls may block. */
public interface SchemaRegistry {
    /**
     * Returns the schema's id, after adding the schema to the subject if it is new there.
     *
     * @throws RegistryException if the registry refuses it or cannot be reached
     */
    int register(String subject, Schema schema);

    /** As {@link #register} for each subject, which a registry may do in one step. */
    default void registerAll(Map<String, Schema> subjects) {
        subjects.forEach(this::register);
    }

    /**
     * Returns empty only when the registry says that it has no such Avro schema.
     *
     * @throws RegistryException if the registry cannot be reached
     */
    Optional<Schema> find(int id);
}
