package io.waybill.pkg.rules;

import static io.waybill.eventlog.testkit.PartitionSandbox.START;
import static io.waybill.pkg.rules.PackageSamples.CC;
import static io.waybill.pkg.rules.PackageSamples.call;
import static io.waybill.pkg.rules.PackageSamples.dir;
import static io.waybill.pkg.rules.PackageSamples.lock;
import static io.waybill.pkg.rules.PackageSamples.lockedBy;
import static io.waybill.pkg.rules.PackageSamples.shipped;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Done;
import io.waybill.avro.pkg.CreateCheck;
import io.waybill.avro.pkg.ExpireLease;
import io.waybill.avro.pkg.Lease;
import io.waybill.avro.pkg.Locked;
import io.waybill.avro.pkg.NameReserved;
import io.waybill.avro.pkg.Owner;
import io.waybill.avro.pkg.Release;
import io.waybill.avro.pkg.Unlocked;
import io.waybill.avro.pkg.WaiterQueued;
import io.waybill.eventlog.testkit.RuleScenario;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import org.junit.jupiter.api.Test;

class WrongClockTest {
    private static final Duration DAY = Duration.ofDays(1);
    private static final Duration HOUR = Duration.ofHours(1);

    private static Locked leased(Instant until) {
        return new Locked(CC, new Owner("anna", null), "user", new Lease(HOUR.toMillis(), until, List.of()));
    }

    @Test
    void aLeaseFromAFastClockRunsItsTermByTheRightOne() {
        RuleScenario cc = shipped(null)
                .afterJump(DAY)
                .given(leased(START.plus(DAY).plus(HOUR)))
                .afterJump(DAY.negated());
        cc.when(new ExpireLease(CC)).then(leased(START.plus(HOUR)));
        cc.after(HOUR).when(new ExpireLease(CC)).then(new Unlocked(CC, Release.EXPIRED));
    }

    @Test
    void aJumpAheadTakesNothingFromALease() {
        shipped(null)
                .given(leased(START.plus(HOUR)))
                .after(Duration.ofMinutes(10))
                .afterJump(DAY)
                .when(new ExpireLease(CC))
                .then(leased(START.plus(DAY).plus(HOUR)));
    }

    @Test
    void aWaiterFromAFastClockDoesNotKeepTheLockForADay() {
        shipped(null)
                .afterJump(DAY)
                .given(new WaiterQueued(
                        CC, new Owner("bert", null), START.plus(DAY).plusSeconds(4)))
                .afterJump(DAY.negated())
                .when(call(lock("anna")))
                .then(lockedBy("anna"));
    }

    @Test
    void norDoesAReservationKeepAName() {
        assertThat(dir().afterJump(DAY)
                        .given(new NameReserved(CC, 7L, START.plus(DAY).plusSeconds(30)))
                        .afterJump(DAY.negated())
                        .read(new CreateCheck(CC), Done.class))
                .isEqualTo(new Done());
    }
}
