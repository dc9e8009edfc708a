package io.waybill.pkg.rules;

import static io.waybill.eventlog.trees.ReplicaProblems.STALE_VERSION;
import static io.waybill.pkg.rules.PackageProblems.BAD_VERSION_STAMP;
import static io.waybill.pkg.rules.PackageProblems.DIR_NAME_IN_USE;
import static io.waybill.pkg.rules.PackageProblems.DIR_NOT_EMPTY;
import static io.waybill.pkg.rules.PackageProblems.MULTIPLY_MANAGED;
import static io.waybill.pkg.rules.PackageProblems.NAME_IN_USE;
import static io.waybill.pkg.rules.PackageProblems.NOT_MANAGED;
import static io.waybill.pkg.rules.PackageProblems.PARENT_DIR_EXISTS;
import static io.waybill.pkg.rules.PackageSamples.CC;
import static io.waybill.pkg.rules.PackageSamples.NONE;
import static io.waybill.pkg.rules.PackageSamples.ONE_OF_TWO;
import static io.waybill.pkg.rules.PackageSamples.call;
import static io.waybill.pkg.rules.PackageSamples.committed;
import static io.waybill.pkg.rules.PackageSamples.dir;
import static io.waybill.pkg.rules.PackageSamples.lockedBy;
import static io.waybill.pkg.rules.PackageSamples.named;
import static io.waybill.pkg.rules.PackageSamples.sentBy;
import static io.waybill.pkg.rules.PackageSamples.shipped;
import static io.waybill.pkg.rules.PackageSamples.tree;
import static io.waybill.pkg.rules.PackageSamples.v;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.avro.Done;
import io.waybill.avro.Sha256;
import io.waybill.avro.pkg.AfterCommit;
import io.waybill.avro.pkg.CheckLock;
import io.waybill.avro.pkg.CommitBegun;
import io.waybill.avro.pkg.CommitEnded;
import io.waybill.avro.pkg.CommitUnderWay;
import io.waybill.avro.pkg.CommitVersion;
import io.waybill.avro.pkg.Consigned;
import io.waybill.avro.pkg.CreateCheck;
import io.waybill.avro.pkg.CreateDir;
import io.waybill.avro.pkg.CreatePackage;
import io.waybill.avro.pkg.DirCreated;
import io.waybill.avro.pkg.DirRemoved;
import io.waybill.avro.pkg.EntryList;
import io.waybill.avro.pkg.FingerprintSet;
import io.waybill.avro.pkg.FinishCommit;
import io.waybill.avro.pkg.ListEntries;
import io.waybill.avro.pkg.NameReserved;
import io.waybill.avro.pkg.PackageCall;
import io.waybill.avro.pkg.PackageCreated;
import io.waybill.avro.pkg.ReceiveVersion;
import io.waybill.avro.pkg.RemoveDir;
import io.waybill.avro.pkg.SetFingerprint;
import io.waybill.avro.pkg.ShowQueue;
import io.waybill.avro.pkg.SiphonQueue;
import io.waybill.avro.pkg.SiphonQueued;
import io.waybill.avro.pkg.Version;
import io.waybill.avro.pkg.VersionAssigned;
import io.waybill.avro.pkg.Waiting;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.eventlog.testkit.RuleScenario;
import java.util.List;
import org.junit.jupiter.api.Test;

class CommitRulesTest {
    private static final CommitBegun BEGUN = new CommitBegun(CC, 1L, v(5), tree(5), List.of(), "user");

    private static RuleScenario assigned() {
        return shipped(null).given(lockedBy("anna"), new VersionAssigned(CC, 5));
    }

    private static PackageCall commit(Version version, int content) {
        return call(new CommitVersion(version, tree(content), true));
    }

    private static PackageCall receive(Version version, String manager) {
        return sentBy("usa", null, new ReceiveVersion(new Consigned(CC, version, manager, tree(5), List.of())));
    }

    @Test
    void aCommitNeedsANumberBetweenTheCurrentAndTheLast() {
        assigned().when(commit(v(6), 5)).thenRefused(Problem.BAD_PARAMETER);
        assigned().when(commit(v(4), 5)).thenRefused(STALE_VERSION);
        assigned().when(commit(new Version(9L, 5), 5)).thenRefused(BAD_VERSION_STAMP);
        assigned().when(commit(v(5), 5)).then(BEGUN);
        shipped("usa").when(commit(v(5), 5)).then(BEGUN);
    }

    @Test
    void aNumberIsOfNoUseToAnotherPrincipal() {
        assigned()
                .when(PackageCall.newBuilder(commit(v(5), 5))
                        .setPrincipal("mallory")
                        .build())
                .thenRefused(PackageProblems.LOCK_CONFLICT);
    }

    @Test
    void commitsTakeTurns() {
        assigned()
                .given(BEGUN, new VersionAssigned(CC, 6))
                .when(commit(v(6), 6))
                .then()
                .andAnswers(new AfterCommit(1L));
    }

    @Test
    void oneReplicaIsEnoughAndTheLockStaysHeld() {
        RuleScenario cc = assigned().given(BEGUN);
        cc.when(new FinishCommit(CC, 1L, ONE_OF_TWO)).then(new CommitEnded(CC, 1L, ONE_OF_TWO), committed(5, 5));
        cc.when(call(new CheckLock("anna"))).then();
    }

    @Test
    void aFailedCommitKeepsItsNumberForItsContent() {
        RuleScenario cc = assigned().given(BEGUN);
        cc.when(new FinishCommit(CC, 1L, NONE)).then(new CommitEnded(CC, 1L, NONE));
        cc.when(commit(v(5), 99)).thenRefused(STALE_VERSION);
        cc.when(commit(v(5), 5)).andAnswers(new CommitUnderWay(2L));
    }

    @Test
    void theReceiverTakesOnlyWhatFollowsFromItsEntry() {
        shipped("usa").when(receive(v(4), "usa")).then();
        shipped("usa").when(receive(v(3), "usa")).thenRefused(STALE_VERSION);
        shipped("usa").when(receive(new Version(9L, 5), "usa")).thenRefused(BAD_VERSION_STAMP);
        shipped(null).when(receive(v(5), "usa")).thenRefused(MULTIPLY_MANAGED);
        shipped(null).when(receive(v(PackageTables.DELETED_VN), "norway")).thenRefused(NOT_MANAGED);
        new RuleScenario(PackageRulebook.RULES, "tools")
                .when(receive(v(5), "usa"))
                .then(new DirCreated("tools"), new PackageCreated(CC, 7L, "usa"), BEGUN);
    }

    @Test
    void shipsMergeInTheQueueAndARecreateStaysBehindItsDelete() {
        SiphonQueued queued = new SiphonQueued(CC, List.of("usa"));
        RuleScenario cc = shipped(null)
                .given(
                        queued,
                        committed(5, 5),
                        queued,
                        committed(PackageTables.DELETED_VN, 0),
                        queued,
                        new PackageCreated(CC, 8L, null),
                        queued,
                        committed(2, 2),
                        queued);
        assertThat(cc.read(new ShowQueue("usa", 9), SiphonQueue.class)
                        .getQueue()
                        .get(0)
                        .getVersions())
                .map(Waiting::getVersion)
                .containsExactly(v(PackageTables.DELETED_VN), new Version(8L, 2));
    }

    @Test
    void directoriesDoNotNestAndOnlyLivePackagesKeepThem() {
        dir().when(named("tools", new CreateDir())).thenRefused(DIR_NAME_IN_USE);
        dir().when(named("tools/a/b", new CreateDir())).thenRefused(PARENT_DIR_EXISTS);
        new RuleScenario(PackageRulebook.RULES, "a")
                .given(new DirCreated("a/b-"), new DirCreated("a/b/c"))
                .when(named("a/b", new CreateDir()))
                .thenRefused(DIR_NAME_IN_USE);
        shipped(null).when(named("tools", new RemoveDir())).thenRefused(DIR_NOT_EMPTY);
        shipped(null)
                .given(committed(PackageTables.DELETED_VN, 0))
                .when(named("tools", new RemoveDir()))
                .then(new DirRemoved("tools"));
    }

    @Test
    void aDeletedEntryIsHiddenAndRecycledUnderANewInstance() {
        RuleScenario cc = shipped(null);
        cc.when(call(new CreatePackage("anna", true))).thenRefused(NAME_IN_USE);
        cc.given(committed(PackageTables.DELETED_VN, 0));
        assertThat(cc.read(new ListEntries("here", null, false, false, false, false, null), EntryList.class)
                        .getPackages())
                .isEmpty();
        cc.when(call(new CreatePackage("anna", true))).then(new PackageCreated(CC, 8L, null), lockedBy("anna"));
    }

    @Test
    void aNameThatIsBeingCreatedIsInUse() {
        assertThatThrownBy(() -> dir().given(new NameReserved(CC, 8L, PartitionSandbox.START.plusSeconds(1)))
                        .read(new CreateCheck(CC), Done.class))
                .hasMessageContaining("PackageNameInUse");
    }

    @Test
    void aFingerprintForAnotherVersionIsIgnored() {
        Sha256 print = tree(1).getFingerprint();
        shipped(null).when(call(new SetFingerprint(v(3), print))).then();
        shipped(null).when(call(new SetFingerprint(v(4), print))).then(new FingerprintSet(CC, print));
    }
}
