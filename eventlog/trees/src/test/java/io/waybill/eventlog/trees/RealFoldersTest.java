package io.waybill.eventlog.trees;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A deep tree stays cheap because each of its folders is looked at once, and not once for each path below it. */
class RealFoldersTest {
    @TempDir
    Path root;

    private final Set<String> real = new HashSet<>();

    @Test
    void theWalkUpEndsAtAFolderThatHasBeenFound() throws IOException {
        Files.createDirectories(root.resolve("a/b/c"));
        real.add("a/b");
        TreePaths.resolve(root, "a/b/c/missing/file", real);
        assertThat(real).containsExactlyInAnyOrder("a/b", "a/b/c");
    }

    @Test
    void nothingBelowALinkIsRemembered() throws IOException {
        Files.createSymbolicLink(
                root.resolve("link"),
                Files.createDirectories(root.resolve("a/b")).getParent());
        assertThatThrownBy(() -> TreePaths.resolve(root, "link/b/file", real)).hasMessageContaining("it is a link");
        assertThat(real).isEmpty();
    }
}
