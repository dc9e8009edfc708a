package io.waybill.ops.system.line;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;

import io.waybill.client.Message;
import io.waybill.client.Pattern;
import io.waybill.client.SharedPackage;
import io.waybill.client.Spool;
import io.waybill.client.Waybill;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.intermezzo.cache.CacheAgent;
import io.waybill.intermezzo.cache.RemoteFileset;
import io.waybill.intermezzo.sync.SyncedFolder;
import io.waybill.ops.process.FaultyProxy;
import io.waybill.ops.system.Inbox;
import io.waybill.ops.system.Shared;
import io.waybill.replica.WorkingFolder;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalInt;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Each connection is cut long before it has carried one chunk, so only what resumes within a message gets through. */
class CutTransfersTest {
    private static final int LIFETIME = 45_000;

    @TempDir
    Path folder;

    private final String name = Shared.freshName();
    private final FaultyProxy line = new FaultyProxy(Shared.NODE.url().getPort());
    private final URI far = URI.create("http://127.0.0.1:" + line.port());
    private final Waybill client =
            Waybill.builder(far).timeout(Duration.ofMinutes(1)).build();

    CutTransfersTest() throws IOException {
        line.setLifetime(() -> LIFETIME);
    }

    @AfterEach
    void close() throws IOException {
        client.close();
        line.close();
    }

    private static byte[] photo(int bytes) {
        byte[] photo = new byte[bytes];
        ThreadLocalRandom.current().nextBytes(photo);
        return photo;
    }

    private void assertLittleWasRepeated(int bytes) {
        assertThat(line.cuts()).isGreaterThanOrEqualTo(bytes / LIFETIME - 1);
        assertThat(line.carried()).isBetween((long) bytes, bytes * 13L / 10);
    }

    @Test
    void aPutArrivesOnce() {
        byte[] photo = photo(300_000);
        client.spool(name).put(Message.of(photo));

        assertThat(Inbox.replay(Shared.CLIENT.spool(name)))
                .extracting(delivery -> delivery.message().body())
                .containsExactly(photo);
        assertLittleWasRepeated(photo.length);
    }

    @Test
    void aReplayResumesWithinAMessageOfAnyKind() {
        List<byte[]> bodies = Stream.of(60_000, 10, 60_000, 300_000, 0, 20_000, 20_000, 20_000)
                .map(CutTransfersTest::photo)
                .toList();
        Spool near = Shared.CLIENT.spool(name);
        near.prepend(Message.of(bodies.get(0)), Pattern.all());
        bodies.stream().skip(1).forEach(body -> near.put(Message.of(body)));

        assertThat(Inbox.replay(client.spool(name)))
                .extracting(delivery -> delivery.message().body())
                .containsExactlyElementsOf(bodies);
        assertLittleWasRepeated(480_010);
    }

    @Test
    void aShipAndAGetEndWithTheSameFiles() throws IOException {
        Shared.CLI.json("pkg mkdir %s", name);
        Shared.CLI.json("pkg create %s/cc --key k", name);
        Path photo = Files.write(Files.createDirectory(folder.resolve("from")).resolve("photo"), photo(400_000));
        SharedPackage pkg = client.packages().named(name + "/cc");

        new WorkingFolder(pkg, folder.resolve("from"), new WorkingFolder.Observer() {}).ship("k");
        new WorkingFolder(pkg, folder.resolve("to"), new WorkingFolder.Observer() {})
                .get(OptionalInt.empty(), false, null);

        assertThat(folder.resolve("to/photo")).hasSameBinaryContentAs(photo);
        assertThat(FileOperations.children(folder.resolve("to"))).hasSize(1);
        assertLittleWasRepeated(800_000);
    }

    @Test
    void aSyncSendsAndReceives() throws IOException {
        Shared.CLI.json("fs create %s", name);
        Path photo = Files.write(Files.createDirectory(folder.resolve("from")).resolve("photo"), photo(300_000));
        try (FaultyProxy folders = new FaultyProxy(Shared.NODE.folders().getPort())) {
            folders.setLifetime(() -> LIFETIME);
            RemoteFileset remote =
                    new RemoteFileset(name, () -> new Socket(InetAddress.getLoopbackAddress(), folders.port()), null);
            // Each run is a new agent, which has only what the last one left on the disk.
            for (String end : List.of("from", "to")) {
                Shared.eventually(() -> assertThatCode(() -> {
                            try (CacheAgent agent = SyncedFolder.open(
                                    remote,
                                    folder.resolve(end),
                                    new SyncedFolder.Options(List.of(), false, false),
                                    note -> {})) {
                                agent.once();
                            }
                        })
                        .doesNotThrowAnyException());
            }
            assertThat(folders.cuts()).isGreaterThan(10);
        }
        assertThat(folder.resolve("to/photo")).hasSameBinaryContentAs(photo);
    }

    @Test
    void slowUploadsOfTheLargestSizeKeepNoOtherOut() throws IOException {
        byte[] body = new byte[16 << 20];
        List<Socket> slow = new ArrayList<>();
        for (int count = 0; count < 6; count++) {
            Socket socket = new Socket(
                    InetAddress.getLoopbackAddress(), Shared.NODE.url().getPort());
            slow.add(socket);
            socket.getOutputStream()
                    .write(
                            "POST /v1/spools/%s/messages HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/octet-stream\r\nContent-Length: %d\r\n\r\n"
                                    .formatted(name, body.length)
                                    .getBytes(UTF_8));
            socket.getOutputStream().write(body, 0, body.length - 1);
        }
        for (Socket socket : slow) {
            try (socket) {
                socket.getOutputStream().write(0);
                assertThat(new String(socket.getInputStream().readNBytes(12), UTF_8))
                        .isEqualTo("HTTP/1.1 200");
            }
        }
        assertThat(Shared.CLIENT.spool(name).show().bytes()).isEqualTo(6L * body.length);
    }
}
