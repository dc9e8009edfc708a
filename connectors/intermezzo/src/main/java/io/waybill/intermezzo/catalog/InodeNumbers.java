package io.waybill.intermezzo.catalog;

import io.waybill.avro.fs.Inode;
import io.waybill.avro.intermezzo.LocalAttributes;
import io.waybill.eventlog.base.Lists;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/** A mount's local attributes, by inode id and by inode number. An inode without any uses its id as its number. */
public final class InodeNumbers {
    private final Map<Long, LocalAttributes> byId = new HashMap<>();
    private final Map<Long, List<Long>> idsByNumber = new HashMap<>();
    private final LongConsumer changed;

    InodeNumbers(LongConsumer changed) {
        this.changed = changed;
    }

    public @Nullable LocalAttributes attributesOf(long id) {
        return byId.get(id);
    }

    public LocalAttributes of(Inode inode) {
        return Objects.requireNonNullElseGet(
                byId.get(inode.getId()), () -> bare(inode.getId(), inode.getModifiedNanos()));
    }

    public static LocalAttributes bare(long number, long changedNanos) {
        return new LocalAttributes(number, null, null, null, null, null, changedNanos);
    }

    /** Returns the ids with that number, which are several for hard links. The caller checks that they are in the tree. */
    public List<Long> idsOf(long number) {
        return idsByNumber.getOrDefault(number, byId.containsKey(number) ? List.of() : List.of(number));
    }

    public void set(long id, @Nullable LocalAttributes attributes) {
        LocalAttributes old = attributes == null ? byId.remove(id) : byId.put(id, attributes);
        if (old != null) {
            idsByNumber.computeIfPresent(
                    old.getNumber(),
                    (number, ids) -> ids.size() == 1
                            ? null
                            : ids.stream().filter(other -> other != id).toList());
        }
        if (attributes != null) {
            idsByNumber.put(
                    attributes.getNumber(),
                    Lists.plus(idsByNumber.getOrDefault(attributes.getNumber(), List.of()), id));
        }
        if (old != null || attributes != null) {
            changed.accept(id);
        }
    }
}
