package io.waybill.ops.system.line;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.ops.process.Launcher;
import io.waybill.ops.system.Cli;
import java.io.IOException;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** The lab's line, in its quick form: real TCP across a rate, a delay, some loss and a reset every few seconds. */
@Tag("interop")
class ShapedLineTest {
    /** The benchmark itself fails unless each file has arrived whole and once. */
    @Test
    @Timeout(value = 15, unit = TimeUnit.MINUTES)
    void everyKindOfTransferFinishesAndFewBytesGoTwice(@TempDir Path folder) throws IOException {
        Process bench = Launcher.command(Cli.words("bench line quick --json --dir %s", folder))
                .start();
        try {
            assertThat(Cli.finish(bench).json())
                    .filteredOn(figure -> figure.text("name").endsWith(": bytes"))
                    .hasSize(10)
                    .allSatisfy(figure -> assertThat(Double.parseDouble(String.valueOf(figure.get("value"))))
                            .as(figure.text("name"))
                            .isLessThan(1.8));
        } finally {
            bench.destroy();
        }
    }
}
