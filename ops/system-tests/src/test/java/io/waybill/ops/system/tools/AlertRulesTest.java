package io.waybill.ops.system.tools;

import static io.waybill.ops.system.Cli.tool;
import static io.waybill.ops.system.Shared.eventually;
import static io.waybill.ops.system.Shared.freshName;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.ops.system.SharedSites;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("interop")
class AlertRulesTest {
    private static final Path RULES = Path.of("../deploy/alerts.yml");

    @Test
    void eachFiresWhenItShouldAndNotBefore() throws IOException {
        assertThat(tool("promtool check rules --lint-fatal %s", RULES)).contains("SUCCESS: 9 rules");
        assertThat(tool("promtool test rules src/test/resources/alerts-test.yml"))
                .contains("SUCCESS");
    }

    @Test
    void aNodeHasEveryMetricThatTheyName() throws IOException {
        List<String> named = Pattern.compile("waybill_\\w+")
                .matcher(Files.readString(RULES))
                .results()
                .map(MatchResult::group)
                .toList();
        SharedSites.cli("norway").json("spool group %s workers", freshName());

        eventually(() -> assertThat(tool(
                                "curl -sf %s/metrics",
                                SharedSites.SITES.node("norway").url())
                        .lines()
                        .map(line -> line.split("[{ ]", -1)[0]))
                .containsAll(named));
    }
}
