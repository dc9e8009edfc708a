package io.waybill.ops.system.cluster;

import static io.waybill.ops.system.Shared.CLI;
import static io.waybill.ops.system.Shared.eventually;
import static io.waybill.ops.system.Shared.freshName;
import static io.waybill.ops.system.Shared.signal;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.CompletableFuture.supplyAsync;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.client.Fields;
import io.waybill.ops.system.Cli;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Five members as processes of the command line, killed and paused at random. */
@Tag("interop")
class MemberProcessTest {
    private static final List<String> NAMES = List.of("a", "b", "c", "d", "e");
    private static final int FAULTS = 8;

    private final String cluster = freshName();
    private final Map<String, Process> members = new HashMap<>();
    private final List<CompletableFuture<List<Fields>>> transcripts = new ArrayList<>();

    @Test
    void allSeeTheSameViewsAndTheSameMessagesBeforeEach() throws IOException {
        CLI.json("cluster create %s a b c d e --timeout 3s", cluster);
        try {
            for (String name : NAMES) {
                join(name);
            }
            Random random = new Random(3);
            for (int fault = 0; fault < FAULTS; fault++) {
                awaitMembers(NAMES);
                disturb(NAMES.get(random.nextInt(NAMES.size())), random.nextBoolean(), fault);
            }
            awaitMembers(NAMES);
        } finally {
            members.values().forEach(member -> member.toHandle().destroyForcibly());
        }
        Map<Long, Object> views = new HashMap<>();
        Map<Long, List<String>> messages = new HashMap<>();
        transcripts.forEach(transcript -> compare(transcript.join(), views, messages));
        assertThat(views).hasSizeGreaterThan(2 * FAULTS);
        assertThat(messages.values().stream().mapToInt(List::size).sum()).isGreaterThan(FAULTS);
    }

    private void disturb(String name, boolean kill, int fault) throws IOException {
        for (Process member : members.values()) {
            member.outputWriter(UTF_8).append("* before fault " + fault + "\n").flush();
        }
        signal(kill ? "KILL" : "STOP", members.get(name).pid());
        awaitMembers(NAMES.stream().filter(other -> !other.equals(name)).toList());
        if (kill) {
            join(name);
        } else {
            signal("CONT", members.get(name).pid());
        }
    }

    private void join(String name) throws IOException {
        Process member = CLI.start("cluster join %s %s --json", cluster, name);
        members.put(name, member);
        transcripts.add(supplyAsync(
                () -> member.inputReader(UTF_8).lines().map(Cli::parse).toList(), task -> new Thread(task).start()));
    }

    private void awaitMembers(List<String> names) {
        eventually(() -> assertThat(CLI.one("cluster show %s", cluster).list("nodes", String.class))
                .containsExactlyInAnyOrderElementsOf(names));
    }

    /** A view's messages count for a member that saw both that view and the next. */
    private static void compare(List<Fields> transcript, Map<Long, Object> views, Map<Long, List<String>> messages) {
        long transid = -1;
        List<String> seen = new ArrayList<>();
        for (Fields line : transcript) {
            if (line.text("type").equals("MESSAGE")) {
                seen.add(line.text("from") + ": " + line.text("body"));
            } else if (line.text("type").equals("MEMBERSHIP") && line.number("transid") != transid) {
                assertThat(views.putIfAbsent(line.number("transid"), line.get("nodes")))
                        .isIn(null, line.get("nodes"));
                if (line.number("transid") == transid + 1) {
                    assertThat(messages.putIfAbsent(transid, seen)).isIn(null, seen);
                }
                transid = line.number("transid");
                seen = new ArrayList<>();
            }
        }
    }
}
