package io.waybill.ops.system.site;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.client.Fields;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Shared;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.util.List;
import org.junit.jupiter.api.Test;

class DoctorTest {
    private static List<Fields> findingsIn(Cli.Result result) {
        return result.out()
                .lines()
                .map(Cli::parse)
                .filter(line -> line.text("status").equals("finding"))
                .toList();
    }

    /** The machine's disk and FUSE are not the test's to choose. */
    @Test
    void aSoundNodeGetsALineForEachCheck() {
        Cli.Result result = Shared.CLI.run("doctor --json");
        assertThat(result.out().lines().map(Cli::parse))
                .extracting(line -> line.text("check") + " " + line.text("status"))
                .contains("clock ok", "ports ok", "limits ok", "links ok");
        assertThat(result.status()).isEqualTo(findingsIn(result).isEmpty() ? 0 : 1);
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
