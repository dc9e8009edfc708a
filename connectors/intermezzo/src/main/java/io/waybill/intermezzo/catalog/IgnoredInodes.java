package io.waybill.intermezzo.catalog;

import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Slot;
import io.waybill.avro.intermezzo.Stamp;
import io.waybill.fs.rules.state.Inodes;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Remembers the state of each inode that a synced folder has stopped following. If it is followed again and is
 * untouched, syncing resumes from there, so the old copy undoes no deletion, rename or edit that was made elsewhere.
 */
public final class IgnoredInodes {
    public record Entry(Inode inode, Stamp stamp) {}

    private final Map<Long, Entry> byId = new HashMap<>();
    private final Map<Slot, Entry> bySlot = new HashMap<>();

    public @Nullable Entry at(long parent, String name) {
        return bySlot.get(new Slot(parent, name));
    }

    @Nullable
    Entry get(long id) {
        return byId.get(id);
    }

    Set<Long> ids() {
        return byId.keySet();
    }

    void put(Inode inode, Stamp stamp) {
        Entry entry = new Entry(inode, stamp);
        byId.put(inode.getId(), entry);
        bySlot.put(Inodes.slotOf(inode), entry);
    }

    void remove(long id) {
        Entry old = byId.remove(id);
        if (old != null) {
            bySlot.remove(Inodes.slotOf(old.inode()), old);
        }
    }
}
