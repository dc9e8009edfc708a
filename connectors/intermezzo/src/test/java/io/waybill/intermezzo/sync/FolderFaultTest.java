package io.waybill.intermezzo.sync;

import static java.util.concurrent.CompletableFuture.runAsync;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.avro.fs.DirPage;
import io.waybill.avro.fs.ForgetHistory;
import io.waybill.avro.fs.ReadDir;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.intermezzo.cache.SandboxNode;
import io.waybill.intermezzo.wire.PacketConnection;
import java.io.IOException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.ServerSocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Instant;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** What has gone wrong in other synchronisers, on real folders. */
class FolderFaultTest extends TwoDesks {
    @Test
    void deletingMostFilesIsHeldEvenBitByBitAndTheRestGoesOn() {
        IntStream.range(0, 30).forEach(number -> anna.write("d" + number / 10 + "/" + number, "x" + number));
        anna.sync().delete("d0").sync().delete("d1");
        assertThat(anna.sync().notes())
                .singleElement()
                .asString()
                .contains("MassDelete", "20 of 31", "--allow-mass-delete");
        anna.write("later", "l").sync();
        assertThat(bert.sync().tree()).containsKeys("d1/10", "later");
        bert.write("back", "b").sync();
        assertThat(anna.sync().tree()).containsKey("back");
        anna.with(List.of(), true).sync();
        assertThat(bert.sync().tree()).doesNotContainKey("d1");
    }

    @Test
    void anUnpluggedDiskDeletesNothing() throws IOException {
        Files.move(anna.path(""), parent.resolve("unplugged"));
        Files.createDirectory(anna.path(""));
        assertThatThrownBy(anna::sync).hasMessageStartingWith("FolderGone");
        assertThat(bert.sync().tree()).containsKey("dir/plan.txt");
    }

    @Test
    void deletedFilesStayDeletedEvenIfTheLogHasBeenForgotten() {
        anna.delete("dir").write("new", "n").sync();
        node.sandbox()
                .submit(SandboxNode.FILESET, new ForgetHistory(node.sandbox().logTime()));
        assertThat(bert.write("own", "o").restart().sync().tree()).containsOnlyKeys("new", "own");
    }

    @Test
    void withItsStateWipedAFolderOnlyAdds() {
        String before = bert.replica();
        anna.write("other", "o").sync();
        bert.sync()
                .delete("other")
                .write("own", "mine")
                .delete(".waybill")
                .restart()
                .sync();
        assertThat(bert.replica()).isNotEqualTo(before);
        assertThat(node.log()).containsExactly("mkdir dir", "create dir/plan.txt", "create other", "create own");
        assertThat(bert.tree()).isEqualTo(anna.sync().tree());
    }

    @Test
    void aFileThatAPowerCutEmptiedIsFetchedAgain() {
        anna.write("report", "long work").sync().loseContent("report").restart().sync();
        assertThat(bert.sync().tree()).containsEntry("report", "long work");
        assertThat(anna.tree()).isEqualTo(bert.tree());
        assertThat(anna.notes()).anyMatch(note -> note.contains("report") && note.contains("power"));
    }

    @Test
    void anUnsentEditThatAPowerCutEmptiedGivesWayToTheLastVersion() {
        anna.write("report", "sent").sync().write("report", "unsent").scanOffline();
        anna.loseContent("report").restart().sync();
        assertThat(bert.sync().tree()).containsEntry("report", "sent");
        assertThat(anna.tree()).isEqualTo(bert.tree());
    }

    @Test
    void aFileThatItsOwnerEmptiedIsAnEditEvenWithItsOldTime() throws IOException {
        FileTime time = Files.getLastModifiedTime(anna.path("dir/plan.txt"));
        Files.setLastModifiedTime(anna.write("dir/plan.txt", "").path("dir/plan.txt"), time);
        anna.restart().sync();
        assertThat(bert.sync().tree()).containsEntry("dir/plan.txt", "");
    }

    @Test
    void aDamagedJournalIsReportedAndNoFileIsLost() throws IOException {
        anna.write("sent", "s").sync().write("unsent", "u").scanOffline().close();
        byte[] journal = Files.readAllBytes(anna.path(".waybill/journal"));
        journal[journal.length / 2] ^= 1;
        Files.write(anna.path(".waybill/journal"), journal);
        anna.restart().sync();
        assertThat(anna.notes()).anyMatch(note -> note.contains("journal is damaged"));
        assertThat(bert.sync().tree())
                .containsOnlyKeys("dir", "dir/plan.txt", "sent", "unsent")
                .isEqualTo(anna.tree());
    }

    @Test
    void aCopyIsAnotherReplicaAndOnlyAdds() throws IOException {
        Path state = Files.createDirectories(parent.resolve("copy/.waybill"));
        for (String name : List.of("format", "journal")) {
            Files.copy(bert.path(".waybill/" + name), state.resolve(name));
        }
        try (Desk copy = new Desk(node, parent.resolve("copy"), 3)) {
            assertThat(copy.sync().tree()).containsKey("dir/plan.txt");
            assertThat(copy.replica()).isNotEqualTo(bert.replica());
        }
    }

    @Test
    void aNodeWithAnotherHistoryGetsEverythingAgain() {
        SandboxNode restored = new SandboxNode();
        anna.close();
        anna = new Desk(restored, anna.path(""), 3);
        assertThatThrownBy(anna::sync).hasMessageStartingWith("Diverged");
        anna.sync();
        assertThat(restored.log()).containsExactly("mkdir dir", "create dir/plan.txt");
    }

    @Test
    void anIncomingChangeThatMeetsAnUnscannedEditLeavesAConflictCopy() {
        anna.write("dir/plan.txt", "anna").sync();
        bert.syncWhile("getFile", () -> bert.write("dir/plan.txt", "bert!")).sync();
        assertThat(bert.tree())
                .containsEntry("dir/plan.txt", "anna")
                .containsEntry(node.conflicts().get(0).getOther(), "bert!");
    }

    @Test
    void aFileThatChangesBeforeItIsFetchedHoldsUpNoOther() {
        anna.write("dir/plan.txt", "second")
                .write("other", "o")
                .syncWhile("backfetch", () -> anna.write("dir/plan.txt", "third!"));
        assertThat(bert.sync().tree()).containsEntry("dir/plan.txt", "first").containsKey("other");
        anna.sync();
        assertThat(bert.sync().tree()).containsEntry("dir/plan.txt", "third!");
    }

    /** The writer goes from front to back, so the file never has a newer byte behind an older one. */
    @Test
    void aLargeFileThatChangesBetweenItsScanAndItsSendingGoesOutAsItIsNow() {
        Random random = new Random(1);
        String photo = random.ints(3 << 20, 'a', 'z')
                .collect(StringBuilder::new, StringBuilder::appendCodePoint, StringBuilder::append)
                .toString();

        anna.write("photo", photo)
                .syncWhile("backfetch", () -> anna.write("photo", "new" + photo))
                .sync();

        assertThat(bert.sync().path("photo")).hasSameBinaryContentAs(anna.path("photo"));
        assertThat(node.log()).filteredOn(entry -> entry.endsWith("photo")).containsExactly("create photo");
    }

    @Test
    void aFileThatChangesWhileItIsReadIsNeverPublishedMixed() {
        CompletableFuture<?> writer = runAsync(() -> IntStream.range(1, 120)
                .forEach(pass -> anna.act(() -> Files.writeString(
                        anna.path("hot"),
                        Character.toString(pass).repeat(3 << 20),
                        StandardOpenOption.CREATE,
                        StandardOpenOption.WRITE))));
        do {
            anna.sync();
            String text = bert.sync().tree().getOrDefault("hot", "");
            assertThat(IntStream.range(1, text.length())
                            .filter(at -> text.charAt(at) > text.charAt(at - 1))
                            .count())
                    .isZero();
        } while (!writer.isDone());
        anna.sync();
        assertThat(bert.sync().path("hot")).hasSameBinaryContentAs(anna.path("hot"));
    }

    @Test
    void aFileThatBothRotateIsNotLost() {
        anna.move("dir/plan.txt", "dir/old.txt").sync();
        bert.move("dir/plan.txt", "dir/old.txt").write("dir/plan.txt", "second").sync();
        assertThat(bert.tree().values()).contains("first", "second");
    }

    @Test
    void aSaveThroughATemporaryFileIsOneUpdate() {
        anna.write("dir/.plan.tmp", "second")
                .scanOffline()
                .move("dir/.plan.tmp", "dir/plan.txt")
                .sync();
        assertThat(node.log()).containsExactly("mkdir dir", "create dir/plan.txt", "close dir/plan.txt");
    }

    @Test
    void recordsThatUndoEachOtherAreNeverSent() {
        anna.write("tmp/x", "x")
                .move("dir", "moved")
                .scanOffline()
                .restart()
                .delete("tmp")
                .move("moved", "dir")
                .scanOffline();
        anna.move("dir/plan.txt", "../aside")
                .scanOffline()
                .move("../aside", "dir/plan.txt")
                .sync();
        assertThat(node.log()).containsExactly("mkdir dir", "create dir/plan.txt");
    }

    @Test
    void aRenameMovesNoContentAndAnInsertionLittle() {
        String large = new Random(1)
                .ints(3 << 20, 'a', 'z')
                .collect(StringBuilder::new, StringBuilder::appendCodePoint, StringBuilder::append)
                .toString();
        anna.write("dir/large", large).sync();
        bert.sync();
        long before = node.fetchedBytes() + node.servedBytes();
        anna.move("dir", "moved").move("moved/plan.txt", "plan.txt").sync();
        assertThat(bert.sync().tree()).containsOnlyKeys("moved", "moved/large", "plan.txt");
        assertThat(node.log()).endsWith("rename moved", "rename plan.txt");
        assertThat(node.fetchedBytes() + node.servedBytes()).isEqualTo(before);
        anna.write("moved/large", "!" + large).sync();
        assertThat(bert.sync().tree().get("moved/large")).hasSize(large.length() + 1);
        assertThat(node.fetchedBytes() + node.servedBytes() - before).isLessThan(600_000);
    }

    @Test
    void aCutDownloadShowsNoPartialFileAndResumes() {
        byte[] large = new byte[12 << 20];
        new Random(1).nextBytes(large);
        anna.act(() -> Files.write(anna.path("large"), large)).sync();
        assertThatThrownBy(() -> bert.sync(step -> {
                    if (node.servedBytes() > 6 << 20) {
                        throw PacketConnection.LOST.exception("cut");
                    }
                }))
                .hasMessageContaining("cut");
        assertThat(bert.path("large")).doesNotExist();
        assertThat(bert.restart().sync().path("large")).hasBinaryContent(large);
        assertThat(node.servedBytes()).isLessThan(13 << 20);
    }

    @Test
    void namesThatDifferInCaseOrUnicodeFormAreBothKept() {
        anna.write("Name", "1").write("\u00e5", "2").sync();
        bert.write("name", "3").write("a\u030a", "4").sync();
        assertThat(anna.sync().tree().values()).contains("1", "2", "3", "4");
    }

    @Test
    void nothingIsWrittenThroughAFolderThatHasBecomeALink() throws IOException {
        Path outside = Files.createDirectory(parent.resolve("outside"));
        anna.write("dir/new", "n").sync();
        bert.syncWhile(
                        "getFile",
                        () -> Files.createSymbolicLink(bert.delete("dir").path("dir"), outside))
                .sync()
                .sync();
        assertThat(outside).isEmptyDirectory();
        assertThat(bert.path("dir/new")).hasContent("n");
    }

    /** A path too long to open is unreadable for root too. */
    @Test
    void whatCannotBeReadIsReportedAndNotTakenForDeleted() {
        String deep = String.join("/", Collections.nCopies(15, "d".repeat(250)));
        // The path is within the fileset's limit, and over the system's once the folder's own is put before it.
        String longName = String.join("/", Collections.nCopies(5, "e".repeat(114)));
        anna.write(deep + "/file", "deep").sync();
        anna.act(() -> Files.createDirectories(anna.path(longName)))
                .move("d".repeat(250), longName + "/x")
                .sync();
        assertThat(anna.notes()).anyMatch(note -> note.startsWith("Not synced"));
        assertThat(node.log()).noneMatch(entry -> entry.startsWith("unlink") || entry.startsWith("rmdir"));
        anna.move(longName + "/x", "x");
    }

    @Test
    void aSpecialFileIsSkippedAndReported() throws IOException {
        try (ServerSocketChannel socket = ServerSocketChannel.open(StandardProtocolFamily.UNIX)) {
            socket.bind(UnixDomainSocketAddress.of(anna.path("socket")));
            assertThat(anna.sync().notes()).containsExactly("Skipped socket: it is not a file, a folder or a link");
        }
    }

    @Test
    void whatIsIgnoredIsNeitherSentNorDeleted() {
        anna.write(".waybillignore", "\uFEFF# notes\r\n*.log\r\n!keep.log\r\n/dir/\r\n")
                .write("a.log", "a")
                .write("keep.log", "k")
                .sync();
        bert.write("b.log", "b").sync().sync();
        assertThat(node.log())
                .containsExactly("mkdir dir", "create dir/plan.txt", "create .waybillignore", "create keep.log");
        assertThat(List.of(anna.tree(), bert.tree()))
                .allSatisfy(tree -> assertThat(tree).containsKeys("dir/plan.txt", "keep.log"));
    }

    @Test
    void ignoringAFileWhoseRecordGotNoAnswerDoesNotDeleteIt() {
        assertThatThrownBy(() -> anna.write("a.log", "a").syncWhile("reply", () -> {
                    throw PacketConnection.LOST.exception("cut");
                }))
                .hasMessageContaining("cut");
        anna.write(".waybillignore", "*.log").sync();
        assertThat(node.log()).endsWith("create a.log", "create .waybillignore");
    }

    @Test
    void aBrokenIgnoreFileLetsNothingOutAndCanBeMendedFromAnywhere() {
        anna.write(".waybillignore", ".*\n\0").write(".secret", "s").sync();
        assertThat(bert.sync().sync().notes()).singleElement().asString().contains(".waybillignore, line 2");
        anna.write(".waybillignore", ".*").sync();
        bert.write("own", "o").sync().sync();
        assertThat(node.log()).endsWith("create .waybillignore", "close .waybillignore", "create own");
    }

    @Test
    void aCrashWhileSomethingMovesOutOfTheScopeDeletesItNowhere() {
        bert.with(List.of("dir"), false).sync();
        anna.move("dir/plan.txt", "plan.txt").sync();
        assertThatThrownBy(() -> bert.write("dir/own", "o").syncWhile("reply", () -> {
                    throw PacketConnection.LOST.exception("cut");
                }))
                .hasMessageContaining("cut");
        bert.delete("dir/plan.txt").sync();
        assertThat(node.log()).noneMatch(entry -> entry.startsWith("unlink"));
    }

    @Test
    void aFileThatCannotBeWrittenHoldsUpNoOther() {
        anna.write("blocked", "b").write("other", "o").sync();
        DirPage tree = (DirPage) node.sandbox().read(SandboxNode.FILESET, new ReadDir(Inodes.ROOT, null));
        String staged =
                ".waybill/incoming/" + Long.toHexString(tree.getInodes().get(0).getId());
        bert.write(staged + ".earlier/x", "x").write(staged, "x".repeat(10_000));
        assertThat(bert.sync().tree()).containsKey("other").doesNotContainKey("blocked");
        assertThat(bert.notes()).singleElement().asString().startsWith("Not synced");
    }

    @Test
    void onlyFollowsAPartAndWhatMovesIntoIt() {
        anna.write("other/far/x", "x").write("top", "t").sync();
        bert.with(List.of("dir"), false).write("local", "l").sync();
        assertThat(bert.tree()).containsOnlyKeys("dir", "dir/plan.txt", "local");
        anna.move("other/far", "dir/near")
                .move("dir/plan.txt", "other/plan.txt")
                .sync();
        assertThat(bert.sync().tree()).containsOnlyKeys("dir", "dir/near", "dir/near/x", "local");
        assertThat(anna.sync().tree()).containsKeys("top", "other/plan.txt").doesNotContainKey("local");
    }

    @Test
    void attributesAndLinksArrive() throws IOException {
        FileTime time = FileTime.from(Instant.parse("2001-02-03T04:05:06.123456Z"));
        Files.setLastModifiedTime(
                Files.setPosixFilePermissions(anna.path("dir/plan.txt"), PosixFilePermissions.fromString("rwxr-xr-x")),
                time);
        FileOperations.link(anna.path("link"), "/nowhere//far/");
        anna.sync();
        bert.sync().sync();
        assertThat(bert.path("dir/plan.txt")).isExecutable();
        assertThat(Files.getLastModifiedTime(bert.path("dir/plan.txt"))).isEqualTo(time);
        assertThat(Files.readSymbolicLink(bert.path("link"))).hasToString("/nowhere//far/");
        assertThat(node.log()).hasSize(4).contains("setattr dir/plan.txt", "symlink link");
    }
}
