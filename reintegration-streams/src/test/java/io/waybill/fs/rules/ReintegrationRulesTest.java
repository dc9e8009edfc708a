package io.waybill.fs.rules;

import static io.waybill.fs.rules.FolderSamples.bert;
import static io.waybill.fs.rules.FolderSamples.blob;
import static io.waybill.fs.rules.FolderSamples.edit;
import static io.waybill.fs.rules.FolderSamples.file;
import static io.waybill.fs.rules.FolderSamples.folder;
import static io.waybill.fs.rules.FolderSamples.given;
import static io.waybill.fs.rules.state.Inodes.ROOT;
import static io.waybill.fs.rules.state.Inodes.check;
import static io.waybill.fs.rules.state.Inodes.creation;
import static io.waybill.fs.rules.state.Inodes.deletion;
import static io.waybill.fs.rules.state.Inodes.moved;
import static io.waybill.fs.rules.state.Inodes.rename;
import static io.waybill.fs.rules.state.Inodes.withContent;
import static io.waybill.fs.rules.state.Inodes.withId;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.tuple;

import io.waybill.avro.Kind;
import io.waybill.avro.fs.Conflict;
import io.waybill.avro.fs.ConflictFound;
import io.waybill.avro.fs.ConflictInfo;
import io.waybill.avro.fs.ConflictKind;
import io.waybill.avro.fs.ConflictList;
import io.waybill.avro.fs.DirPage;
import io.waybill.avro.fs.ForgetHistory;
import io.waybill.avro.fs.History;
import io.waybill.avro.fs.HistoryForgotten;
import io.waybill.avro.fs.HistoryItem;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Keep;
import io.waybill.avro.fs.ListConflicts;
import io.waybill.avro.fs.LogPage;
import io.waybill.avro.fs.LogPosition;
import io.waybill.avro.fs.LogSwept;
import io.waybill.avro.fs.Merged;
import io.waybill.avro.fs.Modification;
import io.waybill.avro.fs.Modified;
import io.waybill.avro.fs.PermitGranted;
import io.waybill.avro.fs.ReadDir;
import io.waybill.avro.fs.ReadHistory;
import io.waybill.avro.fs.ReadLog;
import io.waybill.avro.fs.RecordTaken;
import io.waybill.avro.fs.ResolveConflict;
import io.waybill.avro.fs.Slot;
import io.waybill.avro.fs.SweepLog;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.eventlog.testkit.RuleScenario;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.rules.state.ConflictNames;
import io.waybill.fs.rules.state.FolderProblems;
import io.waybill.fs.rules.state.Inodes;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ReintegrationRulesTest {
    private static final Inode PLAN = file(1, ROOT, "plan.txt", "first");
    private static final Inode A = folder(2, ROOT, "a");
    private static final Inode B = folder(3, ROOT, "b");
    private static final String COPY = "plan.conflict-bert-20300101T000000Z.txt";
    private static final RecordTaken TAKEN = new RecordTaken("bert", 1L, 1L);

    @Test
    void aRecordThatExpectsWhatIsThereIsTaken() {
        given(creation(PLAN))
                .when(bert(1, edit(PLAN, "second")))
                .then(modified(edit(PLAN, "second"), "plan.txt"), TAKEN)
                .andAnswers(new LogPosition(2L));
    }

    @Test
    void aRepeatIsSkippedAndAGapRefused() {
        RuleScenario scenario = given().given(TAKEN);
        scenario.when(bert(1, creation(PLAN))).then();
        assertThat(scenario.when(bert(3, creation(PLAN))).thenRefused(FolderProblems.RECORD_GAP))
                .contains("expected record 2");
    }

    @Test
    void anEarlierEpochIsFenced() {
        given().given(new PermitGranted("bert", 2L))
                .when(bert(1, creation(PLAN)))
                .thenRefused(FolderProblems.PERMIT_LOST);
    }

    @Test
    void theFirstKeepsTheNameAndTheSecondStaysBesideIt() {
        Inode second = file(9, ROOT, "plan.txt", "other");
        given(creation(PLAN))
                .when(bert(1, creation(second)))
                .then(
                        modified(creation(moved(second, ROOT, COPY)), COPY),
                        conflict(ConflictKind.NAME_NAME, 1, 9, null),
                        TAKEN);
    }

    @Test
    void equalContentIsNoConflict() {
        given(creation(PLAN)).when(bert(1, creation(withId(PLAN, 9)))).then(new Merged(9L, 1L), TAKEN);
        given(creation(PLAN), edit(PLAN, "same"))
                .when(bert(1, edit(PLAN, "same")))
                .then(TAKEN);
    }

    @Test
    void twoFoldersOfOneNameBecomeOne() {
        RuleScenario scenario = given(creation(A));
        scenario.when(bert(1, creation(withId(A, 9)))).then(new Merged(9L, 2L), TAKEN);
        scenario.when(bert(2, creation(moved(PLAN, 9, "plan.txt"))));
        assertThat(tree(scenario)).containsExactlyInAnyOrder(A, moved(PLAN, 2, "plan.txt"));
    }

    @Test
    void twoEditsBothStay() {
        RuleScenario scenario = twoEdits();
        assertThat(tree(scenario))
                .extracting(Inode::getName, Inode::getContent)
                .containsExactly(tuple(COPY, blob("bert")), tuple("plan.txt", blob("anna")));
        assertThat(conflicts(scenario))
                .containsExactly(new ConflictInfo("plan.txt", "update/update", COPY, "bert", PartitionSandbox.START));
    }

    @Test
    void anEditBeatsADeleteInEitherOrder() {
        given(creation(PLAN), edit(PLAN, "anna"))
                .when(bert(1, deletion(PLAN)))
                .then(conflict(ConflictKind.UPDATE_DELETE, 1, 1, null), TAKEN);
        given(creation(PLAN), deletion(PLAN))
                .when(bert(1, edit(PLAN, "bert")))
                .then(
                        modified(creation(withContent(PLAN, blob("bert"))), "plan.txt"),
                        conflict(ConflictKind.UPDATE_DELETE, 1, 1, null),
                        TAKEN);
    }

    @Test
    void deletedFoldersComeBackForWhatWasPutInThem() {
        Inode inner = moved(B, 2, "b");
        RuleScenario scenario = given(creation(A), creation(inner), deletion(inner), deletion(A));
        scenario.when(bert(1, creation(moved(PLAN, 3, "plan.txt"))));
        assertThat(tree(scenario)).containsExactly(A, inner, moved(PLAN, 3, "plan.txt"));
    }

    @Test
    void anEditFollowsARename() {
        Inode renamed = moved(PLAN, ROOT, "new.txt");
        given(creation(PLAN), rename(PLAN, ROOT, "new.txt"))
                .when(bert(1, edit(PLAN, "bert")))
                .then(modified(edit(renamed, "bert"), "new.txt"), TAKEN);
    }

    @Test
    void theFirstOfTwoRenamesStands() {
        given(creation(PLAN), rename(PLAN, ROOT, "anna"))
                .when(bert(1, rename(PLAN, ROOT, "bert")))
                .then(conflict(ConflictKind.RENAME_RENAME, 1, 1, new Slot(ROOT, "bert")), TAKEN);
    }

    @Test
    void foldersMovedIntoEachOtherMakeNoCycle() {
        given(creation(A), creation(B), rename(A, 3, "a"))
                .when(bert(1, rename(B, 2, "b")))
                .then(conflict(ConflictKind.RENAME_RENAME, 3, 3, new Slot(2L, "b")), TAKEN);
    }

    @Test
    void nothingGoesThroughALink() {
        given(creation(new Inode(5L, ROOT, "out", Kind.LINK, false, 0L, Blobs.empty(), "/etc", null)))
                .when(bert(1, creation(moved(PLAN, 5, "passwd"))))
                .thenRefused(TreePaths.BAD_PATH);
    }

    @ParameterizedTest
    @ValueSource(strings = {"..", ".", "", "a/b", "/etc", "nul\0", ".waybill", ".WAYBILL"})
    void aNameThatIsNotPlainIsRefused(String name) {
        assertThatThrownBy(() -> check(creation(moved(PLAN, ROOT, name)))).hasMessageStartingWith("BadPath");
    }

    @Test
    void aConflictCopyHasANameThatFits() {
        String name = ConflictNames.of("\u00e5".repeat(125) + ".txt", "bert", PartitionSandbox.START, 2);
        assertThat(name).startsWith("\u00e5").endsWith(".conflict-bert-20300101T000000Z-2.txt");
        assertThat(name.getBytes(UTF_8)).hasSizeBetween(254, 255);
    }

    @ParameterizedTest
    @CsvSource({"CURRENT, anna, 1", "OTHER, bert, 1", "BOTH, anna, 2"})
    void resolvingKeepsWhatWasChosen(Keep keep, String text, int files) {
        RuleScenario scenario = twoEdits();
        scenario.when(new ResolveConflict("plan.txt", keep));
        assertThat(tree(scenario)).hasSize(files).contains(withContent(PLAN, blob(text)));
        scenario.when(new ResolveConflict("plan.txt", keep)).thenRefused(FolderProblems.NO_SUCH_CONFLICT);
    }

    @Test
    void deletingTheCopyClosesItsConflict() {
        RuleScenario scenario = twoEdits();
        scenario.when(bert(2, deletion(tree(scenario).get(0))));
        assertThat(conflicts(scenario)).isEmpty();
    }

    @Test
    void aRecordWithoutPermissionsChangesNone() {
        Inode bare = FolderSamples.file(7, 0, "id", "one");
        Inode secret = Inodes.withPermissions(bare, 0600);
        FolderSamples.given(Inodes.creation(secret))
                .when(FolderSamples.bert(1, FolderSamples.edit(bare, "two")))
                .then(
                        new Modified("bert", FolderSamples.edit(secret, "two"), "id", null),
                        new RecordTaken("bert", 1L, 1L));
        FolderSamples.given(Inodes.creation(secret))
                .when(FolderSamples.bert(1, Inodes.update(bare, Inodes.withAttributes(bare, true, 0))))
                .then(
                        new Modified("bert", Inodes.update(secret, Inodes.withPermissions(bare, 0700)), "id", null),
                        new RecordTaken("bert", 1L, 1L));
    }

    @Test
    void forgottenHistoryCannotBeRead() {
        RuleScenario scenario = given(creation(PLAN))
                .after(Duration.ofDays(2))
                .given(new Modified("anna", edit(PLAN, "later"), "plan.txt", null));
        scenario.when(new ForgetHistory(PartitionSandbox.START.plus(Duration.ofDays(365))))
                .thenRefused(Problem.BAD_PARAMETER);
        scenario.when(new ForgetHistory(PartitionSandbox.START.plusSeconds(1))).then(new HistoryForgotten(1L));
        scenario.when(new SweepLog()).then(new LogSwept(1L));
        assertThat(scenario.read(new ReadHistory("", 0L), History.class).getRecords())
                .extracting(HistoryItem::getRecord)
                .containsExactly(2L);
        assertThatThrownBy(() -> scenario.read(new ReadLog(0L, PartitionSandbox.START.minusSeconds(1)), LogPage.class))
                .hasMessageStartingWith("HistoryForgotten");
    }

    private static RuleScenario twoEdits() {
        RuleScenario scenario = given(creation(PLAN), edit(PLAN, "anna"));
        scenario.when(bert(1, edit(PLAN, "bert")));
        return scenario;
    }

    private static Modified modified(Modification record, String path) {
        return new Modified("bert", record, path, null);
    }

    private static ConflictFound conflict(ConflictKind kind, long winner, long subject, Slot wanted) {
        return new ConflictFound(new Conflict(kind, PartitionSandbox.START, "bert", winner, subject, wanted));
    }

    private static List<Inode> tree(RuleScenario scenario) {
        return scenario.read(new ReadDir(null, null), DirPage.class).getInodes();
    }

    private static List<ConflictInfo> conflicts(RuleScenario scenario) {
        return scenario.read(new ListConflicts(null), ConflictList.class).getConflicts();
    }
}
