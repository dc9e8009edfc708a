package io.waybill.ops.system.manual;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.eventlog.trees.FileOperations;
import io.waybill.ops.system.Cli;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The Debian package through its life, and the manual that it installs, followed by an ordinary user who has no Java. */
@Tag("interop")
@Timeout(600)
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
class InstalledIT {
    private static final String READER = "reader";
    private static final String MANUAL = "/usr/share/doc/waybill/";

    private static Machine machine;

    @BeforeAll
    @Timeout(600)
    static void install(@TempDir Path folder) throws IOException {
        Path archive = FileOperations.children(Path.of("../cli/target")).stream()
                .filter(file -> file.toString().endsWith(".tar.gz"))
                .findFirst()
                .orElseThrow();
        Path built = Path.of(Cli.tool("../deb/build %s", archive).strip());
        machine = new Machine(folder);
        Files.copy(built, machine.outside("/tmp/waybill.deb"));
        // Small images tell dpkg to leave out manuals.
        machine.run(
                "root",
                "rm -f /etc/dpkg/dpkg.cfg.d/*; useradd --create-home --user-group " + READER
                        + "; dpkg --install /tmp/waybill.deb");
    }

    @AfterEach
    void endWhatRuns() {
        machine.endPrograms();
    }

    @AfterAll
    static void discard() {
        if (machine != null) {
            machine.close();
        }
    }

    @Test
    @Order(1)
    void itBringsItsRuntimeAUnitManPagesAndCompletion() throws IOException {
        assertThat(machine.run(READER, "java -version 2>&1 || true")).contains("java: command not found");
        assertThat(machine.run(READER, "WAYBILL_JAVA_OPTS=-Xlog:class+load waybill --version | grep 'cli.Main source'"))
                .contains("shared objects file");
        assertThat(machine.run(READER, "/usr/lib/waybill/runtime/bin/keytool -list -cacerts </dev/null"))
                .contains("trustedCertEntry");
        assertThat(machine.run(READER, "cd; waybill token init --to access --host localhost; ls access"))
                .contains("node.crt");
        assertThat(
                        machine.run(
                                READER,
                                "for page in /usr/share/man/man1/waybill*; do man --warnings $page >/dev/null; done; man waybill-spool"))
                .startsWith("WAYBILL-SPOOL(1)")
                .contains("waybill spool put NAME", "--order-key");
        assertThat(machine.run(READER, "set +e; . /usr/share/bash-completion/completions/waybill; complete -p waybill"))
                .contains("_complete_waybill");
        assertThat(machine.run(
                        "root",
                        "systemd-analyze verify /lib/systemd/system/waybill.service 2>&1 | { grep waybill || true; }"))
                .isEmpty();
        assertThat(machine.outside("/etc/systemd/system/multi-user.target.wants/waybill.service"))
                .isSymbolicLink();
    }

    @Test
    @Order(2)
    void theReadmeWorks() throws IOException {
        machine.run(READER, "cd; ln -s /usr/bin/waybill waybill");
        assertThat(follow("README.md")).isEqualTo(2);
        assertThat(machine.run(READER, "cat ~/desk/list.txt")).isEqualTo("buy rope\n");
    }

    @ParameterizedTest
    @Order(3)
    @ValueSource(strings = {"tutorial", "recipes/mqtt-bridge"})
    void aPageWithSitesOfItsOwnWorks(String page) throws IOException {
        assertThat(follow("docs/" + page + ".md")).isGreaterThan(4);
    }

    @Test
    @Order(4)
    void theOtherRecipesWorkOnThePackagesNode() throws IOException {
        Process node = startAsTheUnitDoes();
        assertThat(machine.run(READER, "waybill status || true")).contains("OtherUser", "sudo adduser $USER waybill");
        machine.run("root", "adduser " + READER + " waybill");
        for (String recipe : List.of("worker-pool", "configuration", "shared-drive", "single-service")) {
            assertThat(follow("docs/recipes/" + recipe + ".md")).isGreaterThan(4);
        }
        stop(node);
    }

    @Test
    @Order(5)
    void anUpgradeARemovalAndAPurgeLeaveTheDataAlone() throws IOException {
        Process node = startAsTheUnitDoes();
        machine.run(READER, "waybill spool put kept 'from before'");
        stop(node);
        String fingerprint = "cd /var/lib/waybill; find . -printf '%p %u %m %s %T@\\n' | sort | cksum";
        String before = machine.run("root", fingerprint);

        assertThat(machine.run(
                        "root",
                        "echo 'history.keep = 90d' >>/etc/waybill/waybill.conf; dpkg --install /tmp/waybill.deb"))
                .contains(") over (");
        assertThat(machine.run("root", fingerprint)).isEqualTo(before);
        node = startAsTheUnitDoes();
        assertThat(machine.run(READER, "waybill spool replay kept")).contains("from before");
        stop(node);
        before = machine.run("root", fingerprint);

        machine.run("root", "dpkg --remove waybill");
        assertThat(machine.outside("/usr/lib/waybill")).doesNotExist();
        assertThat(machine.outside("/etc/waybill/waybill.conf")).content().endsWith("history.keep = 90d\n");
        machine.run("root", "dpkg --purge waybill");
        assertThat(machine.outside("/etc/waybill")).doesNotExist();
        assertThat(machine.run("root", fingerprint)).isEqualTo(before);
    }

    /** No systemd runs here. */
    private static Process startAsTheUnitDoes() throws IOException {
        Process node = machine.start(
                "waybill",
                "sh",
                "-c",
                "echo $$ >/tmp/node.pid; exec $(sed -n 's/^ExecStart=//p' /lib/systemd/system/waybill.service)");
        assertThat(node.inputReader(UTF_8)
                        .lines()
                        .filter(line -> !line.contains("still starting"))
                        .findFirst())
                .contains("ready http://127.0.0.1:7420");
        return node;
    }

    private static void stop(Process node) throws IOException {
        machine.run("root", "kill $(cat /tmp/node.pid)");
        assertThat(node.onExit().orTimeout(2, TimeUnit.MINUTES).join().exitValue())
                .isZero();
    }

    private static int follow(String page) throws IOException {
        String screens = machine.run(READER, "mktemp -d").strip();
        Process shell = machine.start(READER, "bash", "-c", "cd; exec bash");
        return new Lesson(shell, Path.of(screens), machine.outside(screens))
                .follow(Files.readString(machine.outside(MANUAL + page)));
    }
}
