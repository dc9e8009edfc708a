package io.waybill.ops.system.tools;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.waybill.eventlog.trees.FileOperations;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.jar.JarFile;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The package, unpacked far from the checkout, with the tour. */
class ArchiveIT {
    /** Keeps the launcher from making archives in the background, which would outlast a test. */
    private static final String UNARCHIVED = "-Xshare:auto";

    private static Path home;

    @BeforeAll
    static void unpack(@TempDir Path parent) throws IOException {
        home = Files.createDirectory(parent.resolve("any where"));
        Path archive = FileOperations.children(Path.of("../cli/target").toAbsolutePath()).stream()
                .filter(file -> file.toString().endsWith(".tar.gz"))
                .findFirst()
                .orElseThrow();
        assertThat(Files.size(archive)).isLessThanOrEqualTo(80_000_000);
        assertThat(Cli.finish(new ProcessBuilder(
                                        "tar", "xzf", archive.toString(), "--strip-components=1", "-C", home.toString())
                                .start())
                        .status())
                .isZero();
        Files.createSymbolicLink(home.resolve("waybill"), Path.of("bin/waybill"));
    }

    @Test
    void itHasWhatAnOperatorNeedsAndNoPeer() throws IOException {
        assertThat(home.resolve("deploy/waybill.conf")).isRegularFile();
        assertThat(FileOperations.children(home.resolve("lib")))
                .noneMatch(jar ->
                        jar.toString().matches(".*(jnats|zookeeper|curator|jgroups|waybill-lab|waybill-testkit).*"));
        assertThat(
                        shell(
                                "bash -c '. completion/waybill.bash; COMP_WORDS=(waybill fs sy); COMP_CWORD=2; COMP_LINE=\"waybill fs sy\"; _complete_waybill; echo $COMPREPLY'"))
                .isEqualTo("sync\n");
    }

    @Test
    void theLabsCommandsSayWhereTheyAre() throws IOException {
        assertThat(shell("./waybill bench spool --seconds 1 2>&1 || ./waybill faults --count 1 2>&1 || echo $?"))
                .containsSubsequence("NotInPackage", "./waybill bench in a checkout", "./waybill faults in a checkout")
                .endsWith("\n1\n");
    }

    @Test
    void theSteadyClockComesBeforeKafkasOwn() throws IOException {
        try (JarFile jar = new JarFile(home.resolve("waybill.jar").toFile())) {
            assertThat(jar.getManifest().getMainAttributes().getValue("Class-Path"))
                    .startsWith("lib/waybill-node-");
        }
    }

    @Test
    void itHasEveryFileThatTheManualLinksTo() throws IOException {
        List<Path> targets = new ArrayList<>();
        for (Path page : Stream.concat(
                        Stream.of(home.resolve("README.md")), FileOperations.children(home.resolve("docs")).stream())
                .toList()) {
            if (page.toString().endsWith(".md")) {
                Pattern.compile("]\\(([^)#:]+)[)#]")
                        .matcher(Files.readString(page))
                        .results()
                        .forEach(link -> targets.add(page.resolveSibling(link.group(1))));
            }
        }
        assertThat(targets)
                .hasSizeGreaterThan(30)
                .allSatisfy(target -> assertThat(target).exists());
    }

    @Test
    void theLauncherFindsTheCommandBehindOptionsAndYieldsToTheUsersOwn() throws IOException {
        assertThat(
                        shell(
                                "WAYBILL_JAVA_OPTS='-Xshare:auto -Xmx200m -XX:+UseG1GC -XX:+PrintCommandLineFlags' ./waybill --token secret --json up --help"))
                .contains("+ExitOnOutOfMemoryError", "+UseG1GC", "Run a node");
    }

    @Test
    @Tag("interop")
    void theFirstStartHasTheClassesArchivedForAllLaterOnes(@TempDir Path parent) throws IOException {
        // Java 17 archives no class of a jar whose path has a space.
        Path copy = parent.resolve("copy");
        String there = "cd " + copy + "; ";
        shell("cp -R . " + copy);
        Path archive = copy.resolve("classes/node.jsa");

        Process node = up(copy, NodeProcess.freePorts());
        try {
            await().atMost(Duration.ofMinutes(4))
                    .until(() -> Files.exists(archive) && Files.exists(archive.resolveSibling("cli.jsa")));
        } finally {
            node.destroy();
            node.onExit().join();
        }

        String loaded = "export WAYBILL_JAVA_OPTS=-Xlog:class+load; ./waybill up --help | grep 'UpCommand source';"
                + " ./waybill --version | grep 'cli.Main source'";
        assertThat(shell(there + loaded).lines()).hasSize(2).allMatch(line -> line.endsWith("shared objects file"));
        assertThat(shell(there + "./waybill rehearse")).contains("archived");
        shell(there + "touch -t 200101010000 waybill.jar; ./waybill --version");
        assertThat(archive).as("the archive of other jars").doesNotExist();
    }

    @Test
    void theTourPlaysEverySceneAndLeavesNothingBehind() throws IOException {
        Path scratch = Files.createDirectory(home.resolveSibling("scratch"));
        String tour = shell("WAYBILL_JAVA_OPTS='-Xshare:auto -Djava.io.tmpdir=" + scratch + "' ./waybill demo");
        assertThat(tour)
                .containsSubsequence(
                        "spool replay invoices",
                        "sweden$ waybill spool replay mqtt",
                        "4.5",
                        "LockConflict",
                        "cat norway/replica/tools/cc/defaults\noptimise = 3",
                        "imip clean",
                        "from b: hello all",
                        "3, no quorum: a",
                        "update/update",
                        "audit verify",
                        "That is the tour");
        assertThat(tour.lines().filter(line -> line.startsWith("shop acme prices rope, made by")))
                .hasSize(3)
                .satisfies(answers ->
                        assertThat(answers.get(1)).isEqualTo(answers.get(0)).isNotEqualTo(answers.get(2)));
        assertThat(FileOperations.children(scratch))
                .noneMatch(left -> left.getFileName().toString().startsWith("waybill-"));
        assertThat(ProcessHandle.allProcesses()
                        .map(process -> process.info().commandLine().orElse("")))
                .noneMatch(line -> line.contains(scratch.toString()));
    }

    private static Process up(Path folder, int port) throws IOException {
        ProcessBuilder command = new ProcessBuilder("./waybill", "up", "--port", String.valueOf(port))
                .directory(folder.toFile())
                .redirectErrorStream(true);
        command.environment().remove("WAYBILL_JAVA_OPTS");
        Process node = command.start();
        String said = node.inputReader(UTF_8)
                .lines()
                .filter(line -> !line.startsWith("still starting"))
                .findFirst()
                .orElse("");
        if (!("ready http://127.0.0.1:" + port).equals(said)) {
            node.destroy();
            throw new IOException("the node did not start: " + said);
        }
        return node;
    }

    private static String shell(String script) throws IOException {
        ProcessBuilder command = new ProcessBuilder("sh", "-ec", script).directory(home.toFile());
        command.environment().putAll(Map.of("LC_ALL", "C", "WAYBILL_JAVA_OPTS", UNARCHIVED));
        Cli.Result result = Cli.finish(command.start());
        assertThat(result.status()).as(result.out() + result.err()).isZero();
        return result.out();
    }
}
