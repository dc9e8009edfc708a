package io.waybill.ops.system.site;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.client.Message;
import io.waybill.client.Spool;
import io.waybill.client.Waybill;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Inbox;
import io.waybill.ops.system.Shared;
import java.io.IOException;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** It mounts a tmpfs, as root or through sudo. */
@Tag("interop")
class FullDiskTest {
    @TempDir
    Path disk;

    @TempDir
    Path scratch;

    @Test
    void writesAreRefusedByNameUntilSpaceReturnsAndNothingIsLost() throws IOException {
        asRoot("mount", "-t", "tmpfs", "-o", "size=240m", "tmpfs", disk.toString());
        try (NodeProcess node = new NodeProcess(disk.resolve("data"), NodeProcess.freePorts()).start();
                Waybill client = Waybill.builder(node.url())
                        .timeout(Duration.ofSeconds(5))
                        .build()) {
            Cli cli = new Cli(node);
            Spool spool = client.spool("orders");
            spool.put(Message.of("before"));

            Path filler = Files.write(
                    disk.resolve("filler"),
                    new byte[(int) Files.getFileStore(disk).getUsableSpace() - (4 << 20)]);
            cli.run("spool put orders refused --retry-for 5s").refused(3, "DiskFull");
            assertThatThrownBy(() -> Files.write(filler, new byte[16 << 20], StandardOpenOption.APPEND))
                    .hasMessageContaining("No space left");
            Shared.eventually(
                    () -> assertThat(node.data().resolve("tmp/ballast")).doesNotExist());
            assertThat(get(node, "/healthz").body()).contains("DiskFull");
            assertThat(get(node, "/livez").statusCode()).isEqualTo(200);
            assertThat(Inbox.texts(spool)).containsExactly("before");
            Files.delete(filler);
            assertThat(spool.put(Message.of("after"))).isEqualTo(2);
            assertThat(get(node, "/healthz").statusCode()).isEqualTo(200);

            AtomicLong last = new AtomicLong();
            assertThatThrownBy(() -> IntStream.range(0, 200)
                            .forEach(count -> last.set(spool.put(Message.of(Inbox.noise(2_000_000 + count))))))
                    .hasMessageContaining("DiskFull");
            assertThat(spool.show().lastSeq()).isEqualTo(last.get()).isGreaterThan(10);
            assertThat(get(node, "/metrics").body()).contains("waybill_disk_free_bytes");

            // The way out needs no more space: a discard, then a prune.
            assertThat(get(node, "/healthz").body()).contains("DiskFull");
            spool.setReplayPointer(last.get());
            spool.discard(io.waybill.client.Pattern.all());
            Shared.eventually(() -> assertThat(spool.show().sweeping()).isFalse());
            assertThat(cli.one("prune --before now --grace 0s").number("chunkBytes"))
                    .isGreaterThan(20_000_000);
            Shared.eventually(
                    () -> assertThat(Files.getFileStore(disk).getUsableSpace()).isGreaterThan(180 << 20));
            assertThat(spool.put(Message.of(Inbox.noise(2_000_000)))).isEqualTo(last.get() + 1);
            cli.json("audit verify");
        } finally {
            asRoot("umount", disk.toString());
        }
    }

    /** The one deleted file is the newest, so the prune must move all the others through the little room that is left. */
    @Test
    void aPruneMovesMoreThanIsFreeAndFreesAFileThatWasJustDeleted() throws IOException {
        asRoot("mount", "-t", "tmpfs", "-o", "size=700m", "tmpfs", disk.toString());
        try (NodeProcess node = new NodeProcess(disk.resolve("data"), NodeProcess.freePorts()).start()) {
            Cli cli = new Cli(node);
            cli.json("fs create photos");
            Path photo = scratch.resolve("photo");
            String photos = node.url() + "/dav/photos/";
            int count = 0;
            while (Files.getFileStore(disk).getUsableSpace() > 340 << 20) {
                Files.write(photo, Inbox.noise(30_000_000 + count++));
                Cli.tool("curl -sS --fail-with-body -T %s %s", photo, photos + count);
            }
            Files.write(
                    disk.resolve("filler"),
                    new byte[(int) Files.getFileStore(disk).getUsableSpace() - (250 << 20)]);
            assertThat(get(node, "/healthz").body()).contains("DiskFull");

            Cli.tool("curl -sf -X DELETE %s", photos + count);
            cli.json("fs forget photos --before now");
            assertThat(cli.one("prune --before now --grace 0s").number("chunkBytes"))
                    .isGreaterThan(30_000_000);

            Cli.tool("curl -sf -o %s %s", photo, photos + 1);
            assertThat(Files.mismatch(photo, Files.write(scratch.resolve("first"), Inbox.noise(30_000_000))))
                    .isEqualTo(-1);
        } finally {
            asRoot("umount", disk.toString());
        }
    }

    private static HttpResponse<String> get(NodeProcess node, String path) {
        return HttpClient.newHttpClient()
                .sendAsync(
                        HttpRequest.newBuilder(node.url().resolve(path)).build(), HttpResponse.BodyHandlers.ofString())
                .join();
    }

    private static void asRoot(String... words) throws IOException {
        List<String> command =
                new ArrayList<>(System.getProperty("user.name").equals("root") ? List.of() : List.of("sudo", "-n"));
        command.addAll(List.of(words));
        Cli.Result result = Cli.finish(new ProcessBuilder(command).start());
        assertThat(result.status()).as(result.err()).isZero();
    }
}
