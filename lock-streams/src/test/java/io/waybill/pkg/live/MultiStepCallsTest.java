package io.waybill.pkg.live;

import static io.waybill.pkg.live.PackageSite.CC;
import static io.waybill.pkg.live.PackageSite.lock;
import static io.waybill.pkg.live.PackageSite.unlock;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Refusal;
import io.waybill.avro.Tree;
import io.waybill.avro.pkg.AssignVersion;
import io.waybill.avro.pkg.BreakRights;
import io.waybill.avro.pkg.CommitBegun;
import io.waybill.avro.pkg.CommitVersion;
import io.waybill.avro.pkg.Committed;
import io.waybill.avro.pkg.CreatePackage;
import io.waybill.avro.pkg.Owner;
import io.waybill.avro.pkg.UnlockPackage;
import io.waybill.avro.pkg.Version;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.testkit.SimulatedSites;
import java.time.Duration;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;
import org.junit.jupiter.api.Test;

class MultiStepCallsTest {
    private final SimulatedSites<PackageSite> pair = PackageSite.pair(1);
    private final PackageSite ship = pair.site("ship");
    private final PackageSite shore = pair.site("shore");

    private static String errorOf(SpecificRecord answer) {
        return answer instanceof Refusal refusal ? refusal.getError() : "none";
    }

    @Test
    void aCallAboutAForeignPackageIsDecidedByItsManager() {
        assertThat(ship.call(lock("anna"))).isInstanceOf(Version.class);
        assertThat(shore.entry().getOwner()).isEqualTo(new Owner("anna", "ship"));
        assertThat(errorOf(shore.call(lock("bert")))).isEqualTo("LockConflict");
    }

    @Test
    void withoutTheLinkAForeignLockAndACheckedCreationAreRefusedAndLeaveNothing() {
        pair.setCut(true);
        assertThat(errorOf(ship.call(lock("anna")))).isEqualTo("RemoteLockServerDown");
        assertThat(errorOf(pair.service("ship").call("tools/ld", new CreatePackage("anna", true))))
                .isEqualTo("RemoteLockServerDown");
        pair.setCut(false);
        assertThat(shore.entry().getOwner()).isNull();
        assertThat(pair.service("ship").call("tools/ld", new CreatePackage("anna", true)))
                .isInstanceOf(Version.class);
    }

    @Test
    void aCommitThatIsRepeatedAfterACrashIsFinishedOnce() {
        shore.call(lock("anna"));
        List<Call> commit = List.of(Call.of(
                CC, new CommitVersion((Version) shore.call(new AssignVersion("anna")), shore.store("two"), false)));
        shore.replica().answering = false;
        assertThat(errorOf(pair.clock()
                        .await(pair.service("shore").submit("tester", commit))
                        .get(0)))
                .isEqualTo("OutcomeUnknown");
        pair.crash("shore");
        assertThat(pair.clock()
                        .await(pair.service("shore").submit("tester", commit))
                        .get(0))
                .isInstanceOf(Committed.class);
        assertThat(pair.service("shore").log().events())
                .filteredOn(event -> event.payload() instanceof CommitBegun)
                .hasSize(1);
        assertThat(pair.site("shore").entry().getCurVN()).isEqualTo(2);
    }

    @Test
    void aCommitThatNoReplicaTakesChangesNoVersion() {
        shore.replica().error = "IOError";
        shore.call(lock("anna"));
        assertThat(errorOf(shore.call(
                        new CommitVersion((Version) shore.call(new AssignVersion("anna")), shore.store("two"), true))))
                .isEqualTo("CommitFailed");
        assertThat(shore.entry().getCurVN()).isEqualTo(1);
    }

    @Test
    void aForcedUnlockFromAnotherSiteFencesTheOutstandingVersionAtBoth() {
        Tree shipped = ship.ship("two");
        ship.call(lock("anna"));
        ship.call(new AssignVersion("anna"));
        assertThat(errorOf(ship.call(unlock("anna")))).isEqualTo("RemoteLockProblem");
        assertThat(errorOf(ship.call(new UnlockPackage("anna", BreakRights.OWNER_ONLY, true))))
                .isEqualTo("none");
        pair.clock().pass(Duration.ofSeconds(5));
        assertThat(List.of(ship.entry(), shore.entry()))
                .allMatch(entry ->
                        entry.getCurVN() == 4 && shipped.equals(entry.getContent()) && entry.getOwner() == null);
    }
}
