package io.waybill.ops.system.fs;

import static io.waybill.ops.system.Shared.CLI;
import static io.waybill.ops.system.Shared.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Trees;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Real tools on a real mount. */
@Tag("interop")
class MountTest {

    private Workplace place;

    @BeforeEach
    void open(@TempDir Path folder) {
        place = new Workplace(folder);
    }

    @AfterEach
    void close() {
        place.close();
    }

    @Test
    void gitTarCpAndACompilerWorkAndAFolderGetsTheResult() throws IOException {
        Path folder = Trees.sample(place.path("folder"));
        place.agent("folder");
        place.mount("");
        assertThat(place.shell("ls -lR mount")).contains("3000000");
        assertThat(place.shell("find cache -path '*/data/*'")).isEmpty();
        place.shell("""
                cmp mount/large folder/large
                (exec 3<mount/large; rm mount/large; test "$(wc -c <&3)" = 3000000; test -z "$(ls -A mount | grep hidden)")
                echo one > folder/log
                timeout 60 sh -c 'until test -s mount/log; do :; done'
                echo two >> mount/log
                test "$(wc -l < mount/log)" = 2
                mkdir source mount/work
                echo 'int main(void) { return 0; }' > source/main.c
                printf 'main: main.c\\n\\tcc -o main main.c\\n' > source/Makefile
                ln source/main.c source/again.c
                touch -d 2001-02-03 source/main.c
                tar c source | tar x -C mount/work
                cp -a folder/bin folder/link mount/work
                cd mount/work
                make -C source
                source/main
                git init -q
                git add -A
                git -c user.name=test -c user.email=test@localhost commit -qm first
                git fsck --strict
                """);
        Trees.awaitSame(folder, place.path("mount"));
        assertThat(
                        place.shell(
                                "cd folder/work; git fsck --strict; git status --short; source/main; date -r source/main.c +%F"))
                .isEqualTo("2001-02-03\n");
    }

    @Test
    void cachedFilesWorkOfflineAndAKillLosesNothing() throws IOException {
        Path folder = place.path("folder");
        Trees.write(folder, "cached", "first\n");
        Trees.write(folder, "far", "not fetched");
        place.sync("folder");
        Process online = place.mount("");
        place.shell("cat mount/cached");
        online.destroyForcibly().onExit().join();
        String nowhere = " --server http://127.0.0.1:" + NodeProcess.freePorts();
        Process offline = place.mount(nowhere);
        assertThat(place.shell("echo second >> mount/cached; cat mount/cached; ! cat mount/far 2>&1"))
                .startsWith("first\nsecond\n")
                .contains("Host is down");
        offline.destroyForcibly().onExit().join();
        CLI.json("fs configure %s --strict", place.fileset);
        online = place.mount("");
        place.sync("folder");
        assertThat(folder.resolve("cached")).hasContent("first\nsecond\n");
        place.shell("fusermount -u mount");
        assertThat(online.onExit().join().exitValue()).isZero();
        place.mount(nowhere);
        assertThat(place.shell("! touch mount/new 2>&1")).contains("Read-only file system");
    }

    @Test
    void programsGiveTheSameResultsAsOnALocalDisk() throws IOException {
        place.mount("");
        Trees.sample(place.path("source"));
        String script = """
                git init -q one; cd one
                for n in 1 2 3; do echo $n > f$n; git add -A; git commit -qm $n; done
                cd ..; git clone -q one two; git -C two gc -q --prune=now; git -C two fsck --strict; git -C one fsck --strict
                git -C two rev-parse HEAD; git -C two status --short
                rsync -a ../source/ copy; echo "again: $(rsync -ai ../source/ copy)"
                ln copy/large copy/linked; chmod 500 copy/bin; mkdir untarred; tar c copy | tar xp -C untarred
                find untarred/copy -printf '%p %y %m %n %l\\n' | sort; chmod 700 copy/bin untarred/copy/bin
                printf 'out: in\\n\\tcp in out\\n' > Makefile; echo 1 > in; make -s; make -q; sleep 0.05; touch in; make
                chmod 640 in; vim.tiny -u NONE -es -c 'set backup backupcopy=no backupskip=' -c 's/1/2/' -c wq in; cat in in~; stat -c %a in
                sqlite3 db 'create table t(n); insert into t values(1); pragma journal_mode=wal;
                    with recursive c(n) as (select 2 union all select n + 1 from c where n < 5000) insert into t select n from c'
                sqlite3 db 'delete from t where n % 2; vacuum; select sum(n) from t; pragma integrity_check'
                """;
        assertThat(place.shell("cd mount\n" + script))
                .contains("again: \n", "\nok\n")
                .isEqualTo(place.shell("mkdir local; cd local\n" + script));
        eventually(() -> {
            place.sync("folder");
            assertThat(Trees.of(place.path("folder"))).isEqualTo(Trees.of(place.path("mount")));
        });
    }

    @Test
    void aDescriptorKeepsItsVersionWhileANewOneGetsTheNext() throws IOException {
        Path folder = place.path("folder");
        Trees.write(folder, "big", "o".repeat(4 << 20));
        place.sync("folder");
        place.mount("");
        try (InputStream old = new FileInputStream(place.path("mount/big").toFile())) {
            assertThat(old.read()).isEqualTo('o');
            Trees.write(folder, "big", "n".repeat(3 << 20));
            place.sync("folder");
            Trees.awaitSame(place.path("mount"), folder);
            assertThat(new String(old.readAllBytes(), UTF_8).equals("o".repeat((4 << 20) - 1)))
                    .isTrue();
        }
    }

    @ParameterizedTest
    @ValueSource(longs = {1, 2, 3})
    void randomCallsFareAsOnALocalDisk(long seed) throws IOException {
        place.mount("");
        try (RandomCalls mounted = new RandomCalls(place.path("mount"), seed);
                RandomCalls local = new RandomCalls(Files.createDirectory(place.path("local")), seed)) {
            for (int step = 0; step < 1500; step++) {
                assertThat(mounted.next()).as("step %d", step).isEqualTo(local.next());
                if (step % 10 == 0) {
                    assertThat(mounted.describe()).as("after step %d", step).isEqualTo(local.describe());
                }
            }
        }
        eventually(() -> {
            place.sync("folder");
            assertThat(Trees.of(place.path("folder"))).isEqualTo(Trees.of(place.path("local")));
        });
        assertThat(CLI.json("fs conflicts %s", place.fileset)).isEmpty();
    }

    @Test
    void errorsAreRecognisedInAnyLanguage() throws IOException {
        place.shell("mkdir cache; root mount -t tmpfs -o size=2m,uid=$(id -u) tmpfs cache");
        try {
            place.mountIn("de").destroyForcibly().onExit().join();
            place.mountIn("de");
            assertThat(place.shell("! LC_ALL=C dd if=/dev/urandom of=mount/large bs=1M count=3 2>&1"))
                    .contains("No space left");
        } finally {
            place.shell("root umount -l cache");
        }
    }
}
