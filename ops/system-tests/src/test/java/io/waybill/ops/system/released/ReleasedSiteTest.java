package io.waybill.ops.system.released;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.link.Farewell;
import io.waybill.avro.link.Greeting;
import io.waybill.client.Fields;
import io.waybill.intermezzo.mount.FilesetMount;
import io.waybill.intermezzo.mount.MountCache;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.RawLink;
import io.waybill.ops.system.Released;
import io.waybill.ops.system.SampleSite;
import io.waybill.ops.system.Shared;
import io.waybill.ops.system.Trees;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.io.TempDir;

/** Starts on the data folder of a release-1 node that was killed under load, and connects what that node's users hold. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
class ReleasedSiteTest {
    private NodePlayground playground;
    private NodeProcess node;
    private Cli cli;

    @BeforeAll
    void start() throws IOException {
        playground = new NodePlayground();
        Path networks = Released.FORMAT_1.unpack("live", playground.folder()).resolve("networks");
        node = playground.node("live", "--site", "oslo", "--networks", networks.toString());
        Files.writeString(networks, node.linkPort() + "\noslo A:127.0.0.1/0 0\nbergen 0\n");
        cli = new Cli(node.start());
    }

    @AfterAll
    void stop() {
        playground.close();
    }

    @Test
    @Order(1)
    void everyAcknowledgedWriteIsThereOnceAndTheAuditIsClean(@TempDir Path work) throws IOException {
        KilledUnderLoad.assertEveryWriteIsThere(Released.FORMAT_1, node);
        assertThat(cli.one("link list").number("backlog")).isEqualTo(1);
        SampleSite.check(cli, work);
    }

    @Test
    @Order(2)
    void aSyncedFolderSendsItsWorkAsTheReplicaThatItWas(@TempDir Path work) throws IOException {
        Path synced = Released.FORMAT_1.unpack("caches", work).resolve("synced");
        String replica = Journals.keepAtHome(synced.resolve(".waybill"));
        assertThat(cli.one("fs sync docs %s --once", synced).text("replica")).isEqualTo(replica);
        cli.json("fs sync docs %s --once", work.resolve("other"));
        assertThat(Trees.of(work.resolve("other")))
                .isEqualTo(Trees.of(synced))
                .containsOnlyKeys("edited", "kept", "mounted", "new", "new/file", "new/moved")
                .containsAllEntriesOf(Map.of("edited", "edited offline", "new/file", "made offline"));
        assertThat(cli.json("fs conflicts docs")).isEmpty();
    }

    /** The agent alone sends a cache's work, so this needs no FUSE. */
    @Test
    @Order(3)
    void aMountsCacheSendsItsWorkAsTheReplicaThatItWas(@TempDir Path work) throws IOException {
        Path cache =
                FilesetMount.stateOf(Released.FORMAT_1.unpack("caches", work).resolve("cache"), "docs");
        String replica = Journals.keepAtHome(cache);
        assertThat(MountCache.send(cache, "docs", node.folders()).getReplica()).isEqualTo(replica);
        cli.json("fs sync docs %s --once", work.resolve("other"));
        assertThat(Trees.of(work.resolve("other")))
                .containsAllEntriesOf(Map.of("mounted", "edited on the mount", "made/on-mount", "new on the mount"));
        assertThat(cli.json("fs conflicts docs")).isEmpty();
    }

    @Test
    @Order(4)
    void copiesOfBothBecomeNewReplicasThatLoseNothing(@TempDir Path work) throws IOException {
        Released.FORMAT_1.unpack("caches", work);
        Path synced = work.resolve("synced");
        Path cache = FilesetMount.stateOf(work.resolve("cache"), "docs");
        cli.json("fs sync docs %s --once", work.resolve("other"));
        List<String> known = cli.one("fs show docs").list("replicas", Fields.class).stream()
                .map(replica -> replica.text("name"))
                .toList();
        Journals.rewriteHome(synced.resolve(".waybill"), -1);
        Journals.rewriteHome(cache, -1);
        assertThat(MountCache.send(cache, "docs", node.folders()).getReplica()).isNotIn(known);
        assertThat(cli.one("fs sync docs %s --once", synced).text("replica")).isNotIn(known);
        assertThat(Trees.of(synced).values())
                .contains("edited offline", "made offline", "edited on the mount", "new on the mount");
    }

    @Test
    @Order(5)
    void aReplicaKeepsWhatItHasAndCatchesUp(@TempDir Path work) throws IOException {
        Path replica = Released.FORMAT_1.unpack("replica", work).resolve("replica");
        Path shown = replica.resolve("tools/cc").toRealPath();
        Object file = Files.getAttribute(shown.resolve("large"), "unix:ino");
        Process process = cli.serve("pkg replica %s --keep-old 1s", replica);
        try {
            Shared.eventually(() -> {
                assertThat(replica.resolve("tools/ld/added")).hasContent("after the replica stopped");
                assertThat(shown.getParent().getParent().toFile().list()).hasSize(1);
            });
        } finally {
            process.destroyForcibly().onExit().join();
        }
        assertThat(Files.getAttribute(replica.resolve("tools/cc/large"), "unix:ino"))
                .isEqualTo(file);
        assertThat(replica.resolve("tools/cc/large")).hasBinaryContent(SampleSite.sparse(5_000_000, 4));
    }

    @Test
    @Order(6)
    void aSiteOfRelease1IsToldToUpgradeAndWhatWaitsForItStays() throws IOException {
        try (RawLink link = new RawLink(node.linkPort())) {
            ByteBuffer sent =
                    ByteBuffer.wrap(Released.FORMAT_1.recorded("longhaul.sent")).position(RawLink.preamble(1).length);
            byte[] frame = new byte[sent.getInt()];
            sent.get(frame);
            Greeting recorded = (Greeting) RawLink.bodyOf(frame);

            assertThat(((Farewell) link.greet(1, recorded)).getReason()).contains("upgrade all nodes of bergen");
        }
        assertThat(cli.one("link list").number("backlog")).isEqualTo(1);
    }

    @Test
    @Tag("interop")
    void aPrunedDataFolderOpensAndIsPrunedAgain(@TempDir Path work) throws IOException {
        Released.FORMAT_1.unpack("pruned", playground.folder());
        try (NodeProcess pruned = playground.node("pruned").start()) {
            Cli there = new Cli(pruned);
            SampleSite.check(there, work);
            there.run("audit state spool orders --at 2020-01-01").refused(1, "Pruned");
            assertThat(there.one("prune --before now --grace 0s").number("events"))
                    .isPositive();
            SampleSite.check(there, work);
        }
    }
}
