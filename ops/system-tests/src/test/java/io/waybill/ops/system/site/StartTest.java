package io.waybill.ops.system.site;

import static io.waybill.ops.system.Shared.CLI;
import static io.waybill.ops.system.Shared.NODE;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What {@code waybill up} says when it cannot start. */
class StartTest {
    @TempDir
    Path folder;

    private static void refusesInOneLine(int status, String expected, String options, Object... values)
            throws IOException {
        Cli.Result result = Cli.finish(CLI.start("up " + options, values));

        result.refused(status, expected);
        assertThat(result.out() + result.err()).hasLineCount(1);
    }

    @Test
    void aTakenPort() throws IOException {
        refusesInOneLine(
                1, "PortInUse", "--data %s --port %s", folder, NODE.url().getPort());
    }

    @ParameterizedTest
    @CsvSource({"1, for Kafka (", "2, for Kafka's controller"})
    void aTakenPortOfTheBroker(int above, String named) throws IOException {
        int port = NodeProcess.freePorts();
        try (ServerSocket squatter = new ServerSocket(port + above, 1, InetAddress.getLoopbackAddress())) {
            refusesInOneLine(
                    1,
                    "PortInUse: cannot listen on 127.0.0.1:%d %s".formatted(squatter.getLocalPort(), named),
                    "--data %s --port %s",
                    folder,
                    port);
        }
    }

    @Test
    void aStampThatIsCutOrHasAWrongDigit() throws IOException {
        String stamp = Files.readString(NODE.data().resolve("waybill.id"));
        for (String damaged : List.of(
                stamp.substring(0, stamp.indexOf("site")), stamp.replaceFirst("(site = \\w{8}-\\w{4}-)4", "$15"))) {
            Files.writeString(folder.resolve("waybill.id"), damaged);
            refusesInOneLine(1, "waybill.id is damaged", "--data %s", folder);
        }
    }

    @Test
    void aDataFolderInUse() throws IOException {
        refusesInOneLine(1, "DataFolderInUse", "--data %s --port %s", NODE.data(), NodeProcess.freePorts());
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
        prot = 1            | line 2: there is no setting prot
        port = many         | line 2: port must be a whole number
            history.keep = 90   | line 2: history.keep must be a time
        access.group = no-such | names no-such, which is no group
        http.host = 0.0.0.0 | set http.insecure = true
        """)
    void aWrongSetting(String line, String problem) throws IOException {
        refusesInOneLine(
                2,
                problem,
                "--data %s --config %s",
                folder.resolve("data"),
                Files.writeString(folder.resolve("a.conf"), "# a node\n" + line));
    }

    @Test
    void aNewerFormat() throws IOException {
        Files.writeString(folder.resolve("waybill.id"), "format = 2");

        refusesInOneLine(1, "NewerFormat", "--data %s", folder);
    }

    @Test
    void dataWithoutItsStampIsLeftAlone() throws IOException {
        Path precious =
                Files.writeString(Files.createDirectory(folder.resolve("tmp")).resolve("precious"), "x");

        refusesInOneLine(1, "no waybill.id", "--data %s", folder);
        assertThat(precious).exists();
    }
}
