package io.waybill.pkg.rules;

import static io.waybill.avro.pkg.BreakRights.ANY_SITE;
import static io.waybill.avro.pkg.BreakRights.OWNER_ONLY;
import static io.waybill.avro.pkg.BreakRights.SITE_ONLY;
import static io.waybill.eventlog.trees.ReplicaProblems.STALE_VERSION;
import static io.waybill.pkg.rules.PackageProblems.BAD_VERSION_STAMP;
import static io.waybill.pkg.rules.PackageProblems.LOCK_CONFLICT;
import static io.waybill.pkg.rules.PackageProblems.MANAGED_REMOTELY;
import static io.waybill.pkg.rules.PackageProblems.NOT_MANAGED;
import static io.waybill.pkg.rules.PackageProblems.NO_SUCH_DIR;
import static io.waybill.pkg.rules.PackageProblems.NO_SUCH_PACKAGE;
import static io.waybill.pkg.rules.PackageProblems.OLD_LOCAL_VERSION;
import static io.waybill.pkg.rules.PackageProblems.OUTSTANDING_VERSION;
import static io.waybill.pkg.rules.PackageSamples.CC;
import static io.waybill.pkg.rules.PackageSamples.call;
import static io.waybill.pkg.rules.PackageSamples.committed;
import static io.waybill.pkg.rules.PackageSamples.dir;
import static io.waybill.pkg.rules.PackageSamples.lock;
import static io.waybill.pkg.rules.PackageSamples.lockedBy;
import static io.waybill.pkg.rules.PackageSamples.named;
import static io.waybill.pkg.rules.PackageSamples.sentBy;
import static io.waybill.pkg.rules.PackageSamples.shipped;
import static io.waybill.pkg.rules.PackageSamples.tree;
import static io.waybill.pkg.rules.PackageSamples.unlock;
import static io.waybill.pkg.rules.PackageSamples.v;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.pkg.AssignVersion;
import io.waybill.avro.pkg.CommitVersion;
import io.waybill.avro.pkg.Elsewhere;
import io.waybill.avro.pkg.ExpireLease;
import io.waybill.avro.pkg.Lease;
import io.waybill.avro.pkg.LockPackage;
import io.waybill.avro.pkg.Locked;
import io.waybill.avro.pkg.Owner;
import io.waybill.avro.pkg.PackageCall;
import io.waybill.avro.pkg.Release;
import io.waybill.avro.pkg.RemovePackage;
import io.waybill.avro.pkg.SynchVersions;
import io.waybill.avro.pkg.Unlocked;
import io.waybill.avro.pkg.Version;
import io.waybill.avro.pkg.VersionAssigned;
import io.waybill.avro.pkg.VersionCommitted;
import io.waybill.avro.pkg.VersionHeardOf;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Edition;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.eventlog.testkit.RuleScenario;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;

class LockRulesTest {
    private static final VersionAssigned FIVE = new VersionAssigned(CC, 5);
    private static final VersionAssigned SIX = new VersionAssigned(CC, 6);

    private static RuleScenario annas() {
        return shipped(null).given(lockedBy("anna"));
    }

    private static Locked leased(Duration after) {
        return new Locked(
                CC, new Owner("anna", null), "user", new Lease(10_000L, PartitionSandbox.START.plus(after), List.of()));
    }

    private static LockPackage waiting(String key) {
        return new LockPackage(key, 0L, 60_000L);
    }

    @Test
    void theDirectoryThePackageAndItsManagerAreCheckedInThatOrder() {
        dir().when(named("tools/x/cc", lock("a"))).thenRefused(NO_SUCH_DIR);
        dir().when(call(lock("a"))).thenRefused(NO_SUCH_PACKAGE);
        shipped("usa").when(call(lock("a"))).then().andAnswers(new Elsewhere("usa", v(4)));
        shipped("usa").when(sentBy("sweden", v(4), lock("a"))).thenRefused(NOT_MANAGED);
        shipped("usa").when(call(new RemovePackage("a", true))).thenRefused(MANAGED_REMOTELY);
        shipped("usa").when(call(unlock("a", ANY_SITE, false))).thenRefused(MANAGED_REMOTELY);
    }

    @Test
    void aLockChecksTheInstanceTheHolderAndThenTheVersion() {
        annas().when(sentBy("sweden", new Version(9L, 3), lock("bert"))).thenRefused(BAD_VERSION_STAMP);
        assertThat(annas().when(sentBy("sweden", v(3), lock("anna"))).thenRefused(LOCK_CONFLICT))
                .contains("anna at site norway");
        shipped(null).when(sentBy("sweden", v(5), lock("bert"))).thenRefused(Problem.BAD_PARAMETER);
        shipped(null).when(sentBy("sweden", v(3), lock("bert"))).thenRefused(OLD_LOCAL_VERSION);
        annas().given(FIVE).when(call(lock("anna"))).then(lockedBy("anna")).andAnswers(v(4));
    }

    @Test
    void aKeyIsOfNoUseToAnotherPrincipal() {
        annas().when(PackageCall.newBuilder(call(new AssignVersion("anna")))
                        .setPrincipal("mallory")
                        .build())
                .thenRefused(LOCK_CONFLICT);
    }

    @Test
    void onlyTheHolderGetsNumbersAndNoneTwice() {
        annas().when(call(new AssignVersion("bert"))).thenRefused(LOCK_CONFLICT);
        annas().given(FIVE).when(call(new AssignVersion("anna"))).then(SIX).andAnswers(v(6));
    }

    @Test
    void breakRightsSayWhoMayUnlock() {
        shipped(null).when(call(unlock("a", OWNER_ONLY, false))).thenRefused(LOCK_CONFLICT);
        shipped(null).when(call(unlock("a", SITE_ONLY, false))).then();
        annas().when(call(unlock("bert", OWNER_ONLY, false))).thenRefused(LOCK_CONFLICT);
        annas().when(sentBy("sweden", v(4), unlock("bert", SITE_ONLY, false))).thenRefused(LOCK_CONFLICT);
        annas().when(call(unlock("bert", SITE_ONLY, false))).then(new Unlocked(CC, Release.BROKEN));
    }

    @Test
    void forcingCommitsThePresentContentUnderANewNumberAndTheLateCommitIsStale() {
        RuleScenario cc = annas().given(FIVE);
        cc.when(call(unlock("anna", OWNER_ONLY, false))).thenRefused(OUTSTANDING_VERSION);
        cc.when(call(unlock("anna", OWNER_ONLY, true))).then(SIX, committed(6, 4), new Unlocked(CC, Release.UNLOCKED));
        cc.when(call(new CommitVersion(v(5), tree(5), true))).thenRefused(STALE_VERSION);
    }

    @Test
    void breakingFencesToo() {
        annas().given(FIVE)
                .when(call(unlock("bert", ANY_SITE, false)))
                .then(SIX, committed(6, 4), new Unlocked(CC, Release.BROKEN));
    }

    @Test
    void aForeignHolderIsToldToSynchVersions() {
        shipped(null)
                .given(new Locked(CC, new Owner("anna", "sweden"), "user", null), FIVE)
                .when(sentBy("sweden", v(4), unlock("anna", OWNER_ONLY, true)))
                .then(SIX)
                .andAnswers(new SynchVersions(v(6)));
    }

    @Test
    void aVersionThatIsStillInTheSiphonIsNeverFencedWithOlderContent() {
        RuleScenario cc = shipped(null).given(FIVE, new VersionHeardOf(CC, 5, null), leased(Duration.ZERO));
        cc.when(new ExpireLease(CC)).then(new Unlocked(CC, Release.EXPIRED));
    }

    @Test
    void anExpiryFencesTheOutstandingVersion() {
        shipped(null)
                .given(leased(Duration.ofSeconds(10)), FIVE)
                .after(Duration.ofSeconds(10))
                .when(new ExpireLease(CC))
                .then(SIX, new VersionCommitted(CC, 6, tree(4), Call.NODE), new Unlocked(CC, Release.EXPIRED));
    }

    @Test
    void aRenewalThatNamesNoTimeKeepsTheLease() {
        shipped(null)
                .given(leased(Duration.ofSeconds(10)))
                .after(Duration.ofSeconds(4))
                .when(call(lock("anna")))
                .then(leased(Duration.ofSeconds(14)));
        shipped(null)
                .inEdition(Edition.FIRST)
                .given(leased(Duration.ofSeconds(10)))
                .when(call(lock("anna")))
                .then(lockedBy("anna"));
    }

    @Test
    void afterAStallTheHolderGetsTimeToRenew() {
        shipped(null)
                .given(leased(Duration.ofSeconds(10)))
                .after(Duration.ofMinutes(5))
                .when(new ExpireLease(CC))
                .then(leased(Duration.ofSeconds(310)));
    }

    @Test
    void aFreeLockIsKeptForTheFirstWaiterUntilItStopsCalling() {
        RuleScenario cc = annas();
        cc.when(call(waiting("bert")));
        cc.after(Duration.ofSeconds(3)).when(call(waiting("cleo")));
        cc.when(call(unlock("anna", OWNER_ONLY, false))).then(new Unlocked(CC, Release.UNLOCKED));
        assertThat(cc.when(call(lock("cleo"))).thenRefused(LOCK_CONFLICT)).contains("kept for bert");
        cc.after(Duration.ofSeconds(2)).when(call(lock("dora"))).thenRefused(LOCK_CONFLICT);
        cc.when(call(waiting("cleo"))).then(lockedBy("cleo"));
    }
}
