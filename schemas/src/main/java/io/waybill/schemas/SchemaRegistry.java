package io.waybill.schemas;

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

    /**
     * Returns empty only when the registry says that it has no such Avro schema.
     *
     * @throws RegistryException if the registry cannot be reached
     */
    Optional<Schema> find(int id);
}
