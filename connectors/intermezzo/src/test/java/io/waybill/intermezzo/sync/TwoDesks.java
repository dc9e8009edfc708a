package io.waybill.intermezzo.sync;

import io.waybill.intermezzo.cache.SandboxNode;
import java.nio.file.Path;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;

/** Two folders in step, with one file in them. */
abstract class TwoDesks {
    @TempDir
    Path parent;

    final SandboxNode node = new SandboxNode();
    Desk anna;
    Desk bert;

    @BeforeEach
    void open() {
        anna = new Desk(node, parent.resolve("anna"), 1)
                .write("dir/plan.txt", "first")
                .sync();
        bert = new Desk(node, parent.resolve("bert"), 2).sync();
    }

    @AfterEach
    void close() {
        anna.close();
        bert.close();
    }
}
