package io.waybill.fs.rules.dav;

import static io.waybill.fs.rules.state.FolderTables.row;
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
import io.waybill.fs.rules.state.FolderTables;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.fs.rules.state.TreeDraft;
import java.time.Duration;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Tracks the steps that one caller has taken in the last minute to save files. Many programs save a file by moving or
 * deleting it and putting another under its name. Each step is carried out as it comes. When the name is filled again,
 * the file that had it is brought back and updated.
 */
final class OpenSaves {
    /** How long after one step of a save the next may come. */
    static final Duration STEP_TIMEOUT = Duration.ofMinutes(1);

    /** A file that is renamed again and again is remembered under this many of its names. */
    static final int MAX_PER_FILE = 16;

    private final View view;
    private final String principal;
    private final TreeDraft tree;
    private final boolean enabled;

    /** {@code enabled} is false under editions before the third, which record no steps. */
    OpenSaves(View view, String principal, TreeDraft tree, boolean enabled) {
        this.view = view;
        this.principal = principal;
        this.tree = tree;
        this.enabled = enabled;
    }

    static Key<OpenSave> key(Slot slot, View view) {
        return row(FolderTables.SAVES, view, slot.getParent()).and(slot.getName());
    }

    static List<OpenSave> ofFile(long id, View view) {
        Key<Slot> slots = row(FolderTables.SAVES_BY_FILE, view, id);
        return view.scan(slots, slots, MAX_PER_FILE).stream()
                .map(slot -> requireNonNull(view.get(key(slot, view))))
                .toList();
    }

    /** Returns whether the file has content that the caller had not seen at that step. */
    static boolean misses(OpenSave save, Inode file) {
        return !save.getSeen().equals(Preconditions.tagOf(file.getContent()));
    }

    static boolean isPlaceholder(OpenSave save, Inode file) {
        return Long.valueOf(file.getId()).equals(save.getPlaceholder())
                && file.getContent().getSize() == 0;
    }

    @Nullable
    OpenSave at(ResolvedPath resolved) {
        return resolved.parent() == null ? null : at(resolved.slot());
    }

    @Nullable
    OpenSave at(Slot slot) {
        return ResolvedPath.spellings(slot.getName()).stream()
                .flatMap(name -> Stream.ofNullable(view.get(key(new Slot(slot.getParent(), name), view))))
                .filter(this::isOwn)
                .findFirst()
                .orElse(null);
    }

    /** Returns the step by which the caller moved or deleted a file from this name, if nobody has filled it since. */
    @Nullable
    OpenSave vacated(ResolvedPath resolved) {
        OpenSave save = at(resolved);
        return save != null
                        && save.getStage() == SaveStage.VACATED
                        && (resolved.inode() == null || isPlaceholder(save, resolved.found()))
                ? save
                : null;
    }

    /** Returns the steps by which the caller has moved the file away from other names. */
    Stream<OpenSave> moving(Inode file) {
        return ofFile(file.getId(), view).stream().filter(save -> isOwn(save) && save.getStage() == SaveStage.VACATED);
    }

    /** Builds a step on a file whose content the caller has seen or not. The step counts once {@linkplain #open opened}. */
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

    /** Records a step, and starts or restarts its timeout. */
    void open(OpenSave.Builder step) {
        if (!enabled) {
            return;
        }
        OpenSave save = step.setExpires(view.now().plus(STEP_TIMEOUT)).build();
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

    /** Returns the file's stamp if a WebDAV caller wrote it within the step timeout, as it would a temporary file. */
    Optional<FileStamp> freshStampOf(Inode file) {
        return Optional.ofNullable(stampOf(file))
                .filter(stamp -> !stamp.getByReplica()
                        && stamp.getTime().plus(STEP_TIMEOUT).isAfter(view.sureTime()));
    }

    private boolean isOwn(OpenSave save) {
        return save.getPrincipal().equals(principal) && save.getExpires().isAfter(view.sureTime());
    }
}
