package io.waybill.ops;

import static io.waybill.ops.Shared.CLI;
import static io.waybill.ops.Shared.freshName;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Real tools on a real mount. */
@Tag("interop")
class MountTest {
    @TempDir
    Path parent;

    private final String name = freshName();
    private final List<Process> started = new ArrayList<>();

    @AfterEach
    void unmount() {
        started.forEach(Process::destroy);
        started.forEach(process -> process.onExit().join());
    }

    @Test
    void gitTarCpAndACompilerWorkAndAFolderGetsTheResult() throws IOException {
        CLI.json("fs create %s", name);
        Path folder = Trees.sample(parent.resolve("folder"));
        started.add(CLI.serve("fs sync %s %s", name, folder));
        mount("");
        assertThat(shell("ls -lR mount")).contains("3000000");
        assertThat(shell("find cache -path '*/data/*'")).isEmpty();
        shell("""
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
        Trees.awaitSame(folder, parent.resolve("mount"));
        assertThat(
                        shell(
                                "cd folder/work; git fsck --strict; git status --short; source/main; date -r source/main.c +%F"))
                .isEqualTo("2001-02-03\n");
    }

    @Test
    void cachedFilesWorkOfflineAndAKillLosesNothing() throws IOException {
        CLI.json("fs create %s", name);
        Path folder = parent.resolve("folder");
        Trees.write(folder, "cached", "first\n");
        Trees.write(folder, "far", "not fetched");
        CLI.json("fs sync %s %s --once", name, folder);
        Process online = mount("");
        shell("cat mount/cached");
        online.destroyForcibly().onExit().join();
        String nowhere = " --server http://127.0.0.1:" + NodeProcess.freePorts();
        Process offline = mount(nowhere);
        assertThat(shell("echo second >> mount/cached; cat mount/cached; ! cat mount/far 2>&1"))
                .startsWith("first\nsecond\n")
                .contains("Host is down");
        offline.destroyForcibly().onExit().join();
        CLI.json("fs configure %s --strict", name);
        online = mount("");
        CLI.json("fs sync %s %s --once", name, folder);
        assertThat(folder.resolve("cached")).hasContent("first\nsecond\n");
        shell("fusermount -u mount");
        assertThat(online.onExit().join().exitValue()).isZero();
        mount(nowhere);
        assertThat(shell("! touch mount/new 2>&1")).contains("Read-only file system");
    }

    private Process mount(String more) throws IOException {
        Process process =
                CLI.serve("fs mount %s %s --cache %s" + more, name, parent.resolve("mount"), parent.resolve("cache"));
        started.add(process);
        return process;
    }

    private String shell(String script) throws IOException {
        Cli.Result result = Cli.finish(new ProcessBuilder("sh", "-ec", script)
                .directory(parent.toFile())
                .start());
        assertThat(result.status()).as(result.err()).isZero();
        return result.out();
    }
}
