package io.waybill.replica;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.eventlog.trees.FileOperations;
import io.waybill.eventlog.trees.TreeUpdate;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;

/**
 * Records the version of a package that a folder last fetched or shipped. The record is an extended attribute of the
 * folder, so it is no part of the content, moves with the folder, and goes when a build makes the folder afresh. On a
 * disk without such attributes it is a file in the folder that scans leave out.
 */
record BaseVersion(int number, String fingerprint) {
    /** Returns empty if the folder has no record for this instance of the package. */
    static Optional<BaseVersion> of(Path folder, long instance) {
        try {
            Path file = fileOf(folder, instance);
            String text = new String(
                    Files.exists(file)
                            ? Files.readAllBytes(file)
                            : (byte[]) Files.getAttribute(folder, attribute(instance)),
                    UTF_8);
            String[] parts = text.split(" ", -1);
            return Optional.of(text)
                    .filter(given -> given.matches("\\d{1,9} \\S*"))
                    .map(given -> new BaseVersion(Integer.parseInt(parts[0]), parts[1]));
        } catch (IOException | UnsupportedOperationException | IllegalArgumentException none) {
            return Optional.empty();
        }
    }

    void mark(Path folder, long instance) {
        byte[] text = (number + " " + fingerprint).getBytes(UTF_8);
        Path file = fileOf(folder, instance);
        try {
            if (Files.exists(file) || !setAttribute(folder, instance, text)) {
                Files.createDirectories(file.resolveSibling(""));
                FileOperations.replace(file, text);
            }
        } catch (IOException readOnly) {
            // The transfer has succeeded, and nobody edits in a folder that cannot be written.
        }
    }

    private static boolean setAttribute(Path folder, long instance, byte[] text) {
        try {
            Files.setAttribute(folder, attribute(instance), text);
            return true;
        } catch (IOException | UnsupportedOperationException none) {
            return false;
        }
    }

    /** Returns whether the folder has a record for any package, which needs no call to the node. */
    static boolean isMarked(Path folder) {
        try {
            return Files.exists(folder.resolve(TreeUpdate.NOTES))
                    || Files.readAttributes(folder, "user:*").keySet().stream()
                            .anyMatch(name -> name.startsWith("waybill."));
        } catch (IOException | UnsupportedOperationException none) {
            return false;
        }
    }

    private static Path fileOf(Path folder, long instance) {
        return folder.resolve(TreeUpdate.NOTES).resolve(Long.toHexString(instance));
    }

    private static String attribute(long instance) {
        return "user:waybill." + Long.toHexString(instance);
    }
}
