package io.waybill.ops.system.site;

import static io.waybill.ops.system.Shared.CLI;
import static io.waybill.ops.system.Shared.NODE;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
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

    @Test
    void aDataFolderInUse() throws IOException {
        refusesInOneLine(1, "DataFolderInUse", "--data %s --port %s", NODE.data(), NodeProcess.freePorts());
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
        prot = 1            | line 2: there is no setting prot
        port = many         | line 2: port must be a whole number
            history.keep = 90   | line 2: history.keep must be a time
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
