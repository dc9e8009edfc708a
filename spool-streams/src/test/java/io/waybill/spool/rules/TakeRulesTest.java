package io.waybill.spool.rules;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Refusal;
import io.waybill.avro.spool.GroupInfo;
import io.waybill.avro.spool.SetGroup;
import io.waybill.avro.spool.ShowGroup;
import io.waybill.avro.spool.Take;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.spool.rules.groups.TakeRules;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What a take makes of a missing group, and of a clock that is in doubt. */
class TakeRulesTest {
    private final GroupFixture queue = new GroupFixture();

    @ParameterizedTest
    @CsvSource({
        "packers,packer,false",
        "packers,pakcers,false",
        "packers,Packers,false",
        "packers,packets,false",
        "packers,auditors,true",
        "pool1,pool2,true",
        "pool-a,pool-b,true",
        "eu-west,eu-east,true",
        "ab,ac,true"
    })
    void aTakeMakesAGroupUnlessItsNameIsASlipOfTheFinger(String known, String given, boolean made) {
        queue.call(SetGroup.newBuilder().setGroup(known).build());
        Refusal answer = (Refusal) queue.call(new Take(given, 1, 1, "w", true));

        assertThat(TakeRules.hasCreated(answer)).isEqualTo(made);
        assertThat(queue.log.read("jobs", new ShowGroup(given)) instanceof GroupInfo)
                .isEqualTo(made);
        assertThat(answer.getMessage().contains("but has " + known)).isEqualTo(!made);
    }

    /** A node starts so after a restore, or any long outage. */
    @Test
    void whatHasExpiredByADoubtedClockIsNeitherHandedOutNorLost() {
        queue.put(3, draft -> draft.setExpires(PartitionSandbox.START.plusSeconds(600)))
                .put(1);
        queue.log.jumpClock(Duration.ofDays(1));

        assertThat(queue.take(1)).containsExactly(4L);
        queue.ack(4);
        assertThat(queue.take(9)).isEmpty();
        assertThat(queue.counts()).containsOnly(0L);

        queue.log.jumpClock(Duration.ofDays(-1));
        assertThat(queue.take(9)).containsExactly(1L, 2L, 3L);
        queue.log.verify();
    }

    @Test
    void itIsLostOnceItsTimeHasCertainlyCome() {
        queue.put(3, draft -> draft.setExpires(PartitionSandbox.START.plusSeconds(600)));
        queue.log.jumpClock(Duration.ofDays(1));
        queue.take(1);
        queue.pass(700);
        assertThat(queue.counts()).containsExactly(0L, 0L, 0L, 3L);
    }
}
