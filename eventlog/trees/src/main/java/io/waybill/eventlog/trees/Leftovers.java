package io.waybill.eventlog.trees;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import io.waybill.avro.ChunkRef;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.LocalChunks;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.HashSet;
import java.util.Set;
import java.util.UUID;
import java.util.stream.Stream;

/** The files that a cut or a kill has left of a download. Their chunks are not fetched again. */
public final class Leftovers {
    private Leftovers() {}

    /** Moves the files of the last attempt to those of earlier ones, drops any that adds nothing, and notes the chunks of the rest. */
    public static void gather(Path attempt, Path earlier, LocalChunks local) throws IOException {
        if (Files.isDirectory(attempt, NOFOLLOW_LINKS)) {
            Files.createDirectories(earlier);
            try (Stream<Path> tree = Files.walk(attempt)) {
                for (Path file : tree.filter(path -> Files.isRegularFile(path, NOFOLLOW_LINKS))
                        .toList()) {
                    Files.move(file, earlier.resolve(UUID.randomUUID().toString()));
                }
            }
        }
        Disk.delete(attempt);
        Set<ChunkRef> seen = new HashSet<>();
        for (Path file : Disk.children(earlier).stream()
                .sorted(Comparator.comparingLong(path -> -path.toFile().length()))
                .toList()) {
            int known = seen.size();
            Blobs.Sink places = local.of(file);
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
