package io.waybill.ops.system.tools;

import static io.waybill.ops.system.Cli.tool;
import static io.waybill.ops.system.Shared.eventually;
import static io.waybill.ops.system.Shared.freshName;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.ops.system.BuriedMessage;
import io.waybill.ops.system.Shared;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("interop")
class AlertRulesTest {
    private static final Path RULES = Path.of("../deploy/alerts.yml");

    @Test
    void eachFiresWhenItShouldAndNotBefore() throws IOException {
        assertThat(tool("promtool check rules --lint-fatal %s", RULES)).contains("SUCCESS: 10 rules");
        assertThat(tool("promtool test rules src/test/resources/alerts-test.yml"))
                .contains("SUCCESS");
    }

    @Test
    void aFindingShowsInTheMetricThatTheyName() throws IOException {
        String spool = freshName();
        BuriedMessage.leaveIn(spool);

        assertThat(Pattern.compile("waybill_\\w+")
                        .matcher(Files.readString(RULES))
                        .results()
                        .map(MatchResult::group))
                .containsOnly("waybill_findings");
        eventually(() -> assertThat(
                        tool("curl -sf %s/metrics", Shared.NODE.url()).lines())
                .anyMatch(line -> line.startsWith("waybill_findings{name=\"DeadLetters\"") && line.contains(spool)));
    }
}
