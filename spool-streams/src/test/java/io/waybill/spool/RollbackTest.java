package io.waybill.spool;

import static io.waybill.spool.SpoolSites.arrived;
import static io.waybill.spool.SpoolSites.numbered;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.link.Imported;
import io.waybill.avro.spool.Spooled;
import io.waybill.eventlog.testkit.MemoryHost;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.eventlog.testkit.SimulatedSites;
import io.waybill.eventlog.trees.NamedChunks;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** One of two sites goes back in time, or is replaced. */
class RollbackTest {
    private final SimulatedSites<SpoolService> pair = SpoolSites.of(1, SimulatedSites.PAIR);

    private void send(String from, int number) {
        assertThat(pair.service(from)
                        .call(SimulatedSites.otherThan(from), numbered("log", number, number % 2 == 0 ? 70_000 : 8)))
                .isInstanceOf(Spooled.class);
        settle();
    }

    private void exchange(int number) {
        SimulatedSites.PAIR.forEach(from -> send(from, number));
    }

    private void settle() {
        pair.clock().pass(Duration.ofSeconds(20));
    }

    private List<Integer> at(String site) {
        return arrived(pair.service(site), "log");
    }

    private Stream<String> warnings() {
        return SimulatedSites.PAIR.stream()
                .map(site -> pair.link(site, SimulatedSites.otherThan(site)).getWarning());
    }

    private Imported carry(String from) {
        String to = SimulatedSites.otherThan(from);
        return pair.take(from, to, pair.export(from, to));
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void whatWasDeliveredComesAgainAndWhatIsAcceptedSinceIsNoRepeat(boolean fromBackup) {
        exchange(1);
        MemoryHost copy = pair.host("ship").copy();
        Instant copied = PartitionSandbox.START.plusSeconds(42);
        exchange(2);

        pair.replace("ship", fromBackup ? copy.restored(copied) : copy);
        exchange(3);

        assertThat(List.of(at("ship"), at("shore"))).allMatch(List.of(1, 2, 3)::equals);
        assertThat(warnings())
                .allSatisfy(warning -> assertThat(warning)
                        .startsWith(fromBackup ? "ship was restored at " : "ship was found at ")
                        .contains(fromBackup ? "from a backup of " + copied : "an older copy"));

        pair.host("ship").withClockError(Duration.ofDays(15));
        assertThat(pair.link("ship", "shore").getWarning()).isNull();
    }

    @Test
    void aSiteThatHasOnlyReceivedSinceItsCopyLearnsOfItWithoutAnyNewMessage() {
        send("shore", 1);
        MemoryHost copy = pair.host("ship").copy();
        send("shore", 2);

        pair.replace("ship", copy);
        settle();

        assertThat(at("ship")).containsExactly(1, 2);
        assertThat(warnings()).allMatch(warning -> warning.startsWith("ship was found at "));
    }

    @Test
    void aCrashIsNoRollback() {
        exchange(1);
        SimulatedSites.PAIR.forEach(pair::crash);
        exchange(2);
        pair.crash("ship");
        settle();

        assertThat(warnings()).containsOnlyNulls();
    }

    @Test
    void whatWaitedInTheCopyAndHasArrivedSinceIsNotDoubled() {
        pair.setCut(true);
        send("ship", 1);
        MemoryHost copy = pair.host("ship").copy();
        pair.setCut(false);
        send("ship", 2);

        pair.replace("ship", copy);
        send("ship", 3);

        assertThat(at("shore")).containsExactly(1, 2, 3);
        assertThat(pair.link("ship", "shore").getBacklog()).isZero();
    }

    @Test
    void bothEndsNameWhatThePrunedHistoryNoLongerHas() {
        send("shore", 1);
        MemoryHost copy = pair.host("ship").copy();
        Stream.of(2, 3).forEach(number -> send("shore", number));
        pair.streams("shore").log().prune();
        send("shore", 4);

        pair.replace("ship", copy);
        send("shore", 5);

        assertThat(at("ship")).containsExactly(1, 4, 5);
        assertThat(warnings())
                .allMatch(
                        warning -> warning.contains("ship has lost what shore sent for log under the numbers 2 to 3"));
    }

    @Test
    void aMessageWhoseBodyHasBeenPrunedIsNamedAndHoldsUpNoOther() {
        MemoryHost copy = pair.host("ship").copy();
        Stream.of(1, 2, 3).forEach(number -> send("shore", number));
        pair.streams("shore")
                .log()
                .events()
                .forEach(event -> new NamedChunks(event.payload(), chunks -> List.of())
                        .forEach(chunks -> chunks.forEach(pair.host("shore").chunks()::lose)));

        pair.replace("ship", copy);
        settle();

        assertThat(at("ship")).containsExactly(1, 3);
        assertThat(warnings()).allMatch(warning -> warning.contains("under the numbers 2 to 2"));
    }

    @Test
    void aMachineThatTakesOverTheNameGetsWhatWaitsAndNothingThatWasAcknowledged() {
        exchange(1);
        pair.setCut(true);
        send("shore", 2);

        pair.wipe("ship");
        MemoryHost empty = pair.host("ship").copy();
        pair.setCut(false);
        exchange(3);
        assertThat(at("ship")).containsExactly(2, 3);
        assertThat(at("shore")).containsExactly(1, 3);
        assertThat(warnings()).containsOnlyNulls();

        pair.replace("ship", empty);
        settle();
        assertThat(at("ship")).containsExactly(2, 3);
    }

    @Test
    void filesAloneRepairARollbackAndNoLaterMessageOvertakesWhatWasLost() {
        pair.setCut(true);
        MemoryHost copy = pair.host("ship").copy();
        send("shore", 1);
        carry("shore");
        assertThat(carry("ship").getAcknowledged()).isOne();

        pair.replace("ship", copy);
        send("shore", 2);
        assertThat(carry("shore").getRefused())
                .singleElement()
                .asString()
                .contains("OutOfOrder", "take an export to shore");
        carry("ship");
        assertThat(carry("shore").getMessages()).isEqualTo(2);

        assertThat(at("ship")).containsExactly(1, 2);
    }

    @Test
    void anOldFileThatComesLateIsNoRollback() {
        pair.setCut(true);
        List<byte[]> first = pair.export("ship", "shore");
        pair.crash("ship");
        List<byte[]> second = pair.export("ship", "shore");
        pair.crash("ship");
        pair.setCut(false);
        exchange(1);
        List<byte[]> third = pair.export("ship", "shore");
        exchange(2);

        Stream.of(second, first, third).forEach(file -> pair.take("ship", "shore", file));
        exchange(3);

        assertThat(warnings()).containsOnlyNulls();
        assertThat(List.of(at("ship"), at("shore"))).allMatch(List.of(1, 2, 3)::equals);
    }

    @Test
    void aFileReachesAMachineThatHasTakenOverTheName() {
        exchange(1);
        pair.setCut(true);
        pair.wipe("ship");
        send("shore", 2);

        assertThat(carry("shore").getRefused()).isEmpty();
        assertThat(carry("ship").getAcknowledged()).isOne();
        assertThat(at("ship")).containsExactly(2);
    }

    @Test
    void aLateFileFromTheBranchThatASiteHasLeftIsPutRightByItsNextFile() {
        pair.setCut(true);
        MemoryHost copy = pair.host("ship").copy();
        pair.crash("ship");
        send("shore", 1);
        carry("shore");
        List<byte[]> late = pair.export("ship", "shore");
        pair.replace("ship", copy);
        carry("ship");

        assertThat(pair.take("ship", "shore", late).getAcknowledged()).isOne();
        carry("ship");
        carry("shore");

        assertThat(at("ship")).containsExactly(1);
    }

    @Test
    void aSiteThatKeepsLosingWhatItHasAcknowledgedGetsItAgainOnlySoOftenInADay() {
        MemoryHost copy = pair.host("ship").copy();
        send("shore", 1);
        for (int round = 0; round < 9; round++) {
            pair.replace("ship", copy.copy());
            settle();
        }
        send("shore", 3);
        assertThat(at("ship")).isEmpty();
        assertThat(pair.link("shore", "ship").getHeld())
                .singleElement()
                .asString()
                .contains("8 times in a day");

        pair.host("shore").withClockError(Duration.ofDays(1));
        settle();
        assertThat(at("ship")).containsExactly(1, 3);
    }
}
