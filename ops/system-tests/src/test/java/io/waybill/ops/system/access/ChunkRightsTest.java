package io.waybill.ops.system.access;

import static io.waybill.ops.system.Secured.SECRET;
import static io.waybill.ops.system.Secured.as;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.avro.ChunkRef;
import io.waybill.client.Content;
import io.waybill.client.SharedPackage;
import io.waybill.client.Waybill;
import io.waybill.client.internal.TlsTrust;
import io.waybill.eventlog.chunks.ChunkRepository;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.intermezzo.cache.NodeConnection;
import io.waybill.intermezzo.cache.RemoteFileset;
import io.waybill.ops.system.Inbox;
import io.waybill.ops.system.Secured;
import io.waybill.replica.internal.HttpReplicaSource;
import java.io.IOException;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ChunkRightsTest {
    @TempDir
    Path folder;

    private static ChunkRepository repositoryOf(String token) {
        return new HttpReplicaSource(Secured.client(token).api()).repository();
    }

    private Path holding(String name, byte[] content) throws IOException {
        return Files.write(Files.createDirectories(folder.resolve(name)).resolve("file"), content)
                .getParent();
    }

    private void ship(String token, String pkg, byte[] content) throws IOException {
        as(token, "pkg ship %s --key k --from %s", pkg, holding("shipped", content))
                .json();
    }

    @Test
    void aDigestGivesNoWayToAnotherPackagesContent() throws IOException {
        byte[] wages = Inbox.noise(3001);
        byte[] old = Inbox.noise(3002);
        for (String dir : List.of("wages", "charts")) {
            as(SECRET, "pkg mkdir %s", dir).json();
        }
        as(SECRET, "pkg create wages/p --key k").json();
        ship(SECRET, "wages/p", wages);
        String mate = Secured.token("mate", "write:pkg:charts/");
        as(mate, "pkg create charts/p --key k").json();
        ship(mate, "charts/p", old);
        ship(mate, "charts/p", Inbox.noise(3003));

        List<ChunkRef> foreign = List.of(Chunks.refOf(wages));
        assertThatThrownBy(() -> repositoryOf(mate).read(foreign)).hasMessageContaining("MissingChunk");
        assertThat(repositoryOf(mate).missing(foreign)).isEqualTo(foreign);
        try (Waybill root = Secured.client(SECRET);
                Waybill client = Secured.client(mate)) {
            Content stolen = root.packages().named("wages/p").entry().content().orElseThrow();
            SharedPackage own = client.packages().named("charts/p");
            assertThatThrownBy(() -> own.prepare("k", stolen)).hasMessageContaining("MissingChunk");
            assertThatThrownBy(() -> own.commit(own.assignVersion("k"), stolen)).hasMessageContaining("MissingChunk");
        }

        String cadet = Secured.token("cadet", "read:pkg:charts/");
        as(cadet, "pkg get charts/p --no-lock --version 2 --to %s", folder.resolve("got"))
                .json();
        assertThat(folder.resolve("got/file")).hasBinaryContent(old);
        ship(mate, "charts/p", wages);
        assertThat(repositoryOf(cadet).read(foreign))
                .as("once somebody who has the bytes has shipped them")
                .containsExactly(wages);
    }

    @Test
    void norToAnotherFilesetsOrServices() throws IOException {
        byte[] letter = Inbox.noise(3004);
        byte[] menu = Inbox.noise(3005);
        for (String fileset : List.of("letters", "menus")) {
            as(SECRET, "fs create %s", fileset).json();
            as(SECRET, "fs sync %s %s --once", fileset, holding(fileset, fileset.equals("menus") ? menu : letter))
                    .json();
        }
        List<ChunkRef> foreign = List.of(Chunks.refOf(letter));
        assertThatThrownBy(
                        () -> repositoryOf(Secured.token("packer", "admin:pkg")).read(foreign))
                .hasMessageContaining("MissingChunk");

        String cook = Secured.token("cook", "write:fs:menus");
        RemoteFileset remote = new RemoteFileset(
                "menus",
                () -> TlsTrust.secure(
                        TlsTrust.in(Secured.CA),
                        new Socket(Secured.URL.getHost(), Secured.NODE.folders().getPort()),
                        Secured.URL.getHost()),
                cook);
        try (NodeConnection connection = NodeConnection.visit(remote)) {
            assertThat(connection.read(List.of(Chunks.refOf(menu)))).containsExactly(menu);
            assertThatThrownBy(() -> connection.read(foreign)).hasMessageContaining("MissingChunk");
            as(cook, "fs sync menus %s --once", holding("galley", letter)).json();
            assertThat(connection.read(foreign)).containsExactly(letter);
        }
    }
}
