package io.waybill.ops.cli.manual;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.Test;

class CommandReferenceTest {
    @Test
    void theManualHasTheCommandsAsTheyAre() {
        assertThat(Path.of("../../docs/commands.md"))
                .as("docs/contributing.md says how to write it again")
                .usingCharset(UTF_8)
                .hasContent(CommandReference.text());
    }

    @Test
    void everyCommandSaysWhatItDoesAndHasAnExample() {
        assertThat(CommandDoc.ofWaybill().withMembers()).hasSizeGreaterThan(90).allSatisfy(command -> {
            assertThat(command.description()).as(command.name()).isNotBlank();
            assertThat(command.examples()).as(command.name()).isNotEmpty();
        });
    }
}
