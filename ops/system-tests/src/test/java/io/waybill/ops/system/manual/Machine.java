package io.waybill.ops.system.manual;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.ops.system.Cli;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/**
 * A throw-away copy of this machine, without Java: an overlay on its files, with processes and a loopback of its own.
 * Nothing that is done in it reaches the real one, and all of it ends with {@link #close}. It needs root.
 */
final class Machine implements AutoCloseable {
    private static final String SETUP = """
            mount -t tmpfs tmpfs "$0" && cd "$0" && mkdir changes work root
            mount -t overlay overlay -o lowerdir=/,upperdir=changes,workdir=work root
            mount --rbind /dev root/dev
            mount -t proc proc root/proc
            for hidden in run tmp usr/lib/jvm; do mkdir -p root/$hidden && mount -t tmpfs tmpfs root/$hidden; done
            ip link set lo up
            exec chroot root bash -c 'echo ready; read -r _'
            """;

    private final Process keeper;
    private final long first;
    private final List<Process> started = new ArrayList<>();

    Machine(Path emptyFolder) throws IOException {
        keeper = new ProcessBuilder(
                        "unshare",
                        "--mount",
                        "--net",
                        "--pid",
                        "--fork",
                        "--kill-child",
                        "sh",
                        "-ec",
                        SETUP,
                        emptyFolder.toString())
                .redirectErrorStream(true)
                .start();
        assertThat(keeper.inputReader(UTF_8).readLine()).isEqualTo("ready");
        first = keeper.children().findFirst().orElseThrow().pid();
    }

    /** How this process reaches a file of the machine. */
    Path outside(String path) {
        return Path.of("/proc/" + first + "/root" + path);
    }

    /** Runs a script that must succeed, and returns all that it has printed. */
    String run(String user, String script) throws IOException {
        Cli.Result result = Cli.finish(start(user, "timeout", "300", "bash", "-e", "-o", "pipefail", "-c", script));
        assertThat(result.status()).as("%s%n%s", script, result.out()).isZero();
        return result.out();
    }

    Process start(String user, String... command) throws IOException {
        List<String> entry = List.of(
                "nsenter",
                "--target",
                String.valueOf(first),
                "--mount",
                "--net",
                "--pid",
                "--root",
                "--wd",
                "setpriv",
                "--reuid",
                user,
                "--regid",
                user,
                "--init-groups");
        ProcessBuilder process = new ProcessBuilder(
                Stream.concat(entry.stream(), Stream.of(command)).toList());
        process.environment().clear();
        process.environment()
                .putAll(Map.of("PATH", "/usr/sbin:/usr/bin:/sbin:/bin", "HOME", "/home/" + user, "USER", user));
        started.add(process.redirectErrorStream(true).start());
        return started.get(started.size() - 1);
    }

    /** Those that have lost their parents have become children of the machine's first process. */
    void endPrograms() {
        Stream.concat(started.stream().map(Process::toHandle), keeper.children())
                .filter(ProcessHandle::isAlive)
                .flatMap(ProcessHandle::descendants)
                .toList()
                .forEach(ProcessHandle::destroyForcibly);
        started.clear();
    }

    @Override
    public void close() {
        keeper.destroyForcibly().onExit().join();
    }
}
