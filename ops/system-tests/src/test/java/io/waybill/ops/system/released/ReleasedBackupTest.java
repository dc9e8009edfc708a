package io.waybill.ops.system.released;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.client.Message;
import io.waybill.client.Spool;
import io.waybill.client.Waybill;
import io.waybill.eventlog.chunks.ChunkRepository;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.engine.history.Prune;
import io.waybill.eventlog.engine.history.SiteHistory;
import io.waybill.ops.node.SiteMaintenance;
import io.waybill.ops.node.settings.NodeSettings;
import io.waybill.ops.node.settings.Setting;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Inbox;
import io.waybill.ops.system.Released;
import io.waybill.ops.system.SampleSite;
import io.waybill.ops.system.Shared;
import io.waybill.ops.system.Trees;
import io.waybill.replica.internal.HttpReplicaSource;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Opens the stored backup, and prunes the site that comes of it. */
class ReleasedBackupTest {
    private static final Path BACKUP = Released.FORMAT_1.file("backup");

    @TempDir
    Path folder;

    @Test
    void theStoredBackupAndSyncedFolderOpenAndAPruneFreesOnlyWhatNothingNeeds() throws IOException {
        try (NodePlayground playground = new NodePlayground()) {
            NodeProcess node = playground.node("restored");
            Cli cli = new Cli(node);
            Cli.finish(cli.start(
                            "restore %s --data %s --port %s --json",
                            BACKUP, node.data(), node.url().getPort()))
                    .json();
            node.start();
            try (Waybill client = Waybill.connect(node.url())) {
                pruneAround(cli, client.spool("passing"), new HttpReplicaSource(client.api()).repository(), node);
            }
            SampleSite.check(cli, folder);
            cli.run("audit state spool orders --at 2020-01-01").refused(1, "Pruned");

            Path synced = Released.copy(Released.FORMAT_1.file("synced"), folder.resolve("synced"));
            cli.json("fs sync notes %s --once", synced);
            Trees.write(synced, "later", "edited since");
            cli.json("fs sync notes %s --once", synced);
            cli.json("fs sync notes %s --once", folder.resolve("other"));
            assertThat(Trees.of(folder.resolve("other")))
                    .containsOnlyKeys("chunked", "later")
                    .isEqualTo(Trees.of(synced));
            assertThat(synced.resolve("later")).hasContent("edited since");
            assertThat(cli.json("fs conflicts notes")).isEmpty();
            assertThat(cli.one("spool put orders next").number("seq")).isEqualTo(4);
            assertThat(cli.json("audit log spool --key orders --since 1h")).hasSize(1);
        }
    }

    private static void pruneAround(Cli cli, Spool spool, ChunkRepository repository, NodeProcess node)
            throws IOException {
        byte[] discarded = Inbox.noise(200_000);
        spool.setReplayPointer(spool.put(Message.of(discarded)));
        spool.discard(io.waybill.client.Pattern.all());
        byte[] abandoned = Inbox.noise(1000);
        byte[] promised = Inbox.noise(1001);
        repository.write(List.of(abandoned, promised));
        Shared.eventually(() -> assertThat(spool.show().sweeping()).isFalse());

        try (SiteMaintenance maintenance =
                new SiteMaintenance(NodeSettings.read(Map.of(Setting.KAFKA, node.kafka()), null))) {
            SiteHistory archive = maintenance.open(cli.one("status").text("siteId"), Map.of());
            assertThat(Prune.before(Instant.now(), Duration.ofHours(1), archive).chunks())
                    .isZero();
            Instant asked = Instant.now();
            assertThat(repository.missing(List.of(Chunks.refOf(promised)))).isEmpty();
            assertThat(Prune.before(
                                    Instant.now(),
                                    Duration.between(asked, Instant.now()).plusMillis(50),
                                    archive)
                            .chunkBytes())
                    .isGreaterThan(discarded.length);
        }
        assertThat(repository.missing(List.of(Chunks.refOf(abandoned), Chunks.refOf(promised))))
                .containsExactly(Chunks.refOf(abandoned));
        assertThat(repository.read(List.of(Chunks.refOf(promised)))).containsExactly(promised);

        spool.put(Message.of(discarded));
        assertThat(Inbox.replay(spool).get(0).message().body()).isEqualTo(discarded);
    }

    @Test
    void aBadBackupIsRefusedBeforeAnythingIsWritten() throws IOException {
        Path copy = Released.copy(BACKUP, folder.resolve("backup"));
        byte[] chunks = Files.readAllBytes(copy.resolve("chunks.avro"));
        Files.write(copy.resolve("chunks.avro"), Arrays.copyOf(chunks, chunks.length / 2));
        refused(copy, "chunks.avro is missing or damaged");

        String index = Files.readString(copy.resolve("backup.avro"), ISO_8859_1);
        Files.writeString(
                copy.resolve("backup.avro"),
                index.replace("waybill.format\u00021", "waybill.format\u00029"),
                ISO_8859_1);
        refused(copy, "it has format 9");

        Files.writeString(copy.resolve("backup.avro"), "not Avro");
        refused(copy, "not an Avro container file");

        Files.delete(copy.resolve("backup.avro"));
        refused(copy, "was not finished");
    }

    private void refused(Path backup, String cause) {
        Cli.Result result = Shared.CLI.run("restore %s --data %s", backup, folder.resolve("data"));
        result.refused(1, "BadBackup");
        assertThat(result.err()).contains(cause);
        assertThat(folder.resolve("data")).doesNotExist();
    }

    @Test
    void aBackupOverwritesNothingAndARestoreNeedsAnEmptyCluster() throws IOException {
        Trees.write(folder, "precious", "x");
        Shared.CLI.run("backup %s", folder).refused(1, "FolderNotEmpty");
        Shared.CLI.run("restore %s --kafka %s", BACKUP, Shared.NODE.kafka()).refused(1, "SiteExists");
    }
}
