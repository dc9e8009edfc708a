package io.waybill.ops.lab.faults;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

class FaultPlanTest {
    private static final List<FaultKind> KINDS = List.of(FaultKind.values());

    @Test
    void aRoundHasEveryKindAndASeedGivesTheSameRound() {
        FaultPlan plan = FaultPlan.shuffled(KINDS, FaultPlan.roundOf(KINDS), new Random(7));

        assertThat(plan.faults()).extracting(FaultPlan.Fault::kind).containsAll(KINDS);
        assertThat(plan).isEqualTo(FaultPlan.shuffled(KINDS, FaultPlan.roundOf(KINDS), new Random(7)));
        assertThat(plan.victimsWith(RigFeature.CLOCK)).hasSize(1);
    }
}
