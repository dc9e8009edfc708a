package io.waybill.ops.system.site;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.eventlog.trees.FileOperations;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Inbox;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.rocksdb.ColumnFamilyDescriptor;
import org.rocksdb.ColumnFamilyHandle;
import org.rocksdb.Options;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.rocksdb.RocksIterator;

@Tag("interop")
class StoredStateTest {
    @Test
    void verifyFindsTamperingAndADeletedStateFolderIsRebuiltFromKafka() throws Exception {
        try (NodePlayground playground = new NodePlayground()) {
            NodeProcess node = playground
                    .node(
                            "a",
                            "--config",
                            Files.writeString(playground.folder().resolve("a.conf"), "partitions = 1")
                                    .toString())
                    .start();
            Cli cli = new Cli(node);
            byte[] large = Inbox.noise(300_000);
            cli.one("spool put orders honest");
            cli.one(
                    "spool put orders --file %s",
                    Files.write(playground.folder().resolve("large"), large));
            assertThat(node.stop()).isZero();

            forge(node.data().resolve("state/waybill.spool/0_0/rocksdb/state"), "honest", "forged");
            node.start();
            assertThat(cli.json("spool replay orders").get(0).text("body")).isEqualTo("forged");
            cli.run("audit verify").refused(1, "StateDiffers");

            node.kill();
            FileOperations.delete(node.data().resolve("state"));
            node.start();
            assertThat(cli.json("spool replay orders"))
                    .extracting(line -> line.bytes("body"))
                    .containsExactly("honest".getBytes(UTF_8), large);
            assertThat(cli.json("audit verify")).allMatch(service -> service.number("differences") == 0);
            assertThat(cli.one("spool put orders more").number("seq")).isEqualTo(3);

            node.kill();
            Files.delete(node.data().resolve("kafka/meta.properties"));
            assertThatThrownBy(node::start)
                    .hasMessageContaining("UnusableData")
                    .hasMessageContaining("meta.properties");
            assertThat(node.data().resolve("kafka/waybill.spool.events-0")).isNotEmptyDirectory();
        }
    }

    private static void forge(Path store, String from, String to) throws RocksDBException {
        RocksDB.loadLibrary();
        List<ColumnFamilyHandle> families = new ArrayList<>();
        try (Options options = new Options();
                RocksDB db = RocksDB.open(
                        store.toString(),
                        RocksDB.listColumnFamilies(options, store.toString()).stream()
                                .map(ColumnFamilyDescriptor::new)
                                .toList(),
                        families)) {
            try (RocksIterator rows = db.newIterator()) {
                for (rows.seekToFirst(); rows.isValid(); rows.next()) {
                    db.put(
                            rows.key(),
                            new String(rows.value(), ISO_8859_1)
                                    .replace(from, to)
                                    .getBytes(ISO_8859_1));
                }
            }
            families.forEach(ColumnFamilyHandle::close);
        }
    }
}
