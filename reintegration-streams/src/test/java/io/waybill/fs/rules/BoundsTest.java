package io.waybill.fs.rules;

import static io.waybill.fs.rules.FolderSamples.bert;
import static io.waybill.fs.rules.FolderSamples.edit;
import static io.waybill.fs.rules.FolderSamples.file;
import static io.waybill.fs.rules.FolderSamples.folder;
import static io.waybill.fs.rules.FolderSamples.given;
import static io.waybill.fs.rules.state.Inodes.ROOT;
import static io.waybill.fs.rules.state.Inodes.creation;
import static io.waybill.fs.rules.state.Inodes.deletion;
import static io.waybill.fs.rules.state.Inodes.rename;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.fs.DirPage;
import io.waybill.avro.fs.FilesetInfo;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Merged;
import io.waybill.avro.fs.Modification;
import io.waybill.avro.fs.PermitGranted;
import io.waybill.avro.fs.PermitReleased;
import io.waybill.avro.fs.PermitRequested;
import io.waybill.avro.fs.ReadDir;
import io.waybill.avro.fs.RequestPermit;
import io.waybill.avro.fs.ShowFileset;
import io.waybill.eventlog.testkit.RuleScenario;
import io.waybill.fs.rules.state.FolderProblems;
import io.waybill.fs.rules.state.Inodes;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Whatever shape a fileset has got into, one command's work has an end. */
@Timeout(value = 30, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class BoundsTest {
    private static final long FILE = 1_000_000;
    private static final String LONG_NAME = "d".repeat(200);

    /** Folder 1 is at the top, and each further one lies in the one before. */
    private static Stream<Inode> nested(int depth, String name) {
        return LongStream.rangeClosed(1, depth).mapToObj(id -> folder(id, id - 1, name));
    }

    private static RuleScenario givenDeleted(int depth, String name) {
        return FolderSamples.givenUnstamped(
                nested(depth, name).map(Inodes::deletion).toArray(Modification[]::new));
    }

    private static RuleScenario givenWaiting(int replicas) {
        return given().given(IntStream.range(0, replicas)
                .mapToObj(number -> new PermitRequested("r" + number))
                .toArray(PermitRequested[]::new));
    }

    private static List<Inode> inside(long folder, RuleScenario scenario) {
        return scenario.read(new ReadDir(folder, null), DirPage.class).getInodes();
    }

    @Test
    void aFullQueueForThePermitTakesNoMore() {
        RuleScenario scenario = givenWaiting(256);
        scenario.when(new RequestPermit("late")).thenRefused(FolderProblems.PERMIT_QUEUE_FULL);
        scenario.when(new RequestPermit("r7")).then();
        scenario.when(new RequestPermit("bert"))
                .then(new PermitReleased(false), new PermitGranted("r0", 2L), new PermitRequested("bert"));
        scenario.inEdition(1).when(new RequestPermit("late")).then(new PermitRequested("late"));
    }

    @Test
    void onlyTheNearestDeletedFoldersComeBack() {
        RuleScenario scenario = givenDeleted(1000, "d");
        scenario.when(bert(1, creation(file(FILE, 1000, "new", "text"))));
        assertThat(inside(ROOT, scenario)).extracting(Inode::getId).containsExactly(1000L - 127);
        assertThat(inside(1000, scenario)).extracting(Inode::getName).containsExactly("new");
    }

    @Test
    void inTheFirstEditionAllComeBackHoweverManyTheyAre() {
        RuleScenario scenario = givenDeleted(12_000, LONG_NAME).inEdition(1);
        scenario.when(bert(1, creation(file(FILE, 12_000, "new", "text"))));
        assertThat(inside(ROOT, scenario)).extracting(Inode::getId).containsExactly(1L);
        assertThat(inside(12_000, scenario)).extracting(Inode::getName).containsExactly("new");
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 2})
    void deletedFoldersThatLieInEachOtherComeBackOnce(int edition) {
        RuleScenario scenario = given(deletion(folder(1, 3, "a")), deletion(folder(2, 1, "b")))
                .given(new Merged(3L, 2L))
                .inEdition(edition);
        scenario.when(bert(1, creation(file(FILE, 1, "new", "text"))));
        assertThat(inside(ROOT, scenario)).extracting(Inode::getName).containsExactly("b");
        assertThat(inside(2, scenario)).extracting(Inode::getName).containsExactly("a");
        assertThat(inside(1, scenario)).extracting(Inode::getName).containsExactly("new");
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 2})
    void aRingOfMergersEndsAtTheInodeThatExists(int edition) {
        RuleScenario scenario = given(creation(file(2, ROOT, "plan", "old")))
                .given(new Merged(1L, 2L), new Merged(2L, 1L))
                .inEdition(edition);
        scenario.when(bert(1, edit(file(1, ROOT, "plan", "old"), "new")));
        assertThat(inside(ROOT, scenario)).containsExactly(file(2, ROOT, "plan", "new"));
    }

    @Test
    void anEditAtTheStartOfAnEndlessChainOfMergersIsKept() {
        RuleScenario scenario = given(creation(file(5000, ROOT, "plan", "old")))
                .given(LongStream.range(1, 5000)
                        .mapToObj(id -> new Merged(id, id + 1))
                        .toArray(Merged[]::new));
        scenario.when(bert(1, edit(file(1, ROOT, "plan", "old"), "new")));
        assertThat(inside(ROOT, scenario))
                .extracting(Inode::getContent)
                .containsExactlyInAnyOrder(FolderSamples.blob("old"), FolderSamples.blob("new"));
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 2})
    void nothingMovesBelowTheDepthThatAPathCanName(int edition) {
        Inode moving = folder(FILE, ROOT, "moving");
        RuleScenario scenario = FolderSamples.givenUnstamped(Stream.concat(nested(3000, LONG_NAME), Stream.of(moving))
                        .map(Inodes::creation)
                        .toArray(Modification[]::new))
                .inEdition(edition);
        scenario.when(bert(1, rename(moving, 3000, "moving")));
        assertThat(inside(3000, scenario)).hasSize(edition == 1 ? 1 : 0);
        assertThat(scenario.read(new ShowFileset(), FilesetInfo.class).getConflicts())
                .isEqualTo(edition == 1 ? 0 : 1);
    }
}
