package io.waybill.ops.cli.archive;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.client.Fields;
import io.waybill.client.Message;
import io.waybill.client.Waybill;
import io.waybill.ops.cli.session.CliSession;
import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.cli.session.HelpText;
import io.waybill.ops.process.Launcher;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;

/** {@code waybill rehearse} makes the class archives with which commands and nodes start sooner. */
@Command(
        description =
                "Archive the classes that nodes and commands load, so that they start sooner. They do that themselves if they may write beside the jars.",
        footer = {HelpText.EXAMPLE, "  waybill rehearse"})
public final class RehearseCommand implements Callable<Integer> {
    private final CliSession session;

    public RehearseCommand(CliSession session) {
        this.session = session;
    }

    /** Makes the archives that are missing, and returns that of nodes. */
    public static Path archive() throws IOException {
        Path folder = ClassArchive.folder()
                .filter(Files::isWritable)
                .orElseThrow(() -> new CommandFailure(
                        ExitCode.REFUSED,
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
            archiveCommands(folder);
        }
        if (ClassArchive.ofNodes().isEmpty()) {
            try (NodePlayground playground = new NodePlayground()) {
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

    /** Has another JVM run the common commands and archive their classes, and waits for it. */
    private static void archiveCommands(Path folder) throws IOException {
        String list =
                folder.resolve(ProcessHandle.current().pid() + ".rehearsed").toString();
        ProcessBuilder jvm = Launcher.java("io.waybill.ops.cli.ClassListRun", List.of(folder.toString(), list));
        jvm.command().add(1, "-XX:DumpLoadedClassList=" + list);
        Process rehearsal = jvm.redirectErrorStream(true).start();
        String said = new String(rehearsal.getInputStream().readAllBytes(), UTF_8);
        if (rehearsal.onExit().join().exitValue() != 0) {
            throw new IOException("the commands' classes were not archived: "
                    + said.lines().findFirst().orElse("the JVM ended"));
        }
    }

    @Override
    public Integer call() throws IOException {
        Path archive = archive();
        session.output().result(Fields.of("archive", archive.toString()), () -> "archived in " + archive);
        return 0;
    }
}
