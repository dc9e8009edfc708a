package io.waybill.ops.system.spool;

import static io.waybill.ops.system.Shared.CLI;
import static io.waybill.ops.system.Shared.NODE;
import static io.waybill.ops.system.Shared.freshName;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.waybill.client.Fields;
import io.waybill.ops.cli.Main;
import io.waybill.ops.process.Launcher;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Inbox;
import io.waybill.ops.system.Shared;
import java.io.BufferedReader;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Spools through the command line. */
class SpoolCommandsTest {
    private final String name = freshName();

    private void fill(int count) {
        CLI.feed(
                        IntStream.rangeClosed(1, count)
                                .mapToObj(n -> "m" + n + "\n")
                                .collect(Collectors.joining()),
                        "spool put %s --lines - --json",
                        name)
                .json();
    }

    private List<String> replay(String options) {
        return CLI.json(("spool replay %s " + options).strip(), name).stream()
                .map(line -> (line.flag("checkpoint") ? "c" : line.flag("replay") ? "r" : "n") + line.number("seq"))
                .toList();
    }

    @Test
    void aRecordWithKeysExpiryAndAKeywordIsFoundByEachKindOfPattern() {
        CLI.one("spool put %s other --key 1=54 --sender bert", name);
        assertThat(CLI.one(
                                "spool put %s %s --entry 7 --key 1=55 --key 2=3 --expires 12h --keyword add --sender anna",
                                name, "Ada Lovelace,36")
                        .number("seq"))
                .isEqualTo(2);
        CLI.one("spool pointer %s --replay 2", name);

        Fields found = CLI.one("spool replay %s --key 1=55..", name);
        assertThat(found.text("body")).isEqualTo("Ada Lovelace,36");
        assertThat(found.number("entry")).isEqualTo(7);
        assertThat(Instant.parse(found.text("expires"))).isAfter(Instant.now().plus(Duration.ofHours(11)));
        assertThat(List.of("--key 2=3", "--seq 2..", "--keyword add", "--sender anna"))
                .allSatisfy(pattern -> assertThat(replay(pattern)).containsExactly("r2"));
        assertThat(replay("--key 1=..54")).containsExactly("r1");
        assertThat(replay("--since 1h --spooler " + found.text("spooler"))).containsExactly("r1", "r2");
        assertThat(replay("--until 1h")).isEmpty();
        assertThat(replay("--spooler anna")).isEmpty();
        assertThat(replay("--keyword add --keyword more")).isEmpty();
    }

    @Test
    void aPlainPutSaysWhatOneWithOptionsSays() {
        assertThat(CLI.run("spool put %s first", name).out()).isEqualTo("1\n");
        assertThat(CLI.run("--json spool put %s second --server %s", name, Shared.NODE.url())
                        .out())
                .isEqualTo("{\"seq\":2}\n");
        assertThat(List.of(
                        "spool put .. text", "spool put a text --server http://:1", "spool put a text --json --json"))
                .allSatisfy(refused -> {
                    assertThat(CLI.run(refused).status()).isNotZero();
                    assertThat(CLI.run(refused)).isEqualTo(CLI.run(refused + " --entry 0"));
                });
    }

    @Test
    void aVerbThatIsLoadedAloneHasTheHelpThatItHasAmongAll() {
        assertThat(List.of("spool put", "spool play-through", "spool take", "pkg ship", "fs sync", "audit log"))
                .allSatisfy(verb -> assertThat(CLI.run(verb + " --help").out())
                        .contains("waybill " + verb, "--server")
                        .isEqualTo(CLI.run("--verbose " + verb + " --help").out()));
    }

    @Test
    void aCheckpointAfterMessage66IsFollowedByTheRestAsNew() {
        fill(69);
        CLI.one("spool pointer %s --replay 66", name);

        assertThat(CLI.one("spool checkpoint %s state", name).number("seq")).isEqualTo(70);
        assertThat(replay("--key 1=5")).containsExactly("c70", "n67", "n68", "n69");
        assertThat(replay("--no-play-through")).containsExactly("c70");
        Fields shown = CLI.one("spool show %s", name);
        assertThat(Stream.of("messages", "lastSeq", "replayPointer", "checkpointPointer")
                        .map(shown::number))
                .containsExactly(4L, 70L, 66L, 70L);
        assertThat(CLI.json("spool list")).anyMatch(spool -> spool.text("name").equals(name));
    }

    @Test
    void oldMessagesComeBackWhenTheCheckpointPointerIsMoved() {
        fill(4);
        CLI.one("spool pointer %s --replay 3", name);
        CLI.one("spool checkpoint %s state --seq 1", name);
        assertThat(replay("")).containsExactly("c5", "n4");

        CLI.one("spool pointer %s --checkpoint 3", name);
        assertThat(replay("")).containsExactly("r3", "n4");
        CLI.one("spool checkpoint %s front --prepend --seq 2", name);
        assertThat(replay("")).containsExactly("c6", "r3", "n4");
    }

    @Test
    void pointersRefuseByName() {
        CLI.run("spool pointer %s --replay 1", name).refused(1, "NoSuchSpool");
        fill(4);
        CLI.one("spool pointer %s --replay 2", name);
        CLI.one("spool pointer %s --replay 2", name);

        CLI.run("spool pointer %s --replay 1", name).refused(1, "PointerBackwards");
        CLI.run("spool pointer %s --replay 5", name).refused(1, "PointerPastEnd");
        CLI.run("spool pointer %s --checkpoint 4", name).refused(1, "WouldSkipMessage");
    }

    @Test
    void aDiscardStopsAtThePointerAndTakesWhatHasExpired() {
        fill(3);
        CLI.run("spool put %s stale --expires 2020-01-01T00:00:00Z", name).refused(1, "expired at 2020");
        CLI.one("spool put %s stale --expires now", name);
        CLI.one("spool discard %s", name);
        assertThat(CLI.one("spool show %s", name).number("messages")).isEqualTo(3);

        CLI.one("spool pointer %s --replay 2", name);
        CLI.one("spool discard %s", name);
        assertThat(replay("")).containsExactly("n3");
    }

    @Test
    void cancelInquireWaitAndAdvise() {
        fill(2);
        CompletableFuture<Fields> waiting = CompletableFuture.supplyAsync(() -> CLI.one("spool wait %s 1", name));
        CLI.one("spool advise %s --max-messages 2", name);
        CLI.run("spool put %s third", name).refused(1, "SpoolFull");
        CLI.one("spool advise %s --max-bytes 1", name + "b");
        assertThat(CLI.run("spool put %s xx --verbose", name + "b").err()).contains("SpoolFull", "\tat ");
        assertThat(CLI.one("spool inquire %s 1", name).text("status")).isEqualTo("SPOOLED");
        CLI.one("spool cancel %s 2", name);
        CLI.run("spool wait %s 2", name).refused(1, "CANCELLED");
        assertThat(waiting).isNotDone();

        CLI.one("spool pointer %s --replay 1", name);
        assertThat(waiting.join().text("status")).isEqualTo("DONE");
        CLI.run("spool cancel %s 1", name).refused(1, "AlreadyDone");
        assertThat(CLI.one("spool put %s third", name).number("seq")).isEqualTo(3);
    }

    @Test
    void aHandlerThatFailsLeavesThePointerAndGetsTheMessageAgain(@TempDir Path folder) {
        fill(3);
        String keep = "cat >> '" + folder.resolve("seen") + "'";

        CLI.run("spool replay %s --exec %s", name, keep + "; test $WAYBILL_SEQ != 2")
                .refused(1, "HandlerFailed");
        assertThat(replay("")).containsExactly("r1", "n2", "n3");
        CLI.json("spool replay %s --exec %s", name, keep);
        assertThat(folder.resolve("seen")).hasContent("m1m2m2m3");
        CLI.json("spool replay %s --seq 1.. --exec %s", name, keep);
        assertThat(folder.resolve("seen")).hasContent("m1m2m2m3m1m2m3");
        assertThat(replay("")).containsExactly("r1", "r2", "r3");
    }

    @Test
    void anImportStopsAtTheFirstLineThatDoesNotFitAndGoesOnInOrder() {
        String lines = "a\n" + "b".repeat(2000) + "\nc\n";
        CLI.one("spool advise %s --max-bytes 1k", name);
        CLI.feed(lines, "spool put %s --lines - --id import", name).refused(1, "with --id import");
        CLI.one("spool advise %s --max-bytes 10MB", name);
        CLI.feed(lines, "spool put %s --lines - --id import --json", name).json();

        assertThat(CLI.json("spool replay %s", name))
                .extracting(line -> line.text("body").charAt(0))
                .containsExactly('a', 'b', 'c');
    }

    @Test
    void aWorkerHonoursACancelAndAPauseThoughItFetchedAheadAndLeavesNothingRunning(@TempDir Path folder)
            throws IOException {
        fill(5);
        String handler = "cd '" + folder
                + "'; sleep 600 >/dev/null 2>&1 & echo $WAYBILL_SEQ $!; until [ -e $WAYBILL_SEQ ]; do sleep 0.05; done";
        Process worker = CLI.start("spool replay %s --follow --exec %s", name, handler);
        try {
            BufferedReader begun = worker.inputReader(UTF_8);
            Path leftover = Path.of("/proc", begun.readLine().substring(2), "fd", "1");
            CLI.one("spool cancel %s 2", name);
            Files.createFile(folder.resolve("1"));
            assertThat(begun.readLine()).startsWith("3 ");

            CLI.one("spool play-through %s off", name);
            Files.createFile(folder.resolve("3"));
            CLI.one("spool wait %s 3", name);
            CLI.one("spool cancel %s 4", name);
            CLI.one("spool play-through %s on", name);
            assertThat(begun.readLine()).startsWith("5 ");

            worker.toHandle().destroy();
            Files.createFile(folder.resolve("5"));
            assertThat(worker.onExit().join().exitValue()).isZero();
            assertThat(CLI.one("spool inquire %s 5", name).text("status")).isEqualTo("DONE");
            assertThat(leftover).doesNotExist();
        } finally {
            worker.destroyForcibly();
        }
    }

    @Test
    void sixteenMebibytesComeBackAndOneByteMoreIsRefused(@TempDir Path folder) throws IOException {
        byte[] body = Inbox.noise(16 << 20);
        CLI.one("spool put %s --file %s", name, Files.write(folder.resolve("fits"), body));

        assertThat(Arrays.equals(CLI.one("spool replay %s", name).bytes("body"), body))
                .isTrue();
        CLI.run(
                        "spool put %s --file %s",
                        name, Files.write(folder.resolve("over"), Arrays.copyOf(body, body.length + 1)))
                .refused(1, "MessageTooLarge");
        assertThat(CLI.one("spool show %s", name).number("lastSeq")).isEqualTo(1);
    }

    @Test
    void aRepeatUnderTheSameIdChangesNothing() {
        CLI.one("spool put %s a --id once", name);
        CLI.one("spool put %s b", name);

        assertThat(CLI.one("spool put %s a --id once", name).number("seq")).isEqualTo(1);
        assertThat(replay("")).containsExactly("n1", "n2");
    }

    @Test
    void oddNamesAndBodiesStayText() {
        String odd = name + "/../a b?%2F#$(x)cafe\u0301";
        CLI.one("spool put %s %s", odd, "\033[2J\nline");

        assertThat(CLI.one("spool show %s", odd.replace("e\u0301", "é")).number("messages"))
                .isEqualTo(1);
        assertThat(CLI.run("spool replay %s", odd).out()).endsWith("\\x1b[2J\\nline\n");
    }

    @Test
    void badInputIsNamed() {
        CLI.run("spool replay %s --seq 9..3", name).refused(1, "BadRange");
        CLI.run("spool replay %s --key 1=x..", name).refused(2, "BadRange");
        CLI.run("spool put %s a --key 10=1", name).refused(2, "BadParameter");
        CLI.run("spool put %s a --priority urgent", name).refused(2, "--network");
        CLI.run("spool advise %s --max-bytes lots", name).refused(2, "BadSize");
        CLI.run("spool put %s a --expires soon", name).refused(2, "BadTime");
        CLI.run("spool put %s --file /no/such/file", name).refused(1, "no such file");
        CLI.run("spool put %s a", "x".repeat(256)).refused(1, "BadName");
        CLI.run("status --server http://127.0.0.1:%s", NodeProcess.freePorts()).refused(3, "Unreachable");
    }

    @Test
    void theAuditShowsEventsAndPastState() {
        fill(1);
        Instant first = Instant.parse(CLI.one("audit log spool --key %s", name).text("time"));
        await().until(() -> Instant.now().isAfter(first.plusMillis(2)));
        fill(1);
        CLI.one("spool pointer %s --replay 2", name);

        assertThat(CLI.json("audit log spool --key %s --since 1h", name))
                .extracting(event -> event.text("type"))
                .containsExactly("MessageSpooled", "MessageSpooled", "ReplayPointerAdvanced");
        assertThat(CLI.one("audit state spool %s --at %s", name, first).number("lastSeq"))
                .isEqualTo(1);
        CLI.run("audit log nothing").refused(1, "NoSuchService");
    }

    @Test
    void aFollowerSaysReadyAndStopsCleanlyOnSigterm() throws IOException {
        Process follower = CLI.start("spool replay %s --follow --json", name);
        try {
            assertThat(follower.errorReader(UTF_8).readLine()).isEqualTo("ready");
            fill(1);
            assertThat(Cli.parse(follower.inputReader(UTF_8).readLine()).text("body"))
                    .isEqualTo("m1");
            follower.toHandle().destroy();
            assertThat(follower.onExit().join().exitValue()).isZero();
        } finally {
            follower.destroyForcibly();
        }
    }

    @Test
    void aCallLoadsNoKafkaClasses() throws IOException {
        ProcessBuilder command =
                Launcher.java(Main.class.getName(), Cli.words("spool put %s hello --server %s", name, NODE.url()));
        command.command().add(1, "-verbose:class");

        assertThat(Cli.finish(command.start()).out())
                .contains("io.waybill.client.Spool ")
                .doesNotContain("] org.apache.kafka.", "] kafka.", "] org.apache.avro.", "] io.vertx.");
    }

    @Test
    void everyCommandHasHelpWithAnExample() {
        assertThat(checkHelp("")).isGreaterThan(20);
    }

    private static int checkHelp(String command) {
        String help = CLI.run(command + "--help").out();
        assertThat(help).as(command).contains("Example:\n  waybill ");
        int list = help.indexOf("\nCommands:\n");
        return 1
                + (list < 0
                        ? 0
                        : help.substring(list, help.indexOf("Example:"))
                                .lines()
                                .filter(line -> line.matches("  [a-z].*"))
                                .mapToInt(
                                        line -> checkHelp(command + line.strip().split(" ", 2)[0] + " "))
                                .sum());
    }
}
