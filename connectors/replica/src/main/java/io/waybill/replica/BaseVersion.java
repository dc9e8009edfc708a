package io.waybill.replica;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;

/**
 * The version of a package that a folder was last got or shipped at. It is an extended attribute of the folder, so it is
 * no part of the content, moves with the folder, and goes when a build makes the folder afresh.
 */
record BaseVersion(int number, String fingerprint) {
    /** Empty if the folder is new to the package, or its disk keeps no such attributes. */
    static Optional<BaseVersion> of(Path folder, long instance) {
        try {
            String text = new String((byte[]) Files.getAttribute(folder, attribute(instance)), UTF_8);
            String[] parts = text.split(" ", -1);
            return Optional.of(text)
                    .filter(given -> given.matches("\\d{1,9} \\S*"))
                    .map(given -> new BaseVersion(Integer.parseInt(parts[0]), parts[1]));
        } catch (IOException | UnsupportedOperationException | IllegalArgumentException none) {
            return Optional.empty();
        }
    }

    void mark(Path folder, long instance) {
        try {
            Files.setAttribute(folder, attribute(instance), (number + " " + fingerprint).getBytes(UTF_8));
        } catch (IOException | UnsupportedOperationException cannot) {
            // The transfer has succeeded. A folder that is read-only, or on such a disk, does without the check.
        }
    }

    /** Whether it has a mark of any package. Learning which is ours costs a call. */
    static boolean isMarked(Path folder) {
        try {
            return Files.readAttributes(folder, "user:*").keySet().stream()
                    .anyMatch(name -> name.startsWith("waybill."));
        } catch (IOException | UnsupportedOperationException none) {
            return false;
        }
    }

    private static String attribute(long instance) {
        return "user:waybill." + Long.toHexString(instance);
    }
}
