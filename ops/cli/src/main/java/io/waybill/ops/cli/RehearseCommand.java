package io.waybill.ops.cli;

import io.waybill.client.Message;
import io.waybill.client.Waybill;
import io.waybill.client.internal.Fields;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.process.Playground;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;

@Command(
        description =
                "Archive the classes that a node loads, so that every later start is quicker. Run it once after installing.",
        footer = {Main.EXAMPLE, "  waybill rehearse"})
final class RehearseCommand implements Callable<Integer> {
    private final Session session;

    RehearseCommand(Session session) {
        this.session = session;
    }

    @Override
    public Integer call() throws IOException {
        String classes = System.getProperty("waybill.classes");
        if (classes == null || !Files.isWritable(Path.of(classes))) {
            throw new CommandFailure(
                    Session.REFUSED,
                    "NotWritable",
                    "the archive goes beside Waybill's jars; run bin/waybill as the user who owns those");
        }
        Path archive = Path.of(classes, "node.jsa");
        Path fresh = Path.of(classes, "node.jsa.new");
        try (Playground playground = new Playground()) {
            NodeProcess node = playground
                    .node("rehearsal")
                    .with("WAYBILL_ARCHIVE_TO", fresh.toString())
                    .start();
            try (Waybill client = Waybill.connect(node.url())) {
                client.spool("rehearsal").put(Message.of("once"));
            }
            if (node.stop() != 0 || !Files.exists(fresh)) {
                throw new IOException("this JVM wrote no archive; nodes run without one all the same");
            }
        }
        Files.move(fresh, archive, StandardCopyOption.ATOMIC_MOVE);
        session.output().result(Fields.of("archive", archive.toString()), () -> "archived in " + archive);
        return 0;
    }
}
