package io.waybill.ops.lab;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.ops.cli.Console;
import io.waybill.ops.cli.Main;
import java.io.ByteArrayOutputStream;
import java.io.InputStream;
import java.io.PrintStream;
import java.util.Map;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class FaultsUsageTest {
    @ParameterizedTest
    @CsvSource({
        "faults --only upgrade-node, upgrade-node needs --upgrade-from",
        "faults --upgrade-from no/such/launcher, no/such/launcher is not a program",
        "faults --upgrade-from /bin/sh --count 2, at least 3"
    })
    void anUpgradeThatCannotBeDoneIsRefusedBeforeAnythingStarts(String words, String reason) {
        ByteArrayOutputStream said = new ByteArrayOutputStream();
        PrintStream stream = new PrintStream(said, true, UTF_8);

        int status =
                Main.run(new Console(InputStream.nullInputStream(), stream, stream, Map.of()), words.split(" ", -1));

        assertThat(said.toString(UTF_8)).contains("BadParameter", reason).doesNotContain("Starting");
        assertThat(status).isEqualTo(2);
    }
}
