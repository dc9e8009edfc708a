package io.waybill.ops;

import io.waybill.eventlog.trees.Disk;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;

/** What a release stored, kept so that later ones prove they can read it. */
final class Released {
    static final Path FOLDER = Path.of("src/test/released/format1");

    /** With {@code -Dreleased.refresh=true}, the tests that make these files replace them. */
    static final boolean REFRESH = Boolean.getBoolean("released.refresh");

    private Released() {}

    static Path copy(Path from, Path to) throws IOException {
        Disk.delete(to);
        Files.createDirectories(to.toAbsolutePath().getParent());
        try (Stream<Path> files = Files.walk(from)) {
            for (Path file : files.toList()) {
                Files.copy(file, to.resolve(from.relativize(file)));
            }
        }
        return to;
    }
}
