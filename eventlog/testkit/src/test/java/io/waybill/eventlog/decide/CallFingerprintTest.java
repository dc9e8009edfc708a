package io.waybill.eventlog.decide;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.spool.Advise;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.avro.spool.WriteCheckpoint;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.testkit.PartitionSandbox;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

class CallFingerprintTest {
    private static Message.Builder message() {
        return Message.newBuilder().setBody(ByteBuffer.wrap(new byte[] {1, 2}));
    }

    private static long of(Message.Builder message) {
        return CallFingerprint.of("anna", Call.of("orders", new SpoolMessage(message.build())));
    }

    @Test
    void everyPartOfACallCounts() {
        SpoolMessage plain = new SpoolMessage(message().build());
        assertThat(List.of(
                        of(message()),
                        CallFingerprint.of("bert", Call.of("orders", plain)),
                        CallFingerprint.of("anna", Call.of("orderz", plain)),
                        CallFingerprint.of(
                                "anna", Call.of("orders", new WriteCheckpoint(plain.getMessage(), false, null))),
                        CallFingerprint.of(
                                "anna", Call.of("orders", new WriteCheckpoint(plain.getMessage(), true, null))),
                        of(message().setBody(ByteBuffer.wrap(new byte[] {2, 1}))),
                        of(message().setEntry(1)),
                        of(message().setSender("x")),
                        of(message().setKeywords(List.of("a", "b"))),
                        of(message().setKeywords(List.of("b", "a"))),
                        of(message().setKeys(Map.of("1", 0L))),
                        of(message().setKeys(Map.of("1", 2L, "2", 1L))),
                        of(message().setKeys(Map.of("1", 1L, "2", 2L))),
                        of(message().setExpires(Instant.EPOCH))))
                .doesNotHaveDuplicates();
    }

    @Test
    void aLimitThatIsLiftedIsNotOneThatIsLeftAlone() {
        assertThat(CallFingerprint.of("anna", Call.of("orders", new Advise(0L, null, null, null, null, null, null))))
                .isNotEqualTo(CallFingerprint.of(
                        "anna", Call.of("orders", new Advise(null, 0L, null, null, null, null, null))));
    }

    @Test
    void aTimeThatWasWorkedOutAgainIsTheSameCall() {
        assertThat(of(message().setExpires(PartitionSandbox.START)))
                .isEqualTo(of(message().setExpires(PartitionSandbox.START.plusSeconds(30))));
    }

    @Test
    void soIsOneThatAnotherProcessRepeats() {
        assertThat(of(message().setSpooler("anna@one"))).isEqualTo(of(message().setSpooler("anna@two")));
    }

    @Test
    void itIsStoredAndSoNeverChanges() {
        assertThat(of(message().setKeys(Map.of("1", 2L)).setKeywords(List.of("a"))))
                .isEqualTo(5439890757224404233L);
    }
}
