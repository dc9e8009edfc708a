package io.waybill.eventlog.engine.write;

import static io.waybill.avro.token.Right.WRITE;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.failedFuture;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Done;
import io.waybill.avro.Refusal;
import io.waybill.avro.spool.Cancel;
import io.waybill.avro.spool.Discard;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.host.Admission;
import io.waybill.eventlog.host.CallAdmitter;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.apache.avro.specific.SpecificRecord;
import org.apache.kafka.common.KafkaException;
import org.junit.jupiter.api.Test;

class IntakeTest {
    private static final Rulebook RULES = Rulebook.of("test")
            .admitted(Cancel.class, WRITE)
            .admitted(Discard.class, WRITE)
            .brief(Cancel.class)
            .describedBy(new Done());

    private static List<Call> admit(Admission admission, long... numbers) {
        List<Call> calls = LongStream.of(numbers)
                .mapToObj(number -> Call.of("orders", new Cancel(number)))
                .toList();
        return new CallAdmitter(RULES, admission)
                .admit("anna", calls, call -> completedFuture(null))
                .join();
    }

    private static Admission failingAtTwo(RuntimeException failure) {
        return (principal, call) ->
                call.command().equals(new Cancel(2L)) ? failedFuture(failure) : completedFuture(call);
    }

    private static String outcomeOf(Call call) {
        return call.command() instanceof Refusal refusal ? refusal.getError() : "logged";
    }

    @Test
    void noCallOvertakesOneWhoseChunksCouldNotBeWritten() {
        assertThat(admit(failingAtTwo(new KafkaException("no leader")), 1, 2, 3))
                .extracting(IntakeTest::outcomeOf)
                .containsExactly("logged", "Unavailable", "Unavailable");
    }

    @Test
    void aCallThatIsRefusedForGoodHoldsNoneBack() {
        assertThat(admit(failingAtTwo(Problem.BAD_PARAMETER.exception("no")), 1, 2, 3))
                .extracting(IntakeTest::outcomeOf)
                .containsExactly("logged", "BadParameter", "logged");
    }

    @Test
    void theFingerprintIsOfWhatTheCallerSentAndNotOfWhatAdmissionMadeOfIt() {
        AtomicLong fresh = new AtomicLong();
        List<Call> calls =
                admit((principal, call) -> completedFuture(call.with(new Cancel(fresh.incrementAndGet()))), 7, 7, 8);
        assertThat(calls.get(0).fingerprint())
                .isEqualTo(calls.get(1).fingerprint())
                .isNotEqualTo(calls.get(2).fingerprint());
    }

    @Test
    void aRecordHoldsThousandsOfBriefCommandsOrAFewDozenOthers() {
        List<Integer> places = IntStream.range(0, 10_000).boxed().toList();
        for (SpecificRecord command : List.of(new Cancel(1L), new Discard(null))) {
            List<List<Integer>> records = CommandSubmitter.records(
                    RULES, Collections.nCopies(places.size(), Call.of("orders", command)), places);
            assertThat(records.get(0)).hasSize(command instanceof Cancel ? 2048 : 32);
            assertThat(records.stream().flatMap(List::stream).toList()).isEqualTo(places);
        }
    }
}
