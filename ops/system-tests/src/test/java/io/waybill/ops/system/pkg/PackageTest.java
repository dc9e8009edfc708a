package io.waybill.ops.system.pkg;

import static io.waybill.ops.system.Shared.CLI;
import static io.waybill.ops.system.Shared.NODE;
import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.waybill.avro.Kind;
import io.waybill.avro.TreeEntry;
import io.waybill.client.Content;
import io.waybill.client.Fields;
import io.waybill.client.Owner;
import io.waybill.client.PackageEntry;
import io.waybill.client.Packages;
import io.waybill.client.SharedPackage;
import io.waybill.client.Version;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.trees.FileModes;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.eventlog.trees.Manifest;
import io.waybill.ops.system.Shared;
import io.waybill.ops.system.Trees;
import io.waybill.replica.internal.HttpReplicaSource;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.ServerSocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class PackageTest {
    private final String dir = Shared.freshName();
    private final String name = dir + "/cc";
    private final SharedPackage pkg = Shared.CLIENT.packages().named(name);
    private final Path replica = Shared.NODE.data().resolve("replica").resolve(name);

    @TempDir
    Path work;

    @TempDir
    Path copy;

    @BeforeEach
    void create() {
        CLI.one("pkg mkdir %s", dir);
        assertThat(CLI.one("pkg create %s --key anna", name).number("version")).isEqualTo(1);
    }

    private Fields ship() {
        return CLI.one("pkg ship %s --from %s --key anna", name, work);
    }

    @Test
    void aTreeIsShippedGotChangedAndRolledBack() throws IOException {
        CLI.run("pkg ship %s --from %s --key anna", name, work).refused(1, "empty");
        Map<String, String> first = Trees.of(Trees.sample(work));
        CLI.run("pkg ship %s --from %s --key bert", name, work)
                .refused(1, "LockConflict: " + name + " is locked by anna");
        assertThat(ship().number("version")).isEqualTo(2);
        assertThat(Trees.of(replica)).isEqualTo(first);
        Path old = replica.toRealPath();
        CLI.one("pkg get %s --to %s --no-lock", name, copy);
        assertThat(Trees.of(copy)).isEqualTo(first);

        Files.write(work.resolve("large"), new byte[1], StandardOpenOption.APPEND);
        Files.delete(work.resolve("link"));
        Trees.write(work, "link/now a folder", "x");
        assertThat(CLI.run("pkg compare %s --with %s", name, work).out().lines())
                .containsExactly("changed  large", "changed  link", "added    link/now a folder");
        assertThat(ship().number("sentBytes")).isLessThan(300_000);
        assertThat(Trees.of(old)).isEqualTo(first);
        assertThat(Files.isSameFile(old.resolve("bin/run it"), replica.resolve("bin/run it")))
                .isTrue();
        CLI.one("pkg get %s --to %s --key anna", name, copy);
        assertThat(Trees.of(copy)).isEqualTo(Trees.of(work)).isEqualTo(Trees.of(replica));

        assertThat(CLI.one("pkg rollback %s --version 2 --key anna", name).number("version"))
                .isEqualTo(4);
        assertThat(Trees.of(replica)).isEqualTo(first);
        assertThat(CLI.json("pkg history %s", name))
                .map(line -> line.number("version"))
                .containsExactly(2L, 3L, 4L);
        assertThat(CLI.json("audit log pkg --key %s", name))
                .map(event -> event.text("type"))
                .startsWith("PackageCreated", "Locked", "VersionAssigned", "CommitBegun");
        CLI.one("pkg remove %s --key anna", name);
        assertThat(Files.exists(replica, NOFOLLOW_LINKS)).isFalse();
        CLI.one("pkg rmdir %s", dir);
    }

    @Test
    void aRollbackThatIsRepeatedShipsOneVersion() throws IOException {
        Trees.write(work, "a", "first");
        ship();
        Trees.write(work, "a", "second");
        ship();

        Version rolledBack = pkg.withRequestId("undo").rollback("anna", 2);

        assertThat(pkg.withRequestId("undo").rollback("anna", 2)).isEqualTo(rolledBack);
        assertThat(pkg.entry().curVN()).isEqualTo(4);
        assertThat(CLI.json("pkg list %s --pending", dir)).isEmpty();
    }

    @Test
    void callsThatAreNotWaitedForKeepTheirOrder() {
        CompletableFuture<Void> unlocked = pkg.unlockAsync("anna");

        assertThat(pkg.lockAsync("bert").join().number()).isEqualTo(1);
        assertThat(unlocked).isCompleted();
        assertThat(pkg.entry().owner().map(Owner::key)).contains("bert");
    }

    @Test
    void aSocketInAFolderThatHasToGoStopsAGetBeforeAnythingChanges() throws IOException {
        Trees.write(work, "gone/a", "first");
        Trees.write(work, "z", "first");
        ship();
        CLI.one("pkg get %s --to %s --no-lock", name, copy);
        FileOperations.delete(work.resolve("gone"));
        Files.move(work.resolve("z"), work.resolve("y"));
        ship();
        try (ServerSocketChannel socket = ServerSocketChannel.open(StandardProtocolFamily.UNIX)) {
            socket.bind(UnixDomainSocketAddress.of(copy.resolve("gone/socket")));
        }

        CLI.run("pkg get %s --to %s --no-lock", name, copy).refused(1, "gone/socket: it is in a folder to be deleted");

        assertThat(copy.resolve("z")).hasContent("first");
        assertThat(copy.resolve("gone/a")).hasContent("first");
    }

    @Test
    void getOverwritesUnshippedEditsOnlyWhenForced() throws IOException {
        Trees.write(work, "a", "shipped");
        ship();
        pkg.unlock("anna");
        Trees.write(work, "a", "edited");
        CLI.run("pkg get %s --to %s", name, work).refused(1, "UnshippedEdits");
        assertThat(pkg.entry().owner()).isEmpty();
        assertThat(work.resolve("a")).hasContent("edited");
        CLI.one("pkg get %s --to %s --force", name, work);
        assertThat(work.resolve("a")).hasContent("shipped");
        assertThat(pkg.entry().owner().orElseThrow().key()).endsWith(":" + work);
    }

    @Test
    void aFolderThatHasMissedAVersionIsShippedOnlyWhenForced() throws IOException {
        Trees.write(work, "a", "first");
        assumeTrue(Files.getFileStore(work).supportsFileAttributeView("user"));
        ship();
        CLI.one("pkg get %s --to %s --key anna", name, copy);
        Trees.write(copy, "b", "second");
        CLI.one("pkg ship %s --from %s --key anna", name, copy);
        Trees.write(work, "a", "third");

        CLI.run("pkg ship %s --from %s --key anna", name, work).refused(1, "StaleFolder");
        assertThat(pkg.entry().curVN()).isEqualTo(3);
        CLI.one("pkg ship %s --from %s --key anna --force", name, work);
        assertThat(CLI.one("pkg ship %s --from %s --key anna", name, work).number("version"))
                .isEqualTo(5);
    }

    @Test
    void aPrivateFileIsNamedWhenItIsShippedAndStaysPrivateThroughAGet() throws IOException {
        Files.setAttribute(Trees.write(work, "id", "first"), "unix:mode", 0600);
        assertThat(CLI.run("pkg ship %s --from %s --key anna", name, work).err())
                .contains("id cannot be read by every user");
        Trees.write(copy, "id", "second");
        CLI.one("pkg ship %s --from %s --key anna", name, copy);
        CLI.one("pkg get %s --to %s --key anna", name, work);
        assertThat(work.resolve("id")).hasContent("second");
        assertThat(FileModes.of(work.resolve("id"))).isEqualTo(0600);
    }

    @Test
    void whoMayReadGoesWithEachVersionToReplicasAndFolders() throws IOException {
        Map<String, Integer> modes =
                Map.of("open", 0644, "key", 0600, "shared", 0640, "run", 0700, "vault", 0700, "vault/in", 0644);
        Trees.write(work, "vault/in", "in");
        for (String file : List.of("open", "key", "shared", "run")) {
            Trees.write(work, file, file);
        }
        ship();
        CLI.one("pkg get %s --to %s --no-lock", name, copy);

        for (Map.Entry<String, Integer> mode : modes.entrySet()) {
            FileModes.set(work.resolve(mode.getKey()), mode.getValue());
        }
        assertThat(CLI.run("pkg compare %s --with %s", name, work).out())
                .contains("key", "vault")
                .doesNotContain("open");
        ship();
        CLI.one("pkg get %s --to %s --no-lock", name, copy);
        Path fresh = work.resolve("fresh");
        CLI.one("pkg get %s --to %s --no-lock", name, fresh);

        for (Path folder : List.of(copy, fresh, NODE.data().resolve("replica").resolve(name))) {
            for (Map.Entry<String, Integer> mode : modes.entrySet()) {
                assertThat(FileModes.of(folder.resolve(mode.getKey())) & ~0020)
                        .as("%s in %s", mode.getKey(), folder)
                        .isEqualTo(mode.getValue() & ~FileModes.umask());
            }
        }
        assertThat(CLI.run("pkg compare %s --with %s", name, fresh).status()).isZero();
    }

    @Test
    void aFileThatWasClosedHereIsNoUnshippedEdit() throws IOException {
        Trees.write(work, "id", "first");
        ship();
        CLI.one("pkg get %s --to %s --no-lock", name, copy);
        FileModes.set(copy.resolve("id"), 0600);
        Trees.write(work, "id", "other");
        ship();
        CLI.one("pkg get %s --to %s --no-lock", name, copy);
        assertThat(copy.resolve("id")).hasContent("other");
        assertThat(FileModes.of(copy.resolve("id"))).isEqualTo(0600);
    }

    @Test
    void allSpellingsAreOnePackage() {
        CLI.one("pkg create %s/caf\u00e9 --key anna", dir);
        CLI.run("pkg lock %s//cafe\u0301/ --key bert", dir).refused(1, "LockConflict");
        CLI.run("pkg lock %s/../x", dir).refused(1, "BadName");
        CLI.run("pkg lock nowhere/x --key %s", "").refused(1, "BadParameter");
    }

    @Test
    void anUnlockThatIsRepeatedLateLeavesTheNewLock() {
        pkg.withRequestId("old").unlock("anna");
        pkg.lock("anna");
        pkg.withRequestId("old").unlock("anna");
        assertThat(pkg.entry().owner()).contains(new Owner("anna", "local"));
    }

    @Test
    void waitersAreServedInTurnAndOneThatGaveUpIsNot() {
        CLI.run("pkg lock %s --key quitter --wait 100ms", name).refused(1, "LockConflict");
        List<String> keys = List.of("bert", "cleo", "dora");
        BlockingQueue<String> served = new LinkedBlockingQueue<>();
        for (String key : keys) {
            new Thread(() -> {
                        pkg.lock(key, Duration.ZERO, Duration.ofMinutes(1));
                        served.add(key);
                        pkg.unlock(key);
                    })
                    .start();
            Shared.eventually(() -> assertThat(pkg.entry().waiting()).isEqualTo(keys.indexOf(key) + 1));
        }
        pkg.unlock("anna");
        Shared.eventually(() -> assertThat(served).containsExactlyElementsOf(keys));
    }

    @Test
    void aHolderWhoseLeaseRanOutCannotCommit() throws IOException {
        Trees.write(work, "a", "one");
        ship();
        Version late = pkg.assignVersion("anna");
        pkg.lock("anna", Duration.ofMillis(200), Duration.ZERO);
        assertThat(pkg.lock("bert", Duration.ZERO, Duration.ofMinutes(1)).number())
                .isEqualTo(4);
        assertThatThrownBy(() -> pkg.commit(late, pkg.contentOf(2).orElseThrow()))
                .hasMessageContaining("StaleVersion");
    }

    @Test
    void listsAreFilteredAndPaged() {
        Packages packages = Shared.CLIENT.packages();
        IntStream.range(0, 320)
                .forEach(number -> packages.named(dir + "/p" + (1000 + number)).create("anna", false));
        pkg.unlock("anna");
        assertThat(CLI.json("pkg list %s --locked", dir)).hasSize(320);
        assertThat(packages.list("local", null).map(PackageEntry::name).filter(found -> found.startsWith(dir)))
                .hasSize(321)
                .isSorted();
        assertThat(packages.list("local", dir, Packages.Only.PENDING)).isEmpty();
        assertThat(packages.dirs("local")).contains(dir);
    }

    @Test
    void anAdministratorOverridesAnEntryAndTheReplicaFollows() throws IOException {
        Trees.write(work, "a", "one");
        ship();
        Trees.write(work, "a", "two");
        ship();
        CLI.one("pkg admin set-entry %s --cur-vn 2 --owner bert", name);
        Shared.eventually(() -> assertThat(replica.resolve("a")).hasContent("one"));
        CLI.one("pkg admin set-fingerprint %s %s --version 2", name, "ab".repeat(32));
        Fields entry = CLI.one("pkg show %s", name);
        assertThat(List.of(entry.object("owner").text("key"), entry.text("fingerprint"), entry.number("lastVN")))
                .containsExactly("bert", "ab".repeat(32), 3L);
    }

    @ParameterizedTest
    @ValueSource(strings = {"../../../../../../escaped", "/escaped", "link/escaped"})
    void aNodeRefusesAManifestThatLeadsOutside(String path) throws IOException {
        ByteArrayOutputStream manifest = new ByteArrayOutputStream();
        for (TreeEntry entry : List.of(
                new TreeEntry("link", Kind.LINK, false, Blobs.empty(), work.toString(), 0),
                new TreeEntry(path, Kind.FILE, false, Blobs.empty(), "", 0))) {
            manifest.write(Manifest.encode(entry));
        }
        new HttpReplicaSource(pkg.api()).repository().write(List.of(manifest.toByteArray()));
        String hash = Chunks.hex(Chunks.refOf(manifest.toByteArray()));
        Content content = Content.fromJson(
                "{'fingerprint':'%s','files':1,'bytes':0,'manifest':{'size':%d,'depth':0,'chunks':[{'hash':'%s','size':%d}]}}"
                        .formatted(hash, manifest.size(), hash, manifest.size())
                        .replace('\'', '"'));
        assertThatThrownBy(() -> pkg.prepare("anna", content)).hasMessageContaining("BadPath");
        assertThatThrownBy(() -> pkg.commit(pkg.assignVersion("anna"), content)).hasMessageContaining("BadPath");
        assertThat(work).isEmptyDirectory();
    }
}
