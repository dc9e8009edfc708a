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

/** What a mount keeps of its inodes for itself, by id and by inode number. An inode that has none of it goes by its id. */
public final class Numbers {
    private final Map<Long, LocalAttributes> byId = new HashMap<>();
    private final Map<Long, List<Long>> idsByNumber = new HashMap<>();
    private final LongConsumer changed;

    Numbers(LongConsumer changed) {
        this.changed = changed;
    }

    public @Nullable LocalAttributes attributesOf(long id) {
        return byId.get(id);
    }

    /** Those of an inode, or the ones that stand in where it has none. */
    public LocalAttributes of(Inode inode) {
        return Objects.requireNonNullElseGet(
                byId.get(inode.getId()), () -> bare(inode.getId(), inode.getModifiedNanos()));
    }

    /** With nothing set but the number and the change time. */
    public static LocalAttributes bare(long number, long changedNanos) {
        return new LocalAttributes(number, null, null, null, null, null, changedNanos);
    }

    /** There are several for hard links. The caller checks that they are in the tree. */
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
