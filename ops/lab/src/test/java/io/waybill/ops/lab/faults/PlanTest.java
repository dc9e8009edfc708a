package io.waybill.ops.lab.faults;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class PlanTest {
    private static final List<Mishap> KINDS = Stream.of(Mishap.values())
            .filter(kind -> kind != Mishap.UPGRADE_NODE)
            .toList();

    @Test
    void aRoundHasEveryKindAndASeedGivesTheSameRound() {
        Plan plan = Plan.shuffled(KINDS, Plan.roundOf(KINDS), new Random(7));

        assertThat(plan.faults()).extracting(Plan.Fault::mishap).containsAll(KINDS);
        assertThat(plan).isEqualTo(Plan.shuffled(KINDS, Plan.roundOf(KINDS), new Random(7)));
        assertThat(plan.victimsWith(RigFeature.CLOCK)).hasSize(1);
    }

    @Test
    void anUpgradeTakesEachNodeOnceWithOtherFaultsBetweenAndWrongClocksOnlyAfter() {
        for (int seed = 0; seed < 20; seed++) {
            Plan before = Plan.shuffled(KINDS, 97, new Random(seed));
            List<Plan.Fault> faults =
                    before.upgradingFrom(Path.of("old"), new Random(seed)).faults();
            List<Plan.Fault> upgrades = faults.stream()
                    .filter(fault -> fault.mishap() == Mishap.UPGRADE_NODE)
                    .toList();

            assertThat(faults).hasSize(100).containsAll(before.faults());
            assertThat(upgrades).extracting(Plan.Fault::victim).containsExactlyInAnyOrder(0, 1, 2);
            assertThat(faults.indexOf(upgrades.get(1))).isGreaterThan(faults.indexOf(upgrades.get(0)) + 1);
            assertThat(faults.subList(0, faults.indexOf(upgrades.get(2))))
                    .noneMatch(fault -> fault.mishap().need == RigFeature.CLOCK);
        }
    }

    @Test
    void anUpgradeNeedsNoOtherKind() {
        assertThat(Plan.shuffled(List.of(), 5, new Random(1))
                        .upgradingFrom(Path.of("old"), new Random(1))
                        .faults())
                .extracting(Plan.Fault::mishap)
                .containsExactly(Mishap.UPGRADE_NODE, Mishap.UPGRADE_NODE, Mishap.UPGRADE_NODE);
    }
}
