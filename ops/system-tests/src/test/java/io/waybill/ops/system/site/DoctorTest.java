package io.waybill.ops.system.site;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.sun.net.httpserver.HttpServer;
import io.waybill.client.Fields;
import io.waybill.ops.process.Launcher;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.BuriedMessage;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Shared;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class DoctorTest {
    private static List<Fields> findingsIn(Cli.Result result) {
        return result.out()
                .lines()
                .map(Cli::parse)
                .filter(line -> line.text("status").equals("finding"))
                .toList();
    }

    @Test
    void eachCheckGetsALineAndADeadLetterIsAFinding() {
        String spool = Shared.freshName();
        BuriedMessage.leaveIn(spool);

        Cli.Result result = Shared.CLI.run("doctor --json");

        result.refused(1, "DeadLetters");
        assertThat(result.out().lines().map(Cli::parse))
                .extracting(line -> line.text("check") + " " + line.text("status"))
                .contains("clock ok", "ports ok", "limits ok", "links ok", "work finding");
        assertThat(findingsIn(result)).anyMatch(finding -> finding.text("cause").contains(spool));
    }

    /** A real node would report on the disk of the machine that runs the tests, so a mock answers. */
    @Test
    void aSiteWithoutFindingsExitsWithZero(@TempDir Path fuse) throws IOException {
        Files.createFile(fuse.resolve("libfuse.so.2"));
        assertThat(Files.createFile(fuse.resolve("fusermount")).toFile().setExecutable(true))
                .isTrue();
        HttpServer node = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
        node.createContext("/", exchange -> {
            byte[] body = "{\"ports\":{},\"time\":\"%s\",\"unseen\":[],\"findings\":[]}"
                    .formatted(Instant.now())
                    .getBytes(UTF_8);
            exchange.sendResponseHeaders(200, body.length);
            exchange.getResponseBody().write(body);
            exchange.close();
        });
        node.start();
        try {
            ProcessBuilder doctor = Launcher.command(Cli.words(
                    "doctor --json --server http://127.0.0.1:%s",
                    node.getAddress().getPort()));
            doctor.environment().putAll(Map.of("PATH", fuse.toString(), "LD_LIBRARY_PATH", fuse.toString()));

            assertThat(Cli.finish(doctor.start()).json())
                    .filteredOn(line -> !line.text("check").equals("fuse"))
                    .hasSize(6)
                    .allMatch(line -> line.text("status").equals("ok"));
        } finally {
            node.stop(0);
        }
    }

    @Test
    void aNodeThatIsDownIsAFindingAndSoIsWhatHoldsItsPort() throws IOException {
        int first = NodeProcess.freePorts();
        try (ServerSocket squatter = new ServerSocket(first + 4, 1, InetAddress.getLoopbackAddress())) {
            Cli.Result result = Shared.CLI.run("doctor --json --server http://127.0.0.1:%s", first);
            result.refused(1, "NeedsAttention");
            assertThat(findingsIn(result))
                    .allMatch(finding -> !finding.text("remedy").isBlank())
                    .extracting(finding -> finding.text("name"))
                    .contains("NodeDown", "PortInUse");
            assertThat(result.out()).contains("[" + squatter.getLocalPort() + "]");
        }
    }
}
