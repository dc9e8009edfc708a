package io.waybill.ops.system;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.eventlog.trees.FileOperations;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;

/** What a release stored, kept so that later ones prove they can read it. */
public enum Released {
    FORMAT_1("format1"),
    FORMAT_2("format2");

    private final String folder;

    Released(String folder) {
        this.folder = folder;
    }

    public Path file(String name) {
        return Path.of("src/test/released", folder, name);
    }

    /** Unpacks an archive into a folder, with its links, times and holes. */
    public Path unpack(String archive, Path into) throws IOException {
        Cli.Result result = Cli.finish(
                new ProcessBuilder("tar", "-xzf", file(archive + ".tar.gz").toString(), "-C", into.toString()).start());
        assertThat(result.status()).as(result.err()).isZero();
        return into;
    }

    public byte[] recorded(String name) throws IOException {
        return Files.readAllBytes(file("wire").resolve(name));
    }

    public static Path copy(Path from, Path to) throws IOException {
        FileOperations.delete(to);
        Files.createDirectories(to.toAbsolutePath().getParent());
        try (Stream<Path> files = Files.walk(from)) {
            for (Path file : files.toList()) {
                Files.copy(file, to.resolve(from.relativize(file)));
            }
        }
        return to;
    }
}
