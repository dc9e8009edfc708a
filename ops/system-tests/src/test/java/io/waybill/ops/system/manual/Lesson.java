package io.waybill.ops.system.manual;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.io.Writer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Types a page's commands into one shell, and holds what they print against the page. See "Checks" in the contributors' page. */
final class Lesson {
    private static final Pattern STEP =
            Pattern.compile("(?ms)^```sh ?(\\w*)\\n(.*?)^```\\n(?:\\n```text\\n(.*?)^```$)?");
    private static final Duration TIMEOUT = Duration.ofMinutes(2);

    private record Step(
            String mark, String commands, @Nullable String printed) {}

    private final Writer keys;
    private final Path screens;
    private final Path screensOutside;
    private int typed;

    /** Each step prints to a file of its own, in a folder that the shell and this process know by different paths. */
    Lesson(Process shell, Path screens, Path screensOutside) {
        keys = shell.outputWriter(UTF_8);
        this.screens = screens;
        this.screensOutside = screensOutside;
    }

    /** Returns the number of steps. */
    int follow(String page) throws IOException {
        List<Step> steps = STEP.matcher(page)
                .results()
                .map(found -> new Step(found.group(1), found.group(2), found.group(3)))
                .toList();
        for (Step step : steps) {
            assertThat(step.mark()).isIn("", "repeat", "fails");
            if (step.mark().equals("repeat")) {
                await().atMost(TIMEOUT)
                        .pollInSameThread()
                        .pollInterval(Duration.ofMillis(300))
                        .untilAsserted(() -> check(step, type(step)));
            } else if (step.commands().contains(" &\n")) {
                // What runs in the background prints later.
                Path screen = type(step);
                checkStatus(step, screen);
                await().atMost(TIMEOUT).untilAsserted(() -> check(step, screen));
            } else {
                check(step, type(step));
            }
        }
        // A page must stop all that it has started.
        type(new Step("", "wait\n", null));
        return steps.size();
    }

    private Path type(Step step) throws IOException {
        String name = String.valueOf(++typed);
        Path screen = screens.resolve(name);
        keys.write(
                "set -o pipefail; outcome=succeeded; trap 'outcome=failed' ERR\n{ %s} >>%s 2>&1 </dev/null\necho $outcome >%s.new; mv %s.new %s.outcome\n"
                        .formatted(step.commands(), screen, screen, screen, screen));
        keys.flush();
        await(step.commands()).atMost(TIMEOUT).until(() -> Files.exists(screensOutside.resolve(name + ".outcome")));
        return screensOutside.resolve(name);
    }

    private static void checkStatus(Step step, Path screen) throws IOException {
        assertThat(Files.readString(screen.resolveSibling(screen.getFileName() + ".outcome"))
                        .strip())
                .as("%s%s", step.commands(), Files.readString(screen))
                .isEqualTo(step.mark().equals("fails") ? "failed" : "succeeded");
    }

    private static void check(Step step, Path screen) throws IOException {
        checkStatus(step, screen);
        if (step.printed() != null) {
            assertThat(evened(Files.readString(screen)))
                    .as("%s", step.commands())
                    .matches(Stream.of(evened(step.printed()).split("…", -1))
                            .map(Pattern::quote)
                            .collect(joining(".*")));
        }
    }

    /** The widths of columns depend on their values, and a node that starts slowly says so. */
    private static String evened(String text) {
        return text.lines()
                .filter(line -> !line.contains("still starting"))
                .map(line -> line.strip().replaceAll(" +", " "))
                .collect(joining("\n"));
    }
}
