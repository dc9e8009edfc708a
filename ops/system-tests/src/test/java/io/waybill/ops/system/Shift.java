package io.waybill.ops.system;

import static io.waybill.ops.system.Shared.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** A job that must never run twice at once. It ignores SIGTERM, and has a child that shuns its parent and environment. */
public record Shift(Path folder) {
    /** Each run notes its fence and its child, and whether the child of the run before it still lives. */
    public String script() {
        return """
                cd '%s'; trap '' TERM
                [ -s child ] && grep -qs '^State:.[RSD]' /proc/$(cat child)/status && echo overlap >> fences
                (env -i sleep 300 & echo $! > child)
                echo $WAYBILL_FENCE >> fences
                until [ -e done ]; do sleep 0.1; done
                exit 7
                """.formatted(folder);
    }

    /** Waits until that many have begun. */
    public void awaitRuns(int count) {
        eventually(() -> assertThat(folder.resolve("fences")).exists());
        eventually(() -> assertThat(fences()).hasSizeGreaterThanOrEqualTo(count));
    }

    /** Checks that the runs have followed each other, with rising fences. */
    public void finish() throws IOException {
        Files.createFile(folder.resolve("done"));
        assertThat(fences())
                .doesNotContain("overlap")
                .doesNotHaveDuplicates()
                .map(Long::valueOf)
                .isSorted();
    }

    private List<String> fences() throws IOException {
        return Files.readAllLines(folder.resolve("fences"));
    }
}
