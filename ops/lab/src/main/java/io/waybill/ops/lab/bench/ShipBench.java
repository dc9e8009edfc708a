package io.waybill.ops.lab.bench;

import io.waybill.ops.lab.measure.Duel;
import io.waybill.ops.lab.measure.Figure;
import io.waybill.ops.lab.measure.Load;
import io.waybill.ops.lab.measure.Run;
import io.waybill.ops.lab.measure.Samples;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.process.Playground;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.function.Consumer;

/** Ships with the command line to one replica: a tree beside rsync, and a large file before and after an insertion. */
public final class ShipBench {
    private static final int FILES = 7900;

    private final Path folder;
    private final NodeProcess node;
    private final Consumer<Figure> report;
    private final int mebibytes;
    private int trees;

    public ShipBench(Playground playground, Consumer<Figure> report, int mebibytes) {
        folder = playground.folder();
        node = playground.node("bench");
        this.report = report;
        this.mebibytes = mebibytes;
    }

    public void run() throws IOException {
        node.start();
        Run.waybill(node, "pkg", "mkdir", "bench");
        new Duel("ship 7,900 files", "rsync --fsync", report)
                .ofRuns(
                        "s",
                        this::shipTree,
                        () -> Run.peer("rsync", "-a", "--fsync", tree() + "/", folder.resolve("copy" + trees))
                                .seconds());
        if (mebibytes == 0) {
            return;
        }
        Run.waybill(node, "pkg", "create", "bench/large");
        report.accept(Figure.of("ship " + mebibytes + " MiB", "s", shipLarge(0).seconds()));
        Run again = shipLarge(1);
        report.accept(Figure.of("again after an insertion", "s", again.seconds()));
        report.accept(Figure.of("again after an insertion: sent", "KiB", (double) again.number("sentBytes") / 1024));
    }

    private double shipTree() throws IOException {
        Path tree = tree();
        String name = "bench/" + tree.getFileName();
        Run.waybill(node, "pkg", "create", name);
        double seconds = ship(name, tree).seconds();
        Load.require(
                "files in the replica", FILES, Samples.countFiles(node.data().resolve("replica/" + name)));
        return seconds;
    }

    private Path tree() throws IOException {
        Path tree = Samples.tree(folder.resolve("tree" + ++trees), FILES, 16_300);
        Run.peer("sync");
        return tree;
    }

    private Run shipLarge(int inserted) throws IOException {
        Path large = Files.createDirectories(folder.resolve("large"));
        try (OutputStream output = Files.newOutputStream(large.resolve("file"))) {
            Samples.noise(output, 1, mebibytes / 2);
            output.write(new byte[inserted]);
            Samples.noise(output, 2, mebibytes - mebibytes / 2);
        }
        Run run = ship("bench/large", large);
        Load.require(
                "as the first difference",
                -1,
                Files.mismatch(large.resolve("file"), node.data().resolve("replica/bench/large/file")));
        return run;
    }

    private Run ship(String name, Path from) throws IOException {
        return Run.waybill(node, "pkg", "ship", name, "--from", from, "--json");
    }
}
