package io.waybill.intermezzo.catalog;

import io.waybill.avro.fs.Inode;
import io.waybill.avro.intermezzo.Batch;
import io.waybill.avro.intermezzo.JournalHead;
import io.waybill.avro.intermezzo.JournalRow;
import io.waybill.avro.intermezzo.Stamp;
import io.waybill.eventlog.trees.FileModes;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.fs.rules.state.Inodes;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.HashSet;
import java.util.HexFormat;
import java.util.LinkedHashSet;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** A cache's durable state: its mirror, its index and log, and its progress. Callers synchronize on it to use any of these. */
public final class CacheCatalog implements AutoCloseable {
    private static final String FORMAT = "3";

    private final Path folder;
    private final RandomGenerator random;
    private final FileChannel claim;
    private final CatalogJournal journal;
    private final Set<Long> unwritten = new HashSet<>();
    private final Set<Long> stale = new LinkedHashSet<>();
    private final Set<Long> keptFolders = new HashSet<>();
    private final FilesetMirror mirror;
    private final CacheIndex index;
    private JournalHead head;
    private @Nullable JournalHead written;
    private @Nullable Batch sealed;
    private boolean sealChanged;
    private boolean stalled;
    private @Nullable String damage;

    /** Locks the folder until the catalog is closed. A mount's catalog is partial. */
    public CacheCatalog(Path folder, String fileset, boolean partial, RandomGenerator random) throws IOException {
        this.folder = FileModes.privateFolder(folder);
        this.random = random;
        mirror = new FilesetMirror(partial, this::touch);
        index = new CacheIndex(random, this::touch);
        head = newHead(fileset, inodeOf(folder), random);
        claim = FileOperations.claim(folder, partial ? "mount" : "folder", FORMAT, "1", "2");
        try {
            journal = new CatalogJournal(folder.resolve("journal"), this::load);
        } catch (IOException | RuntimeException e) {
            claim.close();
            throw e;
        }
        unwritten.clear();
        if (!head.getFileset().equals(fileset) && head.getCreated() == null && !partial) {
            // The first name was mistyped, or its node never reached.
            head.setFileset(fileset);
        }
        if (!head.getFileset().equals(fileset)) {
            close();
            throw new FileSystemException(
                    folder.toString(),
                    null,
                    "it belongs to the fileset " + head.getFileset() + "; remove it, or choose another folder");
        }
        try {
            if (journal.isDamaged()) {
                recover();
            } else if (!isOriginalFolder()) {
                restart();
            }
        } catch (IOException | RuntimeException e) {
            close();
            throw e;
        }
    }

    /** Returns a message for the user if the journal was found damaged. */
    public Optional<String> damage() {
        return Optional.ofNullable(damage);
    }

    public Path folder() {
        return folder;
    }

    public FilesetMirror mirror() {
        return mirror;
    }

    public CacheIndex index() {
        return index;
    }

    /** The ids for which the index may differ from the mirror. Whoever finds them equal takes them out. */
    public Set<Long> stale() {
        return stale;
    }

    /** The folders that the mirror lacks, and that stay in the index because they hold what is not synced. */
    public Set<Long> keptFolders() {
        return keptFolders;
    }

    public synchronized String replica() {
        return head.getReplica();
    }

    public synchronized boolean hasUnsent() {
        return head.getSealed() || !index.unsent().isEmpty();
    }

    /** Whether the mirror shows all that this cache has ever sent. */
    public synchronized boolean isMirrorCurrent() {
        return head.getCreated() != null && !head.getSealed() && head.getSeen() >= head.getSentPosition();
    }

    /** Whether the cache may be made equal to the mirror without undoing any of its own changes. */
    public synchronized boolean isSettled() {
        return isMirrorCurrent() && !hasUnsent();
    }

    /** Records whether the log is waiting for disk space at the node, which can take long. */
    public synchronized void setStalled(boolean stalled) {
        this.stalled = stalled;
    }

    /** Whether the cache may be made equal to the mirror, except for its {@linkplain PinnedInodes pinned inodes}. */
    public synchronized boolean canApplyMirror() {
        return isSettled() || (stalled && isMirrorCurrent());
    }

    /** Returns false if the catalog's folder has been replaced by a copy, or is gone. */
    public synchronized boolean isOriginalFolder() throws IOException {
        return Files.isDirectory(folder) && inodeOf(folder) == head.getHome();
    }

    /** Stops following an inode without logging that. A sealed record is rewritten, so that its answer cannot revive it. */
    public synchronized void forget(long id) {
        index.forget(id);
        Batch batch = sealed();
        if (batch != null) {
            seal(new Batch(
                    batch.getEpoch(),
                    batch.getFirst(),
                    batch.getRecords().stream()
                            .map(record -> Inodes.idOf(record) == id && record.getAfter() != null
                                    ? Inodes.deletion(record.getAfter())
                                    : record)
                            .toList()));
        }
    }

    /** Forgets an inode whose file stays on disk, and remembers the state in which it was last in step. */
    public synchronized void ignore(long id) {
        Inode inode = index.isUnsent(id) ? null : index.tree().get(id);
        Stamp stamp = index.stamp(id);
        forget(id);
        if (inode != null && stamp != null) {
            index.ignored().put(inode, stamp);
        }
    }

    /** Writes all changes as one transaction, which survives a process crash and, if forced, a power cut. */
    public synchronized void commit(boolean force) throws IOException {
        if (!unwritten.isEmpty() || sealChanged || !head.equals(written)) {
            if (journal.isDamaged()
                    || journal.rows()
                            > 3L
                                            * (index.ignored().ids().size()
                                                    + mirror.tree().all().size()
                                                    + index.tree().all().size())
                                    + 10_000) {
                journal.rewrite(frames(ids(), true), head);
            } else {
                journal.append(frames(unwritten, sealChanged), head);
            }
            unwritten.clear();
            sealChanged = false;
            written = JournalHead.newBuilder(head).build();
        }
        if (force) {
            journal.force();
        }
    }

    @Override
    public synchronized void close() throws IOException {
        try (claim) {
            journal.close();
        }
    }

    public JournalHead head() {
        return head;
    }

    /** Returns the batch that was sent and not yet answered. That batch is never resent unchanged. */
    public @Nullable Batch sealed() {
        return head.getSealed() ? sealed : null;
    }

    public void seal(@Nullable Batch batch) {
        sealed = batch;
        sealChanged = true;
        head.setSealed(batch != null);
    }

    /**
     * Takes a new replica identity, because the cache's history differs from the fileset's. A synced folder starts from
     * nothing, so its next scan only adds. A mount has no scan, so all that it holds goes into its log as new.
     */
    public synchronized void restart() throws IOException {
        head = newHead(head.getFileset(), inodeOf(folder), random);
        mirror.clear();
        Set<Long> kept = new HashSet<>();
        if (mirror.isPartial()) {
            index.tree().forEachBelow(Inodes.ROOT, inode -> kept.add(inode.getId()));
        }
        for (long id : ids()) {
            if (kept.contains(id)) {
                index.expect(id, null);
            } else {
                index.forget(id);
            }
        }
        commit(true);
    }

    private void touch(long id) {
        unwritten.add(id);
        stale.add(id);
    }

    private Set<Long> ids() {
        Set<Long> ids = new HashSet<>(index.unsent());
        ids.addAll(mirror.listed());
        ids.addAll(index.ignored().ids());
        Stream.of(mirror.tree(), index.tree())
                .flatMap(tree -> tree.all().stream())
                .forEach(inode -> ids.add(inode.getId()));
        return ids;
    }

    private Stream<SpecificRecord> frames(Set<Long> ids, boolean withSeal) {
        return Stream.concat(ids.stream().map(this::rowOf), Stream.ofNullable(withSeal ? sealed() : null));
    }

    private JournalRow rowOf(long id) {
        Inode remote = mirror.tree().get(id);
        Inode local = index.tree().get(id);
        boolean same = Objects.equals(remote, local);
        boolean unsent = index.isUnsent(id);
        IgnoredInodes.Entry ignored = unsent ? null : index.ignored().get(id);
        return new JournalRow(
                id,
                remote,
                same,
                same ? null : local,
                ignored == null ? index.stamp(id) : ignored.stamp(),
                unsent,
                unsent ? index.expectedOf(id) : ignored == null ? null : ignored.inode(),
                mirror.listed().contains(id),
                index.numbers().attributesOf(id));
    }

    private void load(SpecificRecord frame) {
        if (frame instanceof JournalHead last) {
            head = last;
        } else if (frame instanceof JournalRow row) {
            Inode local = row.getSame() ? row.getRemote() : row.getLocal();
            mirror.tree().set(row.getId(), row.getRemote());
            mirror.listed().remove(row.getId());
            if (row.getListed()) {
                mirror.listed().add(row.getId());
            }
            index.set(row.getId(), local);
            if (!row.getUnsent() && row.getExpected() != null) {
                index.ignored().put(row.getExpected(), row.getStamp());
            } else {
                index.setStamp(row.getId(), row.getStamp());
            }
            index.numbers().set(row.getId(), row.getAttributes());
            index.expect(row.getId(), row.getUnsent() ? row.getExpected() : local);
        } else {
            sealed = (Batch) frame;
        }
    }

    /** Restarts the cache, because a journal with missing rows cannot be trusted about the fileset. */
    private void recover() throws IOException {
        Path kept = JournalSalvage.keep(folder.resolve("journal"));
        if (mirror.isPartial()) {
            JournalSalvage.adoptOrphans(index, head.getReplica());
        }
        restart();
        damage =
                "The journal is damaged, and is kept in %s. This cache goes on as %s, and deletes nothing: unsent deletions and renames are undone.%s"
                        .formatted(
                                kept,
                                head.getReplica(),
                                mirror.isPartial()
                                        ? " Content whose name is lost is in " + JournalSalvage.contentIn(kept) + "."
                                        : "");
    }

    private static JournalHead newHead(String fileset, long home, RandomGenerator random) {
        String replica = hostName() + "-" + HexFormat.of().toHexDigits(random.nextInt());
        return new JournalHead(fileset, replica, home, false, 0L, 0L, 0L, null, 0L, Instant.EPOCH, false);
    }

    /** Asks no name server, because a cache must start offline. */
    private static String hostName() {
        try {
            String name = Files.readString(Path.of("/etc/hostname")).strip().replaceAll("[^\\w-].*", "");
            return name.isEmpty() ? "host" : name.substring(0, Math.min(name.length(), 20));
        } catch (IOException absent) {
            return "host";
        }
    }

    private static long inodeOf(Path folder) throws IOException {
        return (Long) Files.getAttribute(folder, "unix:ino");
    }
}
