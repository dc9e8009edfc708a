package io.waybill.intermezzo.mount;

import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.Blob;
import io.waybill.avro.fs.Inode;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.intermezzo.cache.FilesetCache;
import io.waybill.intermezzo.cache.NodeAccess;
import io.waybill.intermezzo.cache.Upstream;
import io.waybill.intermezzo.catalog.CacheCatalog;
import io.waybill.intermezzo.catalog.JournalSalvage;
import io.waybill.intermezzo.catalog.PinnedInodes;
import io.waybill.intermezzo.wire.PayloadCodec;
import java.io.IOException;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.Comparator;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Stores a mount's content as one whole file for each blob (the spec's HAVE_DATA). Over its limit it evicts the least
 * recently used files, but never unsent work. An open file outlives its name. The catalog's monitor guards it.
 */
final class MountStore implements FilesetCache {
    private final CacheCatalog catalog;
    private final Path data;
    private final Path work;
    private final ContentFetcher fetcher;
    private final long limit;
    private final Map<String, Long> sizes = new LinkedHashMap<>(16, 0.75f, true);
    private final AtomicLong drafts = new AtomicLong();

    /** The files that this run has written, or has verified against their names. */
    private final Set<String> verified = ConcurrentHashMap.newKeySet();

    private long bytes;

    MountStore(CacheCatalog catalog, long limit) throws IOException {
        this.catalog = catalog;
        this.limit = limit;
        data = Files.createDirectories(catalog.folder().resolve("data"));
        work = catalog.folder().resolve("work");
        FileOperations.delete(work);
        Files.createDirectory(work);
        fetcher = new ContentFetcher(catalog.folder().resolve("fetching"));
        JournalSalvage.keepContent(catalog.folder(), data, () -> namesOf(catalog.index().tree().all().stream()));
        for (Path file : FileOperations.children(data).stream()
                .sorted(Comparator.comparingLong(path -> path.toFile().lastModified()))
                .toList()) {
            count(file.getFileName().toString(), Files.size(file));
        }
    }

    Path newDraft() {
        return work.resolve(String.valueOf(drafts.incrementAndGet()));
    }

    /** Opens a blob's file, after fetching it if it is missing or damaged. */
    FileChannel open(Blob blob, NodeAccess access) throws IOException {
        String name = nameOf(blob);
        FileChannel cached;
        synchronized (catalog) {
            cached = sizes.get(name) != null && Files.exists(data.resolve(name))
                    ? FileChannel.open(data.resolve(name))
                    : null;
        }
        if (cached != null && verify(cached, name, blob)) {
            return cached;
        }
        Path draft = FuseInterrupts.await(
                abandoned -> fetcher.fetch(name, blob, access, abandoned),
                unwanted -> unwanted.toFile().delete());
        synchronized (catalog) {
            FileChannel channel = FileChannel.open(keep(draft, blob));
            evict();
            return channel;
        }
    }

    /** Moves a flushed draft into the store. The caller holds the catalog's monitor until the index refers to it. */
    Path keep(Path draft, Blob blob) throws IOException {
        String name = nameOf(blob);
        Files.move(draft, data.resolve(name), StandardCopyOption.ATOMIC_MOVE);
        count(name, blob.getSize());
        verified.add(name);
        return data.resolve(name);
    }

    /** Makes all closed files and all names survive a power cut. */
    void force() throws IOException {
        FileOperations.flush(List.of(data));
        catalog.commit(true);
    }

    /** Every change on a mount is logged as it is made. */
    @Override
    public void scan() {}

    @Override
    public boolean wantsScan() {
        return false;
    }

    @Override
    public void scanAgain() {}

    @Override
    public Optional<Path> fileOf(Inode inode) {
        return Optional.of(data.resolve(nameOf(inode.getContent())));
    }

    @Override
    public void applyRemoteChanges(Upstream upstream) throws IOException {
        synchronized (catalog) {
            if (catalog.canApplyMirror()) {
                Set<Long> pinned = PinnedInodes.of(catalog);
                new InodeStatusTable(catalog)
                        .copyFromMirror(catalog.stale().stream()
                                .filter(id -> !pinned.contains(id))
                                .toList());
                catalog.stale().retainAll(pinned);
            }
            evict();
        }
    }

    @Override
    public List<String> problems() {
        return List.of();
    }

    @Override
    public void close() {}

    /** Whether the file holds the blob. The channel is closed if it does not. */
    private boolean verify(FileChannel file, String name, Blob blob) throws IOException {
        boolean whole = false;
        try {
            whole = file.size() == blob.getSize()
                    && (verified.contains(name)
                            || Blobs.cut(Channels.newInputStream(file), (named, chunk, offset) -> {})
                                    .equals(blob));
        } finally {
            if (whole) {
                verified.add(name);
            } else {
                file.close();
            }
        }
        return whole;
    }

    private void evict() throws IOException {
        if (bytes <= limit) {
            return;
        }
        Set<String> unsent = namesOf(catalog.index().unsent().stream()
                .map(catalog.index().tree()::get)
                .filter(Objects::nonNull));
        for (Iterator<Map.Entry<String, Long>> oldest = sizes.entrySet().iterator();
                bytes > limit && oldest.hasNext(); ) {
            Map.Entry<String, Long> file = oldest.next();
            if (!unsent.contains(file.getKey())) {
                Files.deleteIfExists(data.resolve(file.getKey()));
                bytes -= file.getValue();
                verified.remove(file.getKey());
                oldest.remove();
            }
        }
    }

    private void count(String name, long size) {
        bytes += size - requireNonNullElse(sizes.put(name, size), 0L);
    }

    private static Set<String> namesOf(Stream<Inode> inodes) {
        return inodes.filter(Inodes::isFile)
                .map(inode -> nameOf(inode.getContent()))
                .collect(Collectors.toSet());
    }

    private static String nameOf(Blob blob) {
        return Chunks.hex(Chunks.refOf(PayloadCodec.encode(blob)));
    }
}
