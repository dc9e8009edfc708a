package io.waybill.eventlog.trees;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import io.waybill.avro.ChunkRef;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.LocalChunkIndex;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.HashSet;
import java.util.Set;
import java.util.UUID;
import java.util.stream.Stream;

/** Salvages the files of an interrupted download, so that their chunks are not fetched again. */
public final class PartialDownloads {
    private PartialDownloads() {}

    /** Moves the last attempt's files to {@code earlier}, deletes those that add no chunk, and indexes the rest. */
    public static void salvage(Path attempt, Path earlier, LocalChunkIndex local) throws IOException {
        if (Files.isDirectory(attempt, NOFOLLOW_LINKS)) {
            Files.createDirectories(earlier);
            try (Stream<Path> tree = Files.walk(attempt)) {
                for (Path file : tree.filter(path -> Files.isRegularFile(path, NOFOLLOW_LINKS))
                        .toList()) {
                    Files.move(file, earlier.resolve(UUID.randomUUID().toString()));
                }
            }
        }
        FileOperations.delete(attempt);
        Set<ChunkRef> seen = new HashSet<>();
        for (Path file : FileOperations.children(earlier).stream()
                .sorted(Comparator.comparingLong(path -> -path.toFile().length()))
                .toList()) {
            int known = seen.size();
            Blobs.Sink places = local.indexingSink(file);
            try (InputStream input = Files.newInputStream(file, NOFOLLOW_LINKS)) {
                Blobs.cut(input, (name, chunk, offset) -> {
                    if (offset.isPresent() && seen.add(name)) {
                        places.accept(name, chunk, offset);
                    }
                });
            }
            if (seen.size() == known) {
                Files.delete(file);
            }
        }
    }
}
