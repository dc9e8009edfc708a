package io.waybill.intermezzo.cache;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import io.waybill.avro.Blob;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.RefusalKind;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Modification;
import io.waybill.avro.fs.Operation;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.ChunkSource;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.chunks.LocalChunkIndex;
import io.waybill.fs.rules.state.Inodes;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/** Serves a backfetch, the node's request for the chunks of a batch. Each chunk is checked, since its file may have changed. */
final class Backfetcher implements ChunkSource {
    static final Problem CONTENT_GONE = new Problem("ContentGone", RefusalKind.CONFLICT);

    private final FilesetCache cache;

    /** Records with new content come first. The node has the content of the others, so their files are seldom opened. */
    private final Deque<Modification> unopened = new ArrayDeque<>();

    private final LocalChunkIndex local = new LocalChunkIndex();
    private final Map<ChunkRef, byte[]> lists = new HashMap<>();
    private final Map<ChunkRef, Inode> owners = new HashMap<>();

    /** Large files that are not as they were logged, whose old chunks therefore have no known owner. */
    private final List<Inode> changed = new ArrayList<>();

    private final Set<Inode> gone = new HashSet<>();
    private final LongConsumer progress;

    Backfetcher(List<Modification> records, FilesetCache cache, LongConsumer progress) {
        this.cache = cache;
        this.progress = progress;
        records.stream()
                .filter(record -> Inodes.isFile(record.getAfter()))
                .sorted(Comparator.comparing(record -> !ModificationBatches.hasNewContent(record)))
                .forEach(unopened::add);
    }

    synchronized Set<Inode> gone() {
        return gone;
    }

    @Override
    public synchronized List<byte[]> read(List<ChunkRef> wanted) {
        List<byte[]> found =
                wanted.stream().map(this::find).filter(Objects::nonNull).toList();
        if (found.size() < wanted.size()) {
            throw CONTENT_GONE.exception("a file has changed since it was logged");
        }
        progress.accept(Chunks.totalBytes(wanted));
        return found;
    }

    private byte @Nullable [] find(ChunkRef ref) {
        byte[] chunk = known(ref);
        while (chunk == null && !unopened.isEmpty()) {
            open(unopened.remove());
            chunk = owners.containsKey(ref) ? known(ref) : null;
        }
        if (chunk == null) {
            Inode owner = owners.get(ref);
            gone.addAll(owner != null ? List.of(owner) : changed);
        }
        return chunk;
    }

    private byte @Nullable [] known(ChunkRef ref) {
        return lists.containsKey(ref) ? lists.get(ref) : local.read(ref);
    }

    /** Locates a file's chunks. A large file is chunked again if the cache no longer has its chunk lists. */
    private void open(Modification record) {
        Inode inode = record.getAfter();
        Blob blob = inode.getContent();
        blob.getChunks().forEach(ref -> owners.put(ref, inode));
        Optional<Path> file = cache.fileOf(inode);
        boolean fresh = ModificationBatches.hasNewContent(record) && record.getOperation() != Operation.LINK;
        if (blob.getDepth() == 0 || (fresh && recall(blob.getChunks(), blob.getDepth(), inode))) {
            file.ifPresent(path ->
                    local.add(path, blob, refs -> refs.stream().map(lists::get).toList()));
        } else if ((file.isEmpty() || !cut(file.get(), inode).equals(blob)) && fresh) {
            changed.add(inode);
        }
    }

    /** Returns whether the cache knows these lists, and all below them. */
    private boolean recall(List<ChunkRef> refs, int depth, Inode inode) {
        for (ChunkRef ref : refs) {
            owners.put(ref, inode);
            if (depth > 0) {
                Optional<byte[]> list = cache.findChunkList(ref);
                if (list.isEmpty() || !recall(Blobs.namesIn(list.get()), depth - 1, inode)) {
                    return false;
                }
                lists.put(ref, list.get());
            }
        }
        return true;
    }

    private Blob cut(Path file, Inode inode) {
        Blobs.Sink places = local.indexingSink(file);
        try (InputStream input = Files.newInputStream(file, NOFOLLOW_LINKS)) {
            return Blobs.cut(input, (ref, chunk, offset) -> {
                places.accept(ref, chunk, offset);
                owners.put(ref, inode);
                if (offset.isEmpty()) {
                    lists.put(ref, chunk);
                }
            });
        } catch (IOException unreadable) {
            return Blobs.empty();
        }
    }
}
