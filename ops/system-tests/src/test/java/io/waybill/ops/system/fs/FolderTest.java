package io.waybill.ops.system.fs;

import static io.waybill.ops.system.Shared.CLI;
import static io.waybill.ops.system.Shared.NODE;
import static io.waybill.ops.system.Shared.eventually;
import static io.waybill.ops.system.Shared.freshName;
import static io.waybill.ops.system.Shared.signal;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.client.Fields;
import io.waybill.eventlog.trees.FileModes;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Trees;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Folders through the real command line and sockets. */
class FolderTest {
    @TempDir
    Path parent;

    private final String name = freshName();
    private final List<Process> agents = new ArrayList<>();
    private Path anna;
    private Path bert;

    @BeforeEach
    void create() {
        CLI.json("fs create %s", name);
        anna = parent.resolve("anna");
        bert = parent.resolve("bert");
    }

    @AfterEach
    void stop() {
        agents.forEach(agent -> agent.destroyForcibly().onExit().join());
    }

    @Test
    void aMistypedFilesetLeavesNothingBehind() throws IOException {
        Trees.write(anna, "list", "anna's");

        CLI.run("fs sync %s-typo %s --once", name, anna).refused(1, "NoSuchFileset");
        CLI.run("fs sync %s-typo %s --once", name, bert).refused(1, "NoSuchFileset");

        assertThat(FileOperations.children(anna)).containsExactly(anna.resolve("list"));
        assertThat(bert).doesNotExist();
    }

    @Test
    void theSyncThatMakesAConflictSaysSo() throws IOException {
        Trees.write(anna, "list", "anna's");
        Trees.write(bert, "list", "bert's");

        assertThat(CLI.run("fs sync %s %s --once", name, anna).out()).isEqualTo("in step; files: 1\n");
        assertThat(CLI.run("fs sync %s %s --once", name, bert).out()).contains("open conflicts: 1");
    }

    @Test
    void twoRunningAgentsFollowEachOtherThroughAnOverflow() throws IOException {
        Trees.sample(anna);
        for (Path folder : List.of(anna, bert)) {
            agents.add(CLI.serve("fs sync %s %s", name, folder));
        }
        Trees.awaitSame(bert, anna);
        Files.move(bert.resolve("empty"), bert.resolve("bin/moved"));
        eventually(() -> assertThat(anna.resolve("bin/moved/inside")).isDirectory());
        Trees.write(anna, "bin/moved/inside/file", "in a folder that has moved");
        Trees.awaitSame(bert, anna);
        signal("STOP", agents.get(0).pid());
        for (int event = 0; event < 20_000; event++) {
            Files.delete(Files.createFile(anna.resolve("noise" + event)));
        }
        Trees.write(anna, "bin/after the overflow", "found by a rescan");
        Trees.write(bert, "while the holder is frozen", "the permit expires");
        eventually(() -> assertThat(CLI.json("fs log %s %s", name, "while the holder is frozen"))
                .hasSize(1));
        signal("CONT", agents.get(0).pid());
        eventually(() -> assertThat(bert.resolve("bin/after the overflow")).exists());
        Trees.awaitSame(anna, bert);
        assertThat(CLI.one("fs status %s", anna).flag("connected")).isTrue();
        agents.get(0).destroy();
        assertThat(agents.get(0).onExit().join().exitValue()).isZero();
        assertThat(CLI.one("fs status %s", anna).flag("running")).isFalse();
        assertThat(CLI.json("fs conflicts %s", name)).isEmpty();
    }

    @Test
    void aConflictIsListedResolvedAndStillRestorable() throws IOException {
        Trees.write(anna, "plan.txt", "first");
        sync(anna, bert);
        eventually(() -> assertThat(CLI.one("fs show %s", name).list("replicas", Fields.class))
                .extracting(replica -> replica.number("behind"))
                .containsExactly(0L, 0L));
        Instant first = Instant.parse(CLI.one("fs log %s plan.txt", name).text("time"));
        Trees.write(anna, "plan.txt", "anna");
        Trees.write(bert, "plan.txt", "bert");
        sync(anna, bert, anna);
        Fields conflict = CLI.one("fs conflicts %s", name);
        assertThat(conflict.text("kind")).isEqualTo("update/update");
        assertThat(Trees.of(anna))
                .isEqualTo(Map.of("plan.txt", "anna", conflict.text("other"), "bert"))
                .isEqualTo(Trees.of(bert));
        CLI.json("fs resolve %s plan.txt --keep other", name);
        sync(anna);
        assertThat(Trees.of(anna)).isEqualTo(Map.of("plan.txt", "bert"));
        CLI.json("fs restore %s --at %s --to %s", name, first, parent.resolve("old"));
        assertThat(Trees.of(parent.resolve("old"))).isEqualTo(Map.of("plan.txt", "first"));
        CLI.run("fs restore %s --at now --to %s", name, anna).refused(1, "FolderNotEmpty");
        CLI.run("fs restore %s none --at now --to %s", name, parent.resolve("none"))
                .refused(1, "NoSuchPath");
        CLI.json("fs forget %s --before now", name);
        CLI.run("fs restore %s --at %s --to %s", name, first, parent.resolve("none"))
                .refused(1, "HistoryForgotten");
        sync(bert);
        assertThat(Trees.of(bert)).isEqualTo(Trees.of(anna));
    }

    @Test
    void aRestoreFollowsARenameAndKeepsPermissions() throws IOException {
        Files.setAttribute(Trees.write(anna, "draft", "one"), "unix:mode", 0600);
        sync(anna);
        Instant first = Instant.parse(CLI.one("fs log %s draft", name).text("time"));
        Files.move(anna.resolve("draft"), anna.resolve("final"));
        sync(anna);
        Trees.write(anna, "final", "two");
        sync(anna);

        CLI.json("fs restore %s final --at %s --to %s", name, first, bert);
        assertThat(Trees.of(bert)).isEqualTo(Map.of("final", "one"));
        assertThat(FileModes.of(bert.resolve("final"))).isEqualTo(0600);
    }

    @Test
    void aRealTreeArrivesIdentical() throws IOException {
        Path jdk = Path.of(System.getProperty("java.home")).toRealPath();
        Files.createDirectory(anna);
        for (String part : List.of("bin", "conf", "include", "legal")) {
            try (Stream<Path> tree = Files.walk(jdk.resolve(part))) {
                for (Path file : tree.toList()) {
                    Files.copy(
                            file,
                            anna.resolve(jdk.relativize(file)),
                            NOFOLLOW_LINKS,
                            StandardCopyOption.COPY_ATTRIBUTES);
                }
            }
        }
        sync(anna, bert);
        assertThat(Trees.of(bert)).hasSizeGreaterThan(40).isEqualTo(Trees.of(anna));
    }

    @Test
    void badInputIsRefusedByName() throws IOException {
        CLI.run("fs create %s", name).refused(1, "FilesetExists");
        CLI.run("fs sync %s %s --once", freshName(), anna).refused(1, "NoSuchFileset");
        CLI.run("fs sync %s %s --once --only ../x", name, anna).refused(1, "BadPath");
        CLI.run("fs status %s", parent).refused(1, "NotSynced");
        CLI.run("fs resolve %s x --keep mine", name).refused(2, "current, other or both");
        CLI.run("fs mount %s %s --cache-size lots", name, bert).refused(2, "BadSize");
        Trees.write(anna, "offline", "work");
        CLI.run("fs sync %s %s --once --server http://127.0.0.1:%s", name, anna, NodeProcess.freePorts())
                .refused(3, "unsent changes: 1");
        try (Socket socket =
                new Socket(InetAddress.getLoopbackAddress(), NODE.url().getPort() + 6)) {
            socket.getOutputStream().write("GET / HTTP/1.1\r\n\r\n".getBytes(UTF_8));
            assertThat(new String(socket.getInputStream().readAllBytes(), ISO_8859_1))
                    .contains("BadRecord");
        }
        assertThat(CLI.one("fs sync %s %s --once", name, anna).number("files")).isOne();
    }

    private void sync(Path... folders) {
        Stream.of(folders).forEach(folder -> CLI.json("fs sync %s %s --once", name, folder));
    }
}
