package io.waybill.ops.lab.faults;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

class PlanTest {
    private static final List<Mishap> KINDS = List.of(Mishap.values());

    @Test
    void aRoundHasEveryKindAndASeedGivesTheSameRound() {
        Plan plan = Plan.shuffled(KINDS, Plan.roundOf(KINDS), new Random(7));

        assertThat(plan.faults()).extracting(Plan.Fault::mishap).containsAll(KINDS);
        assertThat(plan).isEqualTo(Plan.shuffled(KINDS, Plan.roundOf(KINDS), new Random(7)));
        assertThat(plan.victimsWith(RigFeature.CLOCK)).hasSize(1);
    }
}
