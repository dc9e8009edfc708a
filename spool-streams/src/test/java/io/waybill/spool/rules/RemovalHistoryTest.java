package io.waybill.spool.rules;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Refusal;
import io.waybill.avro.spool.Cancel;
import io.waybill.avro.spool.Inquire;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.MessageStatus;
import io.waybill.avro.spool.SetReplayPointer;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Edition;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.spool.rules.state.RemovalHistory;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.apache.avro.specific.SpecificRecord;
import org.junit.jupiter.api.Test;

/** What a spool remembers of messages that have gone takes bounded room. */
class RemovalHistoryTest {
    private final GroupFixture queue = new GroupFixture();

    private String fateOf(long seq) {
        SpecificRecord answer = queue.log.read("jobs", new Inquire(seq));
        return answer instanceof Refusal refusal
                ? refusal.getError()
                : ((MessageStatus) answer).getStatus().name();
    }

    private void cancel(LongStream numbers) {
        queue.log.submit(
                numbers.mapToObj(seq -> Call.of("jobs", new Cancel(seq))).toList());
    }

    @Test
    void cancelledMessagesShareOneRowWithThoseOfRelease2() {
        queue.put(300).log.useEdition(Edition.SECOND);
        cancel(LongStream.rangeClosed(1, 100));
        assertThat(queue.log.rows()).isGreaterThan(100);
        queue.log.useEdition(Edition.THIRD);
        cancel(LongStream.rangeClosed(101, 300));

        assertThat(queue.log.rows()).isLessThan(5);
        assertThat(List.of(fateOf(1), fateOf(300))).containsOnly("CANCELLED");
        queue.log.verify();
    }

    @Test
    void theEarliestCancellationsAreForgottenAndNeverCalledDone() {
        int last = 2 * RemovalHistory.MAX_RANGES + 2;
        queue.put(last);
        cancel(LongStream.iterate(1, seq -> seq < last, seq -> seq + 2));
        queue.call(new SetReplayPointer((long) last, false, null));

        assertThat(List.of(fateOf(1), fateOf(2), fateOf(3))).containsExactly("NoSuchMessage", "DONE", "CANCELLED");
    }

    @Test
    void soAreTheEarliestExpiries() {
        Message lasting = SpoolSamples.message("stays");
        Message brief = SpoolSamples.draft("goes")
                .setExpires(PartitionSandbox.START.plusSeconds(5))
                .build();
        queue.log.submit(IntStream.range(0, 2 * RemovalHistory.MAX_RANGES + 2000)
                .mapToObj(number -> Call.of("jobs", new SpoolMessage(number % 2 == 0 ? brief : lasting)))
                .toList());
        queue.pass(6);

        assertThat(queue.log.rows()).isLessThan(RemovalHistory.MAX_RANGES + 100);
        assertThat(List.of(fateOf(1), fateOf(2), fateOf(2001))).containsExactly("NoSuchMessage", "SPOOLED", "EXPIRED");
    }
}
