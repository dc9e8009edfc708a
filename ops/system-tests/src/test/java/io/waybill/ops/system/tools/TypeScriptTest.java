package io.waybill.ops.system.tools;

import static io.waybill.ops.system.Shared.CLI;
import static io.waybill.ops.system.Shared.NODE;
import static io.waybill.ops.system.Shared.freshName;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.ops.system.Cli;
import java.io.File;
import java.io.IOException;
import java.util.Map;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** The API's description, as the usual tools of TypeScript take it. */
@Tag("interop")
class TypeScriptTest {
    private static final String DESCRIPTION = "target/openapi.yaml";

    @Test
    void theDescriptionPassesItsLinterAndTheExampleIsTypedFromIt() throws IOException {
        String spool = freshName();
        inExample("curl -sf --create-dirs --output %s %s/v1/openapi.yaml", DESCRIPTION, NODE.url());
        inExample("node_modules/.bin/redocly lint --format=stylish %s", DESCRIPTION);
        inExample(
                "node_modules/.bin/openapi-typescript %s/v1/openapi.yaml --default-non-nullable=false --output target/waybill.d.ts",
                NODE.url());
        inExample("node_modules/.bin/tsc");

        assertThat(inExample("node target/worker.js %s %s %s", NODE.url(), spool, "two crates"))
                .isEqualTo("spooled 1\npacking 1: two crates\n");
        assertThat(CLI.one("spool groups %s", spool).number("acknowledged")).isEqualTo(1);
    }

    private static String inExample(String words, Object... values) throws IOException {
        ProcessBuilder command =
                new ProcessBuilder(Cli.words("env " + words, values)).directory(new File("../../examples/typescript"));
        command.environment().putAll(Map.of("REDOCLY_TELEMETRY", "off", "REDOCLY_SUPPRESS_UPDATE_NOTICE", "true"));
        Cli.Result result = Cli.finish(command.redirectErrorStream(true).start());
        assertThat(result.status()).as(result.out()).isZero();
        return result.out();
    }
}
