package io.waybill.schemas;

import java.io.IOException;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.apache.avro.Schema;

/**
 * Knows the records in a writer's unions that the reader's unions lack. Avro would read such a record as any other whose fields it
 * happens to have, and so take a command of a later release for one that it knows.
 */
final class UnknownBranches {
    static final UnknownBranches NONE = new UnknownBranches();

    /** Two unions of a schema may be equal and still be read as different ones. */
    private final IdentityHashMap<Schema, Set<Schema>> byUnion = new IdentityHashMap<>();

    private UnknownBranches() {}

    /** The written schema must not contain itself. */
    UnknownBranches(Schema written, Schema wanted) {
        compare(written, wanted);
    }

    /** Returns the branch of a written union. */
    Schema requireKnown(Schema union, int index) throws IOException {
        Schema branch = union.getTypes().get(index);
        if (!byUnion.isEmpty() && byUnion.getOrDefault(union, Set.of()).contains(branch)) {
            throw new IOException("this release does not know " + branch.getName());
        }
        return branch;
    }

    private void compare(Schema written, Schema wanted) {
        if (written.isUnion()) {
            for (Schema branch : written.getTypes()) {
                Optional<Schema> known = counterpart(branch, wanted);
                known.ifPresent(match -> compare(branch, match));
                if (known.isEmpty() && branch.getType() == Schema.Type.RECORD) {
                    byUnion.computeIfAbsent(written, absent -> new HashSet<>()).add(branch);
                }
            }
        } else if (wanted.isUnion()) {
            counterpart(written, wanted).ifPresent(match -> compare(written, match));
        } else if (written.getType() == wanted.getType()) {
            switch (written.getType()) {
                case RECORD ->
                    written.getFields().stream()
                            .filter(field -> wanted.getField(field.name()) != null)
                            .forEach(field -> compare(
                                    field.schema(),
                                    wanted.getField(field.name()).schema()));
                case ARRAY -> compare(written.getElementType(), wanted.getElementType());
                case MAP -> compare(written.getValueType(), wanted.getValueType());
                default -> {}
            }
        }
    }

    private static Optional<Schema> counterpart(Schema written, Schema wanted) {
        return (wanted.isUnion() ? wanted.getTypes() : List.of(wanted))
                .stream()
                        .filter(branch -> branch.getFullName().equals(written.getFullName()))
                        .findFirst();
    }
}
