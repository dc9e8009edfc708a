package io.waybill.fs.rules;

import static io.waybill.fs.rules.FolderSamples.blob;
import static io.waybill.fs.rules.FolderSamples.edit;
import static io.waybill.fs.rules.SharedFileset.NAME;
import static io.waybill.fs.rules.SharedFileset.PAY;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.fs.Conditions;
import io.waybill.avro.fs.ConflictInfo;
import io.waybill.avro.fs.DeletePath;
import io.waybill.avro.fs.FileSpared;
import io.waybill.avro.fs.ForgetHistory;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Modification;
import io.waybill.avro.fs.Modified;
import io.waybill.avro.fs.NoteUpload;
import io.waybill.avro.fs.PathChanged;
import io.waybill.avro.fs.SaveClosed;
import io.waybill.avro.fs.SaveFile;
import io.waybill.avro.fs.SaveOpened;
import io.waybill.avro.fs.TransferPath;
import io.waybill.avro.fs.UploadClosed;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.testkit.RuleScenario;
import io.waybill.fs.rules.dav.Preconditions;
import io.waybill.fs.rules.state.Inodes;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The ways of saving that have a rule of their own. {@link SaveOrdersTest} has the orders of their steps. */
class SaveRulesTest {
    private static final Modification BERTS_EDIT = edit(PAY, "bert's");

    private final SharedFileset share = new SharedFileset();

    @Test
    void aPutAfterADeleteBringsTheFileBackAndUpdatesIt() {
        RuleScenario docs = FolderSamples.given(Inodes.creation(PAY));
        docs.when(new DeletePath(NAME, Preconditions.none(), ""));
        docs.when(new SaveFile(NAME, blob("mine"), 0L, "n", Preconditions.none(), null, false, null))
                .then(
                        new SaveClosed(Inodes.slotOf(PAY)),
                        new Modified(Inodes.WEBDAV_REPLICA, Inodes.creation(PAY), NAME, null),
                        new Modified(Inodes.WEBDAV_REPLICA, edit(PAY, "mine"), NAME, null))
                .andAnswers(new PathChanged(true, false, null, List.of()));
    }

    @Test
    void forgettingFreesWhatWasJustDeletedAndASaveThatGoesOnIsStillPrivate() {
        share.delete(NAME);
        share.send(new ForgetHistory(share.sandbox.events().get(0).time().plusSeconds(30)));
        assertThat(share.sandbox.events())
                .map(Event::payload)
                .last()
                .isInstanceOfSatisfying(
                        SaveOpened.class,
                        opened -> assertThat(
                                        opened.getSave().getFile().getContent().getSize())
                                .isZero());

        share.put(NAME, "mine");
        assertThat(share.at(NAME).getContent()).isEqualTo(blob("mine"));
        assertThat(share.at(NAME).getPermissions()).isEqualTo(0600);
        assertThat(share.conflicts()).isEmpty();
    }

    @Test
    void theSecondEditionKeepsNoSteps() {
        FolderSamples.givenUnstamped(Inodes.creation(PAY))
                .inEdition(2)
                .when(new TransferPath(NAME, "old", true, true, "n", Preconditions.none()))
                .then(new Modified(Inodes.WEBDAV_REPLICA, Inodes.rename(PAY, Inodes.ROOT, "old"), "old", NAME));
    }

    @Test
    void aNameThatIsFilledAfterAMinuteHasANewFile() {
        share.move(NAME, "old").pass(Duration.ofSeconds(61)).put(NAME, "mine");
        assertThat(share.at("old").getId()).isEqualTo(PAY.getId());
    }

    @Test
    void aLongUploadKeepsItsSaveOpen() {
        share.delete(NAME).pass(Duration.ofSeconds(40)).send(new NoteUpload(NAME, "", false));
        assertThat(share.pass(Duration.ofSeconds(40)).put(NAME, "mine").at(NAME).getId())
                .isEqualTo(PAY.getId());
    }

    @Test
    void theBackupThatAProgramKeepsHasTheOldContent() {
        share.put("backup", "older").move(NAME, "backup").put(NAME, "mine");
        assertThat(share.at(NAME).getId()).isEqualTo(PAY.getId());
        assertThat(share.at("backup"))
                .extracting(Inode::getContent, Inode::getPermissions)
                .containsExactly(blob("first"), 0600);
    }

    @Test
    void aFileThatIsMovedBackIsTheSame() {
        assertThat(share.move(NAME, "old").move("old", NAME).inodes()).containsExactly(PAY);
    }

    @Test
    void aRenamedFileThatItsCallerHasEditedKeepsItsNewName() {
        share.move(NAME, "2030.xlsx").put("2030.xlsx", "closed").put(NAME, "fresh");
        assertThat(share.at("2030.xlsx").getId()).isEqualTo(PAY.getId());
        assertThat(share.conflicts()).isEmpty();
    }

    @Test
    void twoFilesCanSwapTheirNames() {
        share.put("other", "second").move(NAME, "swap").move("other", NAME).move("swap", "other");
        assertThat(share.inodes()).extracting(Inode::getContent).containsExactly(blob("first"), blob("second"));
    }

    @Test
    void anOfflineEditMeetsTheSaveUnderTheFilesName() {
        saveAsOffice("mine");
        share.bert(BERTS_EDIT).assertConflict("mine", "bert's");
    }

    @Test
    void theTokenOfALockOutlivesASaveAndLaterSavesGoToOneCopy() {
        Conditions held = share.lock(NAME).conditions;
        saveAsOffice("mine");
        share.bert(edit(share.at(NAME), "bert's"));
        for (String text : List.of("mine again", "mine at last")) {
            share.pass(Duration.ofMinutes(10)).conditions = held;
            saveAsOffice(text);
        }
        share.assertConflict("bert's", "mine at last");
    }

    @Test
    void aSuspendedLockBarsNobodyUntilItsTokenIsUsedAgain() {
        Conditions held = share.lock(NAME).conditions;
        saveAsOffice("mine");
        share.put(NAME, "carl's").conditions = held;
        share.put(NAME, "mine again").assertConflict("carl's", "mine again");
        assertThat(share.withoutToken().refusalOf(share.transfer(NAME, "away", true)))
                .isEqualTo("Locked");
    }

    @Test
    void windowsUnlocksBeforeItRenamesAndLocksAgainAfter() {
        share.lock(NAME).bert(BERTS_EDIT).unlock(NAME);
        saveAsOffice("mine");
        share.lock(NAME).pass(Duration.ofMinutes(10)).put(NAME, "mine again").assertConflict("bert's", "mine again");
    }

    @Test
    void aCallerThatOpensTheFileAgainSavesOverTheEdit() {
        share.lock(NAME).bert(BERTS_EDIT).unlock(NAME).lock(NAME).put(NAME, "merged");
        assertThat(share.inodes()).extracting(Inode::getContent).containsExactly(blob("merged"));
    }

    @Test
    void anEmptyPutAndTheContentGoToOneCopy() {
        share.lock(NAME)
                .bert(BERTS_EDIT)
                .delete(NAME)
                .withoutToken()
                .put(NAME, "")
                .put(NAME, "mine")
                .assertConflict("bert's", "mine");
    }

    @Test
    void aNewFileOfAColleaguesKeepsTheVacatedName() {
        share.move(NAME, "old")
                .bert(Inodes.creation(FolderSamples.file(9, Inodes.ROOT, NAME, "bert's")))
                .put(NAME, "mine")
                .assertConflict("bert's", "mine");
    }

    @Test
    void anEditThatTheHolderHasMissedBeatsItsDelete() {
        share.lock(NAME).bert(BERTS_EDIT).delete(NAME).pass(Duration.ofSeconds(61));
        assertThat(share.inodes()).containsExactly(BERTS_EDIT.getAfter());
        assertThat(share.conflicts()).extracting(ConflictInfo::getKind).containsExactly("update/delete");
    }

    @Test
    void whatAColleagueEditsAndThenDeletesStaysDeleted() {
        share.move(NAME, "renamed").bert(edit(share.at("renamed"), "bert's"));
        assertThat(share.bert(Inodes.deletion(share.at("renamed")))
                        .pass(Duration.ofSeconds(61))
                        .inodes())
                .isEmpty();
    }

    @ParameterizedTest
    @CsvSource({
        ".pay.xlsx.swp, true",
        "'~$pay.xlsx', true",
        "'.~lock.pay.xlsx#', true",
        "pay.xlsx4Fa9, true",
        "repay.xlsx, false",
        "notes, false"
    })
    void aNewFileIsAsPrivateAsTheOneWhoseNameItExtends(String name, boolean closed) {
        assertThat(share.put(name, "text").at(name).getPermissions()).isEqualTo(closed ? 0600 : null);
    }

    @Test
    void aFileKeepsItsOwnPermissionsWhateverItsTemporaryOneHasBorrowed() {
        share.bert(Inodes.creation(Inodes.withPermissions(FolderSamples.file(9, Inodes.ROOT, "open", "old"), 0664)));
        assertThat(share.lock(NAME).put("new.tmp", "text").at("new.tmp").getPermissions())
                .isEqualTo(0600);
        assertThat(share.move("new.tmp", "open").at("open").getPermissions()).isEqualTo(0664);
    }

    @Test
    void aHoldersSaveAfterAReplicasDeleteIsStillPrivate() {
        assertThat(share.lock(NAME)
                        .bert(Inodes.deletion(PAY))
                        .put(NAME, "mine")
                        .at(NAME)
                        .getPermissions())
                .isEqualTo(0600);
    }

    @Test
    void onlyTheFirstDeleteByTheProgramWhoseUploadFailedSparesTheFile() {
        RuleScenario docs = FolderSamples.given(Inodes.creation(PAY));
        DeletePath delete = new DeletePath(NAME, Preconditions.none(), "rclone");
        docs.when(new NoteUpload(NAME, "rclone", false));
        docs.when(delete).then(new UploadClosed(PAY.getId(), "tester")).andAnswers(new FileSpared());
        docs.when(delete).andAnswers(new PathChanged(false, false, null, List.of()));

        assertThat(share.send(new NoteUpload(NAME, "rclone", false))
                        .delete(NAME)
                        .inodes())
                .isEmpty();
        assertThat(new SharedFileset()
                        .send(new NoteUpload(NAME, "", false))
                        .pass(Duration.ofSeconds(61))
                        .delete(NAME)
                        .inodes())
                .isEmpty();
    }

    /** Only the move of the old file has the lock's token. */
    private void saveAsOffice(String text) {
        share.put("new.tmp", text)
                .move(NAME, "old.tmp")
                .withoutToken()
                .move("new.tmp", NAME)
                .delete("old.tmp");
    }
}
