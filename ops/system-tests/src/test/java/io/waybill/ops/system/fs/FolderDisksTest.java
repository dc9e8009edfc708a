package io.waybill.ops.system.fs;

import static io.waybill.ops.system.Shared.CLI;
import static io.waybill.ops.system.Shared.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.client.Fields;
import io.waybill.ops.system.Trees;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Synced folders on real disks that fill, come and go. */
@Tag("interop")
class FolderDisksTest {
    private Workplace place;

    @BeforeEach
    void open(@TempDir Path folder) {
        place = new Workplace(folder);
    }

    @AfterEach
    void close() throws IOException {
        place.close();
        place.shell(
                "findmnt -rno TARGET | grep \"^$(pwd -P)/\" | while read -r disk; do root umount -l \"$disk\"; done");
    }

    private void plug(String path) throws IOException {
        place.shell("mkdir -p %1$s; root mount -t tmpfs -o size=8m,mode=755,uid=$(id -u) tmpfs %1$s".formatted(path));
    }

    private List<Fields> replicas() {
        return CLI.one("fs show %s", place.fileset).list("replicas", Fields.class);
    }

    @Test
    void anotherDiskReceivesFilesFoldersAndHoles() throws IOException {
        place.shell(
                "mkdir -p a/photos a/trip/day; echo 1 > a/photos/one; echo 2 > a/trip/day/two; chmod 700 a/trip/day");
        place.shell("truncate -s 64M a/photos/image; echo end >> a/photos/image");
        plug("b/photos");
        place.sync("a", "b");
        place.shell("mv a/trip a/photos; mv a/photos/one a");
        place.sync("a", "b", "a");
        assertThat(Trees.of(place.path("b")))
                .containsKeys("one", "photos/image", "photos/trip/day/two")
                .hasSize(6)
                .isEqualTo(Trees.of(place.path("a")));
        assertThat(place.shell("ls -A b/photos; stat -c %a b/photos/trip/day")).isEqualTo("image\ntrip\n700\n");
    }

    @ParameterizedTest
    @ValueSource(strings = {"true", "rmdir a/photos"})
    void aDiskThatGoesDeletesNothingUntilSomebodySaysSo(String afterwards) throws IOException {
        plug("a/photos");
        place.shell("echo 1 > a/photos/one");
        place.sync("a", "b");
        place.shell("root umount a/photos; echo 2 > a/other; echo 3 > b/photos/three; " + afterwards);
        place.sync("b");
        place.once("a", "").refused(1, "DiskGone");
        place.sync("b");
        assertThat(Trees.of(place.path("b"))).containsKeys("photos/one", "other");
        assertThat(place.path("a/photos/three")).doesNotExist();

        place.once("a", " --allow-mass-delete --json").json();
        place.sync("b");
        assertThat(Trees.of(place.path("b"))).doesNotContainKey("photos/one").containsKey("photos/three");
    }

    @Test
    void anAgentOnAFullDiskSaysSoAndGoesOn() throws IOException {
        plug("disk");
        place.agent("disk/b");
        place.shell(
                "cat /dev/zero > disk/filler 2>/dev/null || true; mkdir a; for n in $(seq 200); do echo $n > a/f$n; done");
        place.sync("a");
        eventually(() -> assertThat(replicas())
                .anyMatch(replica ->
                        replica.list("troubles", String.class).toString().contains("disk")));
        assertThat(CLI.one("fs status %s", place.path("disk/b")).list("problems", String.class))
                .isNotEmpty();

        place.shell("rm disk/filler");
        Trees.awaitSame(place.path("disk/b"), place.path("a"));
        eventually(() -> assertThat(replicas())
                .allMatch(replica -> replica.list("troubles", String.class).isEmpty()));
    }

    @Test
    void anAgentWaitsForItsFolderAndNoticesAWriteThroughAMapping() throws IOException {
        Path table = Trees.write(place.path("a"), "table", "old");
        place.agent("a");
        place.shell("mv a away; touch away/stir");
        eventually(() -> assertThat(CLI.one("fs status %s", place.path("away")).flag("running"))
                .isFalse());
        place.shell("mv away a");
        eventually(() -> assertThat(CLI.json("fs log %s stir", place.fileset)).hasSize(1));

        try (FileChannel channel = FileChannel.open(table, StandardOpenOption.READ, StandardOpenOption.WRITE)) {
            channel.map(FileChannel.MapMode.READ_WRITE, 0, 3).put("new".getBytes(UTF_8));
        }
        eventually(() -> assertThat(CLI.json("fs log %s table", place.fileset)).hasSize(2));
    }
}
