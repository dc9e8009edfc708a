package io.waybill.ops.system.spool;

import static io.waybill.ops.system.Shared.CLI;
import static io.waybill.ops.system.Shared.CLIENT;
import static io.waybill.ops.system.Shared.eventually;
import static io.waybill.ops.system.Shared.freshName;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.client.Fields;
import io.waybill.ops.system.Inbox;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Groups, routes and removals through the command line. */
class QueueCommandsTest {
    private final String name = freshName();

    private List<Long> counts() {
        Fields group = CLI.one("spool groups %s", name);
        return Stream.of("waiting", "inFlight", "dead").map(group::number).toList();
    }

    @Test
    void aMessageIsTakenWithItsLabelsBuriedRedrivenAndAcknowledged() {
        CLI.one("spool put %s one --subject a/b --header unitBase64=%s --order-key k", name, "° C=\"x\"");
        Instant before = Instant.now();
        Fields first = CLI.one("spool take %s g", name);
        assertThat(List.of(
                        first.get("seq"),
                        first.get("try"),
                        first.get("subject"),
                        first.get("body"),
                        first.object("headers").get("unitBase64")))
                .containsExactly(1L, 1L, "a/b", "one", "° C=\"x\"");
        assertThat(CLI.one("audit state spool %s --at %s", name, Instant.now()).list("leases", Fields.class))
                .singleElement()
                .matches(lease -> lease.number("seq") == 1
                        && Instant.parse(lease.text("until")).isAfter(before));

        CLI.one("spool bury %s g %s --error broken", name, first.text("receipt"));
        assertThat(CLI.one("spool dead %s g", name).text("error")).isEqualTo("broken");
        CLI.run("spool dead %s g --drop --seq 5..1", name).refused(2, "BadRange");
        assertThat(CLI.one("spool dead %s g --redrive", name).number("redriven"))
                .isEqualTo(1);
        String receipt = CLI.one("spool take %s g --wait 1m", name).text("receipt");
        CLI.run("spool ack %s g %s", name, first.text("receipt")).refused(1, "StaleReceipt");
        CLI.run("spool ack %s g %s nonsense", name, receipt).refused(1, "BadReceipt");
        CLI.one("spool ack %s g %s", name, receipt);
        assertThat(counts()).containsExactly(0L, 0L, 0L);
    }

    @Test
    void aCommandGetsTheFieldsAndItsLastWordsAreTheError(@TempDir Path folder) {
        CLI.one("spool group %s g --max-tries 2 --backoff 10ms", name);
        CLI.one("spool put %s good --subject %s --header trace-id=7 --delay 200ms", name, "a/$(b)");
        CLI.one("spool put %s bad", name);
        String command = "b=$(cat); [ $b = good ] || { echo \"no $b on try $WAYBILL_TRY\" >&2; exit 7; }; "
                + "echo \"$WAYBILL_SUBJECT $WAYBILL_HEADER_TRACE_ID\" > " + folder.resolve("out");
        assertThat(CLI.run("spool work %s g --once --workers 2 --exec %s", name, command)
                        .status())
                .isZero();
        assertThat(folder.resolve("out")).hasContent("a/$(b) 7");
        assertThat(CLI.one("spool dead %s g", name).text("error")).isEqualTo("exit 7: no bad on try 2");
    }

    @Test
    void aWorkerThatDrainsOnSigtermKeepsItsLeaseUntilItHasSettled(@TempDir Path folder) throws IOException {
        CLI.one("spool group %s g --ack-wait 2s", name);
        CLI.feed("one\ntwo\n", "spool put %s --lines -", name);
        Process worker = CLI.serve(
                "spool work %s g --exec %s",
                name, "cd " + folder + "; touch begun; until [ -e go ]; do sleep 0.05; done");
        eventually(() -> assertThat(folder.resolve("begun")).exists());
        worker.toHandle().destroy();
        assertThat(CLI.one("spool take %s g", name).text("body")).isEqualTo("two");
        // The other lease, which is younger, runs out meanwhile.
        Fields again = CLI.one("spool take %s g --count 2 --wait 1m", name);
        assertThat(again.text("body")).isEqualTo("two");
        CLI.one("spool ack %s g %s", name, again.text("receipt"));
        Files.createFile(folder.resolve("go"));
        assertThat(worker.onExit().join().exitValue()).isZero();
        assertThat(counts()).containsExactly(0L, 0L, 0L);
    }

    @Test
    void aReplayShowsADelayedMessageAtOnceAndItsWorkerWaits() {
        CLI.one("spool put %s later --delay 700ms", name);
        Instant due = Instant.parse(CLI.one("spool replay %s", name).text("due"));
        assertThat(CLI.run("spool replay %s --exec true", name).status()).isZero();
        assertThat(Instant.now()).isAfter(due);
        CLI.run("spool put %s x --delay 36500d", name).refused(1, "BadDelay");
        CLI.run("spool put %s x --delay=-1s", name).refused(2, "BadDuration");
    }

    @Test
    void aCommandSaysWhatElseItMakesOrRemoves() {
        assertThat(CLI.run("spool take %s packers", name).err()).contains("Created the spool", "group packers");
        CLI.run("spool take %s pakcers", name).refused(1, "but has packers");
        assertThat(CLI.run("spool group %s audit --pause", name).err()).contains("Created the new group audit");
        CLI.feed("one\ntwo\nthree\n", "spool put %s --lines -", name);
        CLI.json("spool take %s packers --count 2", name)
                .forEach(job -> CLI.one("spool bury %s packers %s", name, job.text("receipt")));
        assertThat(CLI.run("spool cancel %s 1", name).err()).contains("1 dead letter");
        assertThat(CLI.run("spool group %s packers --remove", name).err())
                .contains("1 dead letter, 1 unsettled message");
        CLI.one("spool route %s --to local:%s-copy --subject a", name, name);
        assertThat(CLI.run("spool route %s --to local:%s-copy --subject b", name, name)
                        .err())
                .contains("had the subjects a");
        assertThat(CLI.run("spool advise %s --max-messages 1 --when-full drop-oldest", name)
                        .err())
                .contains("oldest messages are dropped");
        eventually(() -> assertThat(CLIENT.spool(name).show().dropped()).isEqualTo(1));
        assertThat(CLI.run("spool remove %s --force", name).err()).contains("1 message, 1 group, 1 route");
    }

    @Test
    void routesInARingCopyWhatMatchesOnce() {
        String other = freshName();
        CLI.one("spool route %s --to %s --subject +/alarm", name, other);
        CLI.one("spool route %s --to local:%s", other, name);
        List.of("a/alarm", "a/heat", "b/alarm")
                .forEach(subject -> CLI.one("spool put %s %s --subject %s", name, subject, subject));
        eventually(() -> assertThat(Inbox.texts(CLIENT.spool(other))).containsExactly("a/alarm", "b/alarm"));
        CLI.one("spool put %s last", other);
        eventually(() ->
                assertThat(Inbox.texts(CLIENT.spool(name))).containsExactly("a/alarm", "a/heat", "b/alarm", "last"));
    }

    @Test
    void aFollowerOfARemovedSpoolIsTold() throws IOException {
        CLI.one("spool put %s old", name);
        Process follower = CLI.serve("spool replay %s --follow", name);
        CLI.run("spool remove %s", name).refused(1, "NotEmpty");
        CLI.one("spool remove %s --force", name);
        assertThat(CLI.one("spool put %s new", name).number("seq")).isEqualTo(1);
        assertThat(follower.inputReader(UTF_8).lines())
                .noneMatch(line -> line.endsWith("  new"))
                .last()
                .asString()
                .startsWith("SpoolRemoved");
    }

    @Test
    void theReplicaOfARemovedFilesetKeepsItsFilesAndStaysOutOfItsSuccessor(@TempDir Path folder) throws IOException {
        for (int number = 0; number < 300; number++) {
            Files.writeString(folder.resolve("file" + number), "text");
        }
        CLI.one("fs create %s", name);
        CLI.json("fs sync %s %s --once", name, folder);
        CLI.run("fs remove %s", name).refused(1, "NotEmpty");
        CLI.one("fs remove %s --force", name);
        CLI.run("fs sync %s %s --once", name, folder).refused(1, "has been removed");
        CLI.one("fs create %s", name);
        CLI.run("fs sync %s %s --once", name, folder).refused(1, "FilesetRemoved");
        assertThat(folder.resolve("file0")).hasContent("text");
        assertThat(CLI.one("fs show %s", name).number("records")).isZero();
    }

    @Test
    void theMemberOfADeletedClusterIsEvicted() throws IOException {
        CLI.one("cluster create %s a", name);
        Process member = CLI.serve("cluster join %s a", name);
        CLI.run("cluster delete %s", name).refused(1, "NotEmpty");
        CLI.one("cluster delete %s --force", name);
        assertThat(member.inputReader(UTF_8).lines().anyMatch(line -> line.contains("has been deleted")))
                .isTrue();
        member.destroy();
        CLI.run("cluster show %s", name).refused(1, "NoSuchCluster");
        CLI.one("cluster create %s b c", name);
        assertThat(CLI.one("cluster show %s", name).number("transid")).isZero();
    }
}
