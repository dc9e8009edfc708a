package io.waybill.ops.cli.archive;

import io.waybill.client.Message;
import io.waybill.client.Waybill;
import io.waybill.client.internal.Fields;
import io.waybill.ops.cli.CommandFailure;
import io.waybill.ops.cli.Main;
import io.waybill.ops.cli.Session;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.process.Playground;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;

@Command(
        description =
                "Archive the classes that nodes and commands load, so that they start sooner. They do that themselves if they may write beside the jars.",
        footer = {Main.EXAMPLE, "  waybill rehearse"})
public final class RehearseCommand implements Callable<Integer> {
    private final Session session;

    public RehearseCommand(Session session) {
        this.session = session;
    }

    /** Makes the archives that are missing, and returns that of nodes. */
    public static Path archive() throws IOException {
        Path folder = ClassArchive.folder()
                .filter(Files::isWritable)
                .orElseThrow(() -> new CommandFailure(
                        Session.REFUSED,
                        "NotWritable",
                        "the archive goes beside Waybill's jars; run bin/waybill as the user who owns those"));
        // A package brings the lists, so that installing it starts no node as root.
        for (String name : List.of(ClassArchive.COMMANDS, ClassArchive.NODE)) {
            Path list = folder.resolveSibling(name + ".list");
            if (Files.exists(list)) {
                ClassArchive.make(folder, name, Files.readAllBytes(list));
            }
        }
        if (!Files.exists(folder.resolve(ClassArchive.COMMANDS + ".jsa"))) {
            Rehearsal.runApart(folder);
        }
        if (ClassArchive.ofNodes().isEmpty()) {
            try (Playground playground = new Playground()) {
                Path list = playground.folder().resolve("classes");
                NodeProcess node = playground
                        .node("rehearsal")
                        .with("WAYBILL_CLASS_LIST", list.toString())
                        .start();
                try (Waybill client = Waybill.connect(node.url())) {
                    client.spool("rehearsal").put(Message.of("once"));
                }
                node.stop();
                ClassArchive.make(folder, ClassArchive.NODE, Files.readAllBytes(list));
            }
        }
        return ClassArchive.ofNodes().orElseThrow();
    }

    @Override
    public Integer call() throws IOException {
        Path archive = archive();
        session.output().result(Fields.of("archive", archive.toString()), () -> "archived in " + archive);
        return 0;
    }
}
