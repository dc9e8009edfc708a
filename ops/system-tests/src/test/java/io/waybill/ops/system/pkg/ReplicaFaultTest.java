package io.waybill.ops.system.pkg;

import static java.util.concurrent.CompletableFuture.supplyAsync;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.client.Content;
import io.waybill.client.SharedPackage;
import io.waybill.client.Version;
import io.waybill.client.Waybill;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Shared;
import io.waybill.ops.system.Trees;
import io.waybill.replica.WorkingFolder;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A node with two replicas of its own and a third in another process. */
@Tag("interop")
class ReplicaFaultTest {
    private static final String NAME = "tools/cc";

    @TempDir
    Path root;

    private NodeProcess node;
    private Cli cli;
    private Process remote;
    private SharedPackage pkg;

    @Test
    void allReplicasConvergeWhateverFailsOrIsKilledBetweenPrepareAndTheEndOfCommit() throws Exception {
        try (NodePlayground playground = new NodePlayground()) {
            node = playground
                    .node(
                            "node",
                            "--replica",
                            root.resolve("a").toString(),
                            "--replica",
                            root.resolve("b").toString())
                    .start();
            cli = new Cli(node);
            try (Waybill client =
                    Waybill.builder(node.url()).timeout(Duration.ofMinutes(2)).build()) {
                client.packages().createDir("tools");
                pkg = client.packages().named(NAME);
                pkg.create("anna", true);
                failingReplicas();
                killsBeforeTheCommit();
                killsWithinTheCommit();
                Shared.eventually(() -> assertThat(
                                FileOperations.children(FileOperations.children(root.resolve("c/.waybill/trees"))
                                        .get(0)))
                        .hasSize(1));
                assertThat(root.resolve("c/.waybill/staging/left behind")).doesNotExist();
                cli.json("audit verify");
            } finally {
                remote.destroyForcibly().waitFor();
            }
        }
    }

    private void failingReplicas() throws IOException {
        Trees.write(root, "c/.waybill/staging/left behind", "x");
        for (String replica : List.of("a", "b", "c")) {
            Trees.write(root, replica + "/tools", "in the way");
        }
        startRemote();
        Trees.write(root, "work/file", "one");
        cli.run("pkg ship %s --key anna --from %s", NAME, root.resolve("work")).refused(1, "CommitFailed");
        Files.delete(root.resolve("a/tools"));
        Files.delete(root.resolve("c/tools"));
        assertThat(cli.one("pkg ship %s --key anna --from %s", NAME, root.resolve("work"))
                        .list("failedReplicas", String.class))
                .containsExactly(root.resolve("b").toString());
        Files.delete(root.resolve("b/tools"));
        awaitConverged(2);
    }

    private void killsBeforeTheCommit() throws Exception {
        Content content = prepare("two");
        Version version = pkg.assignVersion("anna");
        remote.destroyForcibly().waitFor();
        node.kill();
        node.start();
        assertThat(root.resolve("a/tools/cc/file")).hasContent("one");
        pkg.commit(version, content);
        assertThat(root.resolve("c/tools/cc/file")).hasContent("one");
        startRemote();
        awaitConverged(3);
    }

    /** A replica that is stopped keeps the commit open, with pendVN set and the other two switched. */
    private void killsWithinTheCommit() throws Exception {
        Content content = prepare("three");
        Version version = pkg.assignVersion("anna");
        Shared.signal("STOP", remote.pid());
        CompletableFuture<?> commit = supplyAsync(() -> pkg.commit(version, content), task -> new Thread(task).start());
        Shared.eventually(() -> assertThat(root.resolve("a/tools/cc/file")).hasContent("three"));
        assertThat(pkg.entry().pendVN()).isEqualTo(4);
        node.kill();
        remote.destroyForcibly().waitFor();
        node.start();
        commit.join();
        startRemote();
        awaitConverged(4);
    }

    private Content prepare(String text) throws IOException {
        Trees.write(root, "work/file", text);
        Content content = new WorkingFolder(pkg, root.resolve("work"), new WorkingFolder.Observer() {}).upload();
        assertThat(pkg.prepare("anna", content))
                .hasSize(3)
                .allMatch(outcome -> outcome.failure().isEmpty());
        return content;
    }

    private void startRemote() throws IOException {
        remote = cli.serve("pkg replica %s --keep-old 1s", root.resolve("c"));
    }

    private void awaitConverged(int version) {
        Stream.of("a", "b", "c")
                .forEach(replica -> Trees.awaitSame(root.resolve(replica).resolve(NAME), root.resolve("work")));
        assertThat(List.of(pkg.entry().curVN(), pkg.entry().pendVN())).containsExactly(version, 0);
    }
}
