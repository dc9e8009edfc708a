package io.waybill.fs.rules;

import static io.waybill.fs.rules.FolderSamples.blob;
import static io.waybill.fs.rules.FolderSamples.edit;
import static io.waybill.fs.rules.FolderSamples.file;
import static io.waybill.fs.rules.FolderSamples.folder;
import static io.waybill.fs.rules.FolderSamples.given;
import static io.waybill.fs.rules.dav.Preconditions.none;
import static io.waybill.fs.rules.dav.Preconditions.presenting;
import static io.waybill.fs.rules.state.Inodes.ROOT;
import static io.waybill.fs.rules.state.Inodes.WEBDAV_REPLICA;
import static io.waybill.fs.rules.state.Inodes.creation;
import static io.waybill.fs.rules.state.Inodes.deletion;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Kind;
import io.waybill.avro.fs.Conditions;
import io.waybill.avro.fs.ConflictInfo;
import io.waybill.avro.fs.ConflictList;
import io.waybill.avro.fs.CopyMembers;
import io.waybill.avro.fs.DeadProperty;
import io.waybill.avro.fs.DeletePath;
import io.waybill.avro.fs.ExpireLocks;
import io.waybill.avro.fs.FolderCopy;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.ListConflicts;
import io.waybill.avro.fs.LockGranted;
import io.waybill.avro.fs.LockReleased;
import io.waybill.avro.fs.Modification;
import io.waybill.avro.fs.Modified;
import io.waybill.avro.fs.OpenSave;
import io.waybill.avro.fs.PatchProperties;
import io.waybill.avro.fs.PathChanged;
import io.waybill.avro.fs.PropertiesPatched;
import io.waybill.avro.fs.ReadPath;
import io.waybill.avro.fs.RefreshLock;
import io.waybill.avro.fs.ReleaseLock;
import io.waybill.avro.fs.Resource;
import io.waybill.avro.fs.SaveFile;
import io.waybill.avro.fs.SaveOpened;
import io.waybill.avro.fs.SaveStage;
import io.waybill.avro.fs.TakeLock;
import io.waybill.avro.fs.TransferPath;
import io.waybill.avro.fs.WriteLock;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.eventlog.testkit.RuleScenario;
import io.waybill.fs.rules.dav.Preconditions;
import io.waybill.fs.rules.state.FolderProblems;
import io.waybill.fs.rules.state.Inodes;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class DavRulesTest {
    private static final Inode PLAN = file(1, ROOT, "plan.txt", "first");
    private static final Inode BOX = folder(2, ROOT, "box");
    private static final Inode NOTE = file(3, 2, "note", "inside");
    private static final Conditions HOLDER = presenting(List.of("key"));
    private static final String COPY = "plan.conflict-@webdav-20300101T000000Z.txt";

    private final RuleScenario docs = given(creation(PLAN), creation(BOX), creation(NOTE));

    @Test
    void aSaveIsOneUpdateAndNeedsNoPermit() {
        docs.when(save("plan.txt", "second", none())).then(modified(edit(PLAN, "second"), "plan.txt"));
    }

    @Test
    void aSaveAndACopyKeepAPrivateFilePrivate() {
        Inode secret = Inodes.withPermissions(file(4, ROOT, "secret", "old"), 0600);
        docs.given(byAnna(creation(secret)))
                .when(save("secret", "new", none()))
                .then(modified(edit(secret, "new"), "secret"));

        docs.when(new TransferPath("secret", "plan.txt", false, true, "n", none()));
        docs.when(new TransferPath("secret", "fresh", false, true, "n", none()));

        assertThat(List.of(at("plan.txt"), at("fresh")))
                .extracting(Inode::getPermissions)
                .containsOnly(0600);
    }

    @Test
    void nothingIsWrittenThroughOrOverALink() {
        docs.given(byAnna(creation(new Inode(4L, ROOT, "link", Kind.LINK, false, 0L, Blobs.empty(), "box", null))));

        docs.when(save("link/note", "x", none())).thenRefused(FolderProblems.NO_PARENT);
        docs.when(save("link", "x", none())).thenRefused(FolderProblems.IS_A_LINK);
        docs.when(new DeletePath("link", none(), "")).thenRefused(FolderProblems.NO_SUCH_PATH);
    }

    @Test
    void aFileMovedOverAnotherUpdatesThatOne() {
        docs.when(new TransferPath("box/note", "plan.txt", true, true, "n", none()))
                .then(
                        modified(edit(PLAN, "inside"), "plan.txt"),
                        new SaveOpened(new OpenSave(
                                Inodes.slotOf(NOTE),
                                "tester",
                                SaveStage.VACATED,
                                PartitionSandbox.START,
                                PartitionSandbox.START.plusSeconds(60),
                                NOTE,
                                null,
                                Preconditions.tagOf(NOTE.getContent()),
                                false,
                                null,
                                null)),
                        modified(deletion(NOTE), "box/note"));
    }

    @Test
    void aFolderGoesAfterItsMembersAndTakesTheirLocksAlong() {
        docs.given(locked("box/note", "tester"));

        docs.when(new DeletePath("box", none(), "")).thenRefused(FolderProblems.LOCKED);
        docs.when(new DeletePath("box", HOLDER, ""))
                .then(
                        modified(deletion(NOTE), "box/note"),
                        modified(deletion(BOX), "box"),
                        new LockReleased("box/note", "key", false));
    }

    @Test
    void nothingMovesIntoItselfOrOverItsOwnFolder() {
        docs.when(new TransferPath("box", "box/box", true, true, "n", none()))
                .thenRefused(FolderProblems.NOT_POSSIBLE_THERE);
        docs.when(new TransferPath("box/note", "box", true, true, "n", none()))
                .thenRefused(FolderProblems.NOT_POSSIBLE_THERE);
        docs.when(new DeletePath("", none(), "")).thenRefused(FolderProblems.NOT_POSSIBLE_THERE);
    }

    @Test
    void aTokenIsOfNoUseToAnotherPrincipal() {
        docs.given(locked("plan.txt", "carl"));

        assertThat(docs.when(save("plan.txt", "x", HOLDER)).thenRefused(FolderProblems.LOCKED))
                .contains("carl");
        docs.when(new RefreshLock("plan.txt", 60L, HOLDER)).thenRefused(FolderProblems.PRECONDITION_FAILED);
        docs.when(new ReleaseLock("plan.txt", "key", false)).thenRefused(FolderProblems.NOT_THE_HOLDER);
        docs.when(new ReleaseLock("plan.txt", "key", true)).then(new LockReleased("plan.txt", "key", false));
    }

    @Test
    void aLockEndsWithItsTermAndNotWithAJumpOfTheClock() {
        docs.given(locked("plan.txt", "carl")).afterJump(Duration.ofDays(1));
        docs.when(new ExpireLocks()).then();
        docs.when(save("plan.txt", "x", none())).thenRefused(FolderProblems.LOCKED);

        docs.after(Duration.ofMinutes(1)).when(new ExpireLocks()).then(new LockReleased("plan.txt", "key", true));
    }

    @ParameterizedTest
    @ValueSource(strings = {"plan.txt", ""})
    void aReplicasEditArrivesUnderALockAndTheHoldersSavesGoToOneCopy(String lockedPath) {
        docs.given(locked(lockedPath, "tester"));
        docs.when(FolderSamples.bert(1, edit(PLAN, "bert's")));

        docs.when(save("plan.txt", "mine", HOLDER)).andAnswers(new PathChanged(false, false, COPY, List.of()));
        docs.when(save("plan.txt", "mine again", HOLDER)).andAnswers(new PathChanged(false, false, COPY, List.of()));

        assertThat(at("plan.txt").getContent()).isEqualTo(blob("bert's"));
        assertThat(at(COPY).getContent()).isEqualTo(blob("mine again"));
        assertThat(docs.read(new ListConflicts(null), ConflictList.class).getConflicts())
                .containsExactly(
                        new ConflictInfo("plan.txt", "update/update", COPY, WEBDAV_REPLICA, PartitionSandbox.START));
    }

    @Test
    void aSaveByRenameMeetsTheSameConflict() {
        docs.given(locked("plan.txt", "tester"), byAnna(edit(PLAN, "anna's")));

        docs.when(new TransferPath("box/note", "plan.txt", true, true, "n", HOLDER))
                .andAnswers(new PathChanged(false, false, COPY, List.of()));
        assertThat(at("plan.txt").getContent()).isEqualTo(blob("anna's"));

        docs.when(new TransferPath(COPY, "plan.txt", true, true, "m", HOLDER));
        assertThat(at("plan.txt").getContent()).isEqualTo(blob("inside"));
        assertThat(docs.read(new ListConflicts(null), ConflictList.class).getConflicts())
                .isEmpty();
    }

    @Test
    void aHolderThatHasReadTheEditSavesOverIt() {
        Modification annas = edit(PLAN, "anna's");
        Conditions knowing = new Conditions(
                List.of(), List.of("key"), List.of(Preconditions.tagOf(blob("anna's"))), List.of(), null);

        docs.given(locked("plan.txt", "tester"), byAnna(annas))
                .when(save("plan.txt", "merged", knowing))
                .then(modified(edit(annas.getAfter(), "merged"), "plan.txt"));
        docs.when(save("plan.txt", "more", HOLDER)).andAnswers(new PathChanged(false, false, null, List.of()));
    }

    @Test
    void aHoldersSaveBeatsAReplicasDelete() {
        docs.given(locked("plan.txt", "tester"), byAnna(deletion(PLAN))).when(save("plan.txt", "mine", HOLDER));

        assertThat(at("plan.txt").getContent()).isEqualTo(blob("mine"));
        assertThat(docs.read(new ListConflicts(null), ConflictList.class).getConflicts())
                .extracting(ConflictInfo::getKind)
                .containsExactly("update/delete");
    }

    @Test
    void propertiesFollowAReplicasRenameAndHaveALimit() {
        DeadProperty colour = new DeadProperty("urn:x", "colour", "<colour>red</colour>");
        docs.when(new PatchProperties("plan.txt", List.of(colour), null, none()))
                .then(new PropertiesPatched(1L, List.of(colour)));
        docs.when(new PatchProperties(
                        "plan.txt", List.of(new DeadProperty("urn:x", "long", "x".repeat(32 * 1024))), null, none()))
                .thenRefused(FolderProblems.NO_ROOM);

        docs.given(byAnna(Inodes.rename(PLAN, BOX.getId(), "moved")));

        assertThat(docs.read(new ReadPath("box/moved", none()), Resource.class).getProperties())
                .containsExactly(colour);
    }

    @Test
    void sharedLocksHaveALimit() {
        for (int count = 0; count < 32; count++) {
            docs.when(new TakeLock("plan.txt", "key" + count, false, false, "", 60L, none()));
        }
        docs.when(new TakeLock("plan.txt", "more", false, false, "", 60L, none()))
                .thenRefused(FolderProblems.NO_ROOM);
    }

    private Inode at(String path) {
        return docs.read(new ReadPath(path, none()), Resource.class).getInode();
    }

    private static SaveFile save(String path, String text, Conditions conditions) {
        return new SaveFile(path, blob(text), 0L, text, conditions, null, false, null);
    }

    private static LockGranted locked(String path, String principal) {
        return new LockGranted(new WriteLock(
                "key",
                path,
                path.isEmpty(),
                true,
                true,
                principal,
                "",
                3L,
                PartitionSandbox.START,
                PartitionSandbox.START.plusSeconds(60),
                null,
                false));
    }

    private static Modified modified(Modification record, String path) {
        return new Modified(WEBDAV_REPLICA, record, path, null);
    }

    private static Modified byAnna(Modification record) {
        return new Modified("anna", record, "", null);
    }

    @Test
    void aCopyOfAFolderFailsIfAMemberCannotBeCopied() {
        docs.given(byAnna(creation(folder(4, ROOT, "copy"))), byAnna(creation(file(5, 4, "note", "another"))));
        docs.when(new CopyMembers(new FolderCopy(BOX.getId(), 4L, ""), "n", none()))
                .thenRefused(FolderProblems.CHANGED_ELSEWHERE);
        docs.when(new CopyMembers(new FolderCopy(99L, 4L, ""), "n", none()))
                .thenRefused(FolderProblems.CHANGED_ELSEWHERE);
    }

    @Test
    void aHoldersTimeGoesToItsOwnVersionOrIsRefused() {
        PatchProperties patch = new PatchProperties("plan.txt", List.of(), 7L, HOLDER);
        docs.given(locked("plan.txt", "tester"), byAnna(edit(PLAN, "anna's")))
                .when(patch)
                .thenRefused(FolderProblems.CHANGED_ELSEWHERE);
        docs.when(save("plan.txt", "mine", HOLDER));
        docs.when(patch);
        assertThat(List.of(at("plan.txt"), at(COPY)))
                .extracting(Inode::getModifiedNanos)
                .containsExactly(0L, 7L);
    }
}
