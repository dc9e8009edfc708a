package io.waybill.schemas;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import org.apache.avro.Schema;
import org.apache.avro.SchemaCompatibility;
import org.apache.avro.SchemaCompatibility.Incompatibility;

/** Implements a schema registry in memory. The same registrations in the same order give the same ids. */
public final class SchemaCatalog implements SchemaRegistry {
    /** Describes one version of a subject. Versions and ids both count from 1. */
    public record Version(String subject, int version, int id, Schema schema) {}

    private final List<Schema> schemas = new ArrayList<>();
    private final Map<String, Integer> idsByText = new HashMap<>();
    private final Map<String, List<Version>> subjects = new TreeMap<>();

    @Override
    public synchronized int register(String subject, Schema schema) {
        Optional<Version> known = lookUp(subject, schema);
        if (known.isPresent()) {
            return known.get().id();
        }
        requireCompatible(subject, schema);
        int id = idsByText.computeIfAbsent(schema.toString(), text -> schemas.size() + 1);
        if (id > schemas.size()) {
            schemas.add(schema);
        }
        List<Version> versions = subjects.computeIfAbsent(subject, name -> new ArrayList<>());
        versions.add(new Version(subject, versions.size() + 1, id, schema));
        return id;
    }

    @Override
    public synchronized Optional<Schema> find(int id) {
        return id >= 1 && id <= schemas.size() ? Optional.of(schemas.get(id - 1)) : Optional.empty();
    }

    public synchronized Optional<Version> lookUp(String subject, Schema schema) {
        Integer id = idsByText.get(schema.toString());
        return versions(subject).stream()
                .filter(version -> id != null && version.id() == id)
                .findFirst();
    }

    public synchronized List<String> subjects() {
        return List.copyOf(subjects.keySet());
    }

    public synchronized List<Version> versions(String subject) {
        return List.copyOf(subjects.getOrDefault(subject, List.of()));
    }

    /** Events are kept for ever, so a new version must read what every earlier one wrote, not only the last. */
    public synchronized void requireCompatible(String subject, Schema schema) {
        for (Version earlier : versions(subject)) {
            List<Incompatibility> clashes = SchemaCompatibility.checkReaderWriterCompatibility(schema, earlier.schema())
                    .getResult()
                    .getIncompatibilities();
            if (!clashes.isEmpty()) {
                Incompatibility first = clashes.get(0);
                throw new RegistryException("the schema cannot read version %d of %s: %s at %s"
                        .formatted(earlier.version(), subject, first.getType(), first.getLocation()));
            }
        }
    }
}
