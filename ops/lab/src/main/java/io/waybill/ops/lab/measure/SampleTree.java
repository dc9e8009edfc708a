package io.waybill.ops.lab.measure;

import java.io.IOException;
import java.nio.file.Path;

/** The file trees that the benchmarks sync and ship. */
public enum SampleTree {
    TEXTS(7900, "7,900 texts"),
    PHOTOS(60, "60 photos");

    public final int files;
    public final String label;

    SampleTree(int files, String label) {
        this.files = files;
        this.label = label;
    }

    /** Writes the tree and flushes it, so that no measurement is charged for the flush. */
    public Path writeTo(Path root) throws IOException {
        Path tree = this == TEXTS ? SampleData.tree(root, files, 16_300) : SampleData.photos(root, files);
        CommandRun.peer("sync");
        return tree;
    }
}
