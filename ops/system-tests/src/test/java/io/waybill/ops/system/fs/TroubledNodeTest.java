package io.waybill.ops.system.fs;

import static io.waybill.ops.system.Shared.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Shared;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Folders and WebDAV on a node that is full or silent. It mounts a tmpfs, as root or through sudo. */
@Tag("interop")
class TroubledNodeTest {
    @TempDir
    static Path home;

    private static NodeProcess node;

    @BeforeAll
    static void start() throws IOException {
        Workplace.shell(home, "mkdir disk; root mount -t tmpfs -o size=240m,uid=$(id -u) tmpfs disk");
        node = new NodeProcess(home.resolve("disk/data"), NodeProcess.freePorts()).start();
    }

    @AfterAll
    static void stop() throws IOException {
        try {
            node.close();
        } finally {
            Workplace.shell(home, "root umount -l disk");
        }
    }

    @Test
    void aReaderThatWaitsForASilentNodeCanBeKilled(@TempDir Path folder) throws IOException {
        try (Workplace place = new Workplace(folder, new Cli(node))) {
            place.shell("mkdir a; echo text > a/far");
            place.sync("a");
            place.mount("");
            Shared.signal("STOP", node.handle().pid());
            try {
                Process reader =
                        new ProcessBuilder("cat", place.path("mount/far").toString()).start();
                eventually(() -> assertThat(place.shell("find cache -path '*/fetching/*'"))
                        .isNotEmpty());
                reader.destroyForcibly();
                // Without the interrupt, it would end only when the mount gives the connection up, after 30 s.
                assertThat(reader.onExit()).succeedsWithin(Duration.ofSeconds(20));
            } finally {
                Shared.signal("CONT", node.handle().pid());
            }
            assertThat(place.shell("cat mount/far")).isEqualTo("text\n");
        }
    }

    @Test
    void everyWayOfDeletingAndFetchingWorksOnAFullDisk(@TempDir Path folder) throws IOException {
        try (Workplace place = new Workplace(folder, new Cli(node))) {
            String prelude = "export no_proxy=127.0.0.1; dav=%s/dav/%s\n".formatted(node.url(), place.fileset);
            place.shell("mkdir a; for name in by-dav by-folder by-mount kept; do echo $name > a/$name; done");
            place.sync("a", "b");
            place.shell("echo news > a/news");
            place.sync("a");
            Workplace.shell(home, "fallocate -l $(( $(df -B1 --output=avail disk | tail -1) - 80000000 )) disk/filler");

            assertThat(place.shell(prelude + """
                    ask() { curl -s -o /dev/null -w '%{http_code} ' "$@"; }
                    ask -T a/news -H 'Expect: 100-continue' $dav/kept
                    ask -X DELETE $dav/kept
                    token=$(curl -sSf -X LOCK -D - -o /dev/null $dav/by-dav \\
                        -d '<lockinfo xmlns="DAV:"><lockscope><exclusive/></lockscope><locktype><write/></locktype></lockinfo>' | grep -o '<opaque.*>')
                    ask -X DELETE -H "If: ($token)" $dav/by-dav
                    ask -X UNLOCK -H "Lock-Token: $token" $dav/by-dav
                    curl -sSf $dav/kept
                    """)).isEqualTo("507 409 204 204 kept\n");

            place.shell("echo upload > b/upload; rm b/by-folder");
            place.once("b", "").refused(3, "DiskFull");
            assertThat(place.shell("ls b")).isEqualTo("by-mount\nkept\nnews\nupload\n");

            place.mount("");
            assertThat(place.shell("echo draft > mount/draft; rm mount/by-mount; cat mount/news"))
                    .isEqualTo("news\n");
            eventually(() -> {
                place.sync("a");
                assertThat(place.shell("ls a")).isEqualTo("kept\nnews\n");
            });

            Workplace.shell(home, "rm disk/filler");
            eventually(() -> {
                place.sync("b");
                assertThat(place.shell("ls b")).isEqualTo("draft\nkept\nnews\nupload\n");
            });
        }
    }
}
