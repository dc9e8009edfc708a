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

/** A cache's durable state: its mirror, its index and log, and its progress. Whoever reads or changes any of it holds this monitor. */
public final class Catalog implements AutoCloseable {
    private static final String FORMAT = "3";

    private final Path folder;
    private final RandomGenerator random;
    private final FileChannel claim;
    private final Journal journal;
    private final Set<Long> unwritten = new HashSet<>();
    private final Set<Long> stale = new LinkedHashSet<>();
    private final Set<Long> keptFolders = new HashSet<>();
    private final Mirror mirror;
    private final Index index;
    private JournalHead head;
    private @Nullable JournalHead written;
    private @Nullable Batch sealed;
    private boolean sealChanged;
    private boolean stalled;
    private @Nullable String damage;

    /** Holds the folder until it is closed. The catalog of a mount is partial. */
    public Catalog(Path folder, String fileset, boolean partial, RandomGenerator random) throws IOException {
        this.folder = FileModes.privateFolder(folder);
        this.random = random;
        mirror = new Mirror(partial, this::touch);
        index = new Index(random, this::touch);
        head = newHead(fileset, inodeOf(folder), random);
        claim = FileOperations.claim(folder, partial ? "mount" : "folder", FORMAT, "1", "2");
        try {
            journal = new Journal(folder.resolve("journal"), this::load);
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
            } else if (!isAtHome()) {
                restart();
            }
        } catch (IOException | RuntimeException e) {
            close();
            throw e;
        }
    }

    /** What a person has to be told, if the journal was found damaged. */
    public Optional<String> damage() {
        return Optional.ofNullable(damage);
    }

    public Path folder() {
        return folder;
    }

    public Mirror mirror() {
        return mirror;
    }

    public Index index() {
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

    /** Only then may the cache be made equal to the mirror, since only then does that undo none of its own work. */
    public synchronized boolean isSettled() {
        return isMirrorCurrent() && !hasUnsent();
    }

    /** Says whether the log waits for room at the node, which can take long. */
    public synchronized void setStalled(boolean stalled) {
        this.stalled = stalled;
    }

    /** Whether the cache may follow the mirror in all but its {@linkplain PinnedInodes pinned inodes}. */
    public synchronized boolean mayFollow() {
        return isSettled() || (stalled && isMirrorCurrent());
    }

    /** False if the folder has been replaced by a copy, or is gone. */
    public synchronized boolean isAtHome() throws IOException {
        return Files.isDirectory(folder) && inodeOf(folder) == head.getHome();
    }

    /** Stops following an inode, and tells nobody. The answer to a sealed record must not bring it back. */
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

    /** As {@link #forget}, for an inode that stays on disk. */
    public synchronized void ignore(long id) {
        Inode inode = index.isUnsent(id) ? null : index.tree().get(id);
        Stamp stamp = index.stamp(id);
        forget(id);
        if (inode != null && stamp != null) {
            index.ignored().put(inode, stamp);
        }
    }

    /** Writes all changes as one transaction. It outlives the process, and if forced the machine too. */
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

    /** The records that have left without an answer. They are never sent again as they are. */
    public @Nullable Batch sealed() {
        return head.getSealed() ? sealed : null;
    }

    public void seal(@Nullable Batch batch) {
        sealed = batch;
        sealChanged = true;
        head.setSealed(batch != null);
    }

    /**
     * Takes a new identity, as a cache must whose past is not the fileset's. A synced folder starts from nothing, so its
     * next scan only adds. A mount has no scan, so all that it holds goes into its log as new.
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

    /** With rows missing, nothing that the journal says of the fileset can be trusted. */
    private void recover() throws IOException {
        Path kept = Salvage.keep(folder.resolve("journal"));
        if (mirror.isPartial()) {
            Salvage.adoptOrphans(index, head.getReplica());
        }
        restart();
        damage =
                "The journal is damaged, and is kept in %s. This cache goes on as %s, and deletes nothing: unsent deletions and renames are undone.%s"
                        .formatted(
                                kept,
                                head.getReplica(),
                                mirror.isPartial()
                                        ? " Content whose name is lost is in " + Salvage.contentIn(kept) + "."
                                        : "");
    }

    private static JournalHead newHead(String fileset, long home, RandomGenerator random) {
        String replica = hostName() + "-" + HexFormat.of().toHexDigits(random.nextInt());
        return new JournalHead(fileset, replica, home, false, 0L, 0L, 0L, null, 0L, Instant.EPOCH, false);
    }

    /** It asks no name server, since a cache must start offline. */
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
