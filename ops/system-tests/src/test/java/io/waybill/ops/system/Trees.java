package io.waybill.ops.system;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Map;
import java.util.TreeMap;
import java.util.zip.CRC32C;
import java.util.zip.CheckedInputStream;

/** Makes and compares real folders, with none of the product's code. */
public final class Trees {
    private Trees() {}

    public static Path write(Path root, String path, String text) throws IOException {
        Files.createDirectories(root.resolve(path).getParent());
        return Files.writeString(root.resolve(path), text);
    }

    /** One of everything. */
    public static Path sample(Path root) throws IOException {
        Files.setPosixFilePermissions(
                write(root, "bin/run it", "#!/bin/sh"), PosixFilePermissions.fromString("rwxr-xr-x"));
        write(root, "ny\nrad/\u00e5\u00e4\u00f6 \uD83D\uDE00", "composed");
        write(root, "ny\nrad/a\u030a", "");
        Files.write(root.resolve("large"), Inbox.noise(3_000_000));
        Files.createDirectories(root.resolve("empty/inside"));
        Files.createSymbolicLink(root.resolve("link"), Path.of("../nowhere"));
        return root;
    }

    /** Each path with its kind and content, leaving out {@code .waybill}. */
    public static Map<String, String> of(Path folder) throws IOException {
        Map<String, String> found = new TreeMap<>();
        visit(folder.toRealPath(), "", found);
        return found;
    }

    public static void awaitSame(Path copy, Path original) {
        Shared.eventually(() -> {
            try {
                assertThat(of(copy)).isEqualTo(of(original));
            } catch (IOException | UncheckedIOException changing) {
                throw new AssertionError(changing);
            }
        });
    }

    private static void visit(Path folder, String prefix, Map<String, String> found) throws IOException {
        try (DirectoryStream<Path> children = Files.newDirectoryStream(folder, child -> !child.endsWith(".waybill"))) {
            for (Path child : children) {
                String path = prefix + child.getFileName();
                if (Files.isSymbolicLink(child)) {
                    found.put(path, "link to " + Files.readSymbolicLink(child));
                } else if (Files.isDirectory(child)) {
                    found.put(path, "folder");
                    visit(child, path + "/", found);
                } else {
                    found.put(
                            path,
                            (Files.getPosixFilePermissions(child).contains(PosixFilePermission.OWNER_EXECUTE)
                                            ? "* "
                                            : "")
                                    + contentOf(child));
                }
            }
        }
    }

    private static String contentOf(Path file) throws IOException {
        if (Files.size(file) < 100) {
            return Files.readString(file, ISO_8859_1);
        }
        try (CheckedInputStream input = new CheckedInputStream(Files.newInputStream(file), new CRC32C())) {
            return input.transferTo(OutputStream.nullOutputStream()) + " bytes, "
                    + input.getChecksum().getValue();
        }
    }
}
