package io.waybill.intermezzo.mount;

import io.waybill.avro.Blob;
import io.waybill.avro.ChunkRef;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.chunks.BlobDownloader;
import io.waybill.eventlog.chunks.ChunkSource;
import io.waybill.eventlog.chunks.LocalChunkIndex;
import io.waybill.eventlog.line.BandwidthEstimator;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.intermezzo.cache.NodeAccess;
import io.waybill.intermezzo.wire.PacketConnection;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.List;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.BooleanSupplier;
import jnr.constants.platform.Errno;
import org.jspecify.annotations.Nullable;

/** Downloads file content for a mount. The last few unfinished downloads are kept, so that they can be resumed. */
final class ContentFetcher {
    private static final int MAX_UNFINISHED = 8;

    private final Path folder;
    private final Set<Path> inFlight = ConcurrentHashMap.newKeySet();

    ContentFetcher(Path folder) {
        this.folder = folder;
    }

    /** Returns a flushed file, which the caller moves away. An abandoned fetch stops between two batches of chunks. */
    Path fetch(String name, Blob blob, NodeAccess access, BooleanSupplier abandoned) throws IOException {
        Path file = Files.createDirectories(folder).resolve(name + "." + UUID.randomUUID());
        inFlight.add(file);
        try {
            ChunkSource source = sourceOf(access, abandoned);
            LocalChunkIndex local = new LocalChunkIndex();
            for (Path earlier : unfinished(name)) {
                local.addUnlessPruned(earlier, blob, source);
            }
            new BlobDownloader(source, local, List.of(blob), count -> {}).createNext(blob, file, false);
            FileOperations.flush(List.of(file));
            dropBeyond(0, unfinished(name));
            return Files.move(file, folder.resolveSibling("work").resolve(file.getFileName()));
        } catch (IOException e) {
            Files.deleteIfExists(file);
            throw e;
        } finally {
            inFlight.remove(file);
            dropBeyond(
                    1,
                    unfinished(name).stream()
                            .sorted(Comparator.comparingLong(
                                    path -> -path.toFile().length()))
                            .toList());
            dropBeyond(
                    MAX_UNFINISHED,
                    unfinished("").stream()
                            .sorted(Comparator.comparingLong(
                                    path -> -path.toFile().lastModified()))
                            .toList());
        }
    }

    private static ChunkSource sourceOf(NodeAccess access, BooleanSupplier abandoned) {
        BandwidthEstimator pace = access.pace();
        BooleanSupplier retries = access.beginFetch();
        return new ChunkSource() {
            @Override
            public List<byte[]> read(List<ChunkRef> chunks) {
                while (true) {
                    PosixException.require(!abandoned.getAsBoolean(), Errno.EINTR);
                    try {
                        return access.upstream().read(chunks);
                    } catch (RefusedException refused) {
                        if (!PacketConnection.LOST.is(refused.refusal()) || !retries.getAsBoolean()) {
                            throw refused;
                        }
                    }
                }
            }

            @Override
            public @Nullable BandwidthEstimator pace() {
                return pace;
            }
        };
    }

    private List<Path> unfinished(String prefix) throws IOException {
        return FileOperations.children(folder).stream()
                .filter(file -> file.getFileName().toString().startsWith(prefix) && !inFlight.contains(file))
                .toList();
    }

    private static void dropBeyond(int count, List<Path> files) throws IOException {
        for (Path file : files.subList(Math.min(count, files.size()), files.size())) {
            Files.deleteIfExists(file);
        }
    }
}
