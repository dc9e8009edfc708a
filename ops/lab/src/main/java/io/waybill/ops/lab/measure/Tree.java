package io.waybill.ops.lab.measure;

import java.io.IOException;
import java.nio.file.Path;

/** The trees that are synced and shipped. */
public enum Tree {
    TEXTS(7900, "7,900 texts"),
    PHOTOS(60, "60 photos");

    public final int files;
    public final String label;

    Tree(int files, String label) {
        this.files = files;
        this.label = label;
    }

    /** It is on the disk afterwards, so that nobody is charged for flushing it. */
    public Path writeTo(Path root) throws IOException {
        Path tree = this == TEXTS ? Samples.tree(root, files, 16_300) : Samples.photos(root, files);
        CommandRun.peer("sync");
        return tree;
    }
}
