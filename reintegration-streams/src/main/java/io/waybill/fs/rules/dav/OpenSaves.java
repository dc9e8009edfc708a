package io.waybill.fs.rules.dav;

import static io.waybill.fs.rules.FolderTables.row;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.fs.FileStamp;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.OpenSave;
import io.waybill.avro.fs.SaveClosed;
import io.waybill.avro.fs.SaveOpened;
import io.waybill.avro.fs.SaveStage;
import io.waybill.avro.fs.Slot;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.View;
import io.waybill.fs.rules.Draft;
import io.waybill.fs.rules.FolderTables;
import io.waybill.fs.rules.Inodes;
import java.time.Duration;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One caller's steps of the last minute. Many programs save a file by taking it from its name and putting another there.
 * Each step is carried out as it comes. When the name is filled again, the file that had it is brought back and updated.
 */
final class OpenSaves {
    /** How long after one step of a save the next may come. */
    static final Duration TERM = Duration.ofMinutes(1);

    /** A file that is renamed again and again is remembered under this many of its names. */
    static final int MAX_PER_FILE = 16;

    private final View view;
    private final String principal;
    private final Draft tree;
    private final boolean kept;

    /** Editions before the third keep no steps. */
    OpenSaves(View view, String principal, Draft tree, boolean kept) {
        this.view = view;
        this.principal = principal;
        this.tree = tree;
        this.kept = kept;
    }

    static Key<OpenSave> key(Slot slot, View view) {
        return row(FolderTables.SAVES, view, slot.getParent()).and(slot.getName());
    }

    /** Those of all callers. */
    static List<OpenSave> ofFile(long id, View view) {
        Key<Slot> slots = row(FolderTables.SAVES_BY_FILE, view, id);
        return view.scan(slots, slots, MAX_PER_FILE).stream()
                .map(slot -> requireNonNull(view.get(key(slot, view))))
                .toList();
    }

    /** Whether the file has content that the caller had not seen at that step. */
    static boolean misses(OpenSave save, Inode file) {
        return !save.getSeen().equals(Preconditions.tagOf(file.getContent()));
    }

    static boolean isPlaceholder(OpenSave save, Inode file) {
        return Long.valueOf(file.getId()).equals(save.getPlaceholder())
                && file.getContent().getSize() == 0;
    }

    @Nullable
    OpenSave at(Place place) {
        return place.parent() == null ? null : at(place.slot());
    }

    @Nullable
    OpenSave at(Slot slot) {
        return Place.spellings(slot.getName()).stream()
                .flatMap(name -> Stream.ofNullable(view.get(key(new Slot(slot.getParent(), name), view))))
                .filter(this::isOwn)
                .findFirst()
                .orElse(null);
    }

    /** The step by which the caller has taken a file from that name, if nobody has filled it since. */
    @Nullable
    OpenSave vacated(Place place) {
        OpenSave save = at(place);
        return save != null
                        && save.getStage() == SaveStage.VACATED
                        && (place.inode() == null || isPlaceholder(save, place.found()))
                ? save
                : null;
    }

    /** The steps by which the caller has moved that file away from other names. */
    Stream<OpenSave> moving(Inode file) {
        return ofFile(file.getId(), view).stream().filter(save -> isOwn(save) && save.getStage() == SaveStage.VACATED);
    }

    /** A step on the file as it is, by a caller that has seen it or not. It counts once it is {@linkplain #open opened}. */
    OpenSave.Builder step(SaveStage stage, Inode file, boolean seen) {
        return OpenSave.newBuilder()
                .setSlot(Inodes.slotOf(file))
                .setPrincipal(principal)
                .setStage(stage)
                .setBegan(view.now())
                .setFile(file)
                .setStamp(stampOf(file))
                .setSeen(seen ? Preconditions.tagOf(file.getContent()) : "")
                .setLocked(false)
                .setPlaceholder(null)
                .setCopy(null);
    }

    /** Starts the term of a step, or starts it again. */
    void open(OpenSave.Builder step) {
        if (!kept) {
            return;
        }
        OpenSave save = step.setExpires(view.now().plus(TERM)).build();
        List<OpenSave> others = ofFile(save.getFile().getId(), view).stream()
                .filter(other -> !other.getSlot().equals(save.getSlot()))
                .toList();
        if (others.size() == MAX_PER_FILE) {
            close(Collections.min(others, Comparator.comparing(OpenSave::getBegan)));
        }
        tree.add(new SaveOpened(save));
    }

    void close(OpenSave save) {
        SaveClosed closed = new SaveClosed(save.getSlot());
        if (!tree.events().contains(closed)) {
            tree.add(closed);
        }
    }

    @Nullable
    FileStamp stampOf(Inode file) {
        return view.get(row(FolderTables.FILE_STAMPS, view, file.getId()));
    }

    /** The stamp of a file that a WebDAV caller has written within the term, as it would a temporary one. */
    Optional<FileStamp> freshStampOf(Inode file) {
        return Optional.ofNullable(stampOf(file))
                .filter(stamp ->
                        !stamp.getByReplica() && stamp.getTime().plus(TERM).isAfter(view.sureTime()));
    }

    private boolean isOwn(OpenSave save) {
        return save.getPrincipal().equals(principal) && save.getExpires().isAfter(view.sureTime());
    }
}
