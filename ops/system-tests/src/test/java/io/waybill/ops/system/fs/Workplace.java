package io.waybill.ops.system.fs;

import static io.waybill.ops.system.Shared.CLI;
import static io.waybill.ops.system.Shared.NODE;
import static io.waybill.ops.system.Shared.freshName;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.ops.process.Launcher;
import io.waybill.ops.system.Cli;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** A test's own folder and fileset, with the agents, mounts and disks that it starts there. */
final class Workplace implements AutoCloseable {
    final String fileset = freshName();

    private final Path folder;
    private final Cli cli;
    private final List<Process> started = new ArrayList<>();

    Workplace(Path folder) {
        this(folder, CLI);
    }

    Workplace(Path folder, Cli cli) {
        this.folder = folder;
        this.cli = cli;
        cli.json("fs create %s", fileset);
    }

    Path path(String name) {
        return folder.resolve(name);
    }

    Process agent(String name) throws IOException {
        return keep(cli.serve("fs sync %s %s", fileset, path(name)));
    }

    Process mount(String more) throws IOException {
        return keep(cli.serve("fs mount %s %s --cache %s" + more, fileset, path("mount"), path("cache")));
    }

    Cli.Result once(String name, String more) {
        return cli.run("fs sync %s %s --once" + more, fileset, path(name));
    }

    void sync(String... names) {
        Stream.of(names).forEach(name -> once(name, " --json").json());
    }

    /** It stops at the first failure. There, {@code root} runs a command as root, and git has an author and a fixed time. */
    String shell(String script) throws IOException {
        return shell(folder, script);
    }

    static String shell(Path folder, String script) throws IOException {
        ProcessBuilder shell = new ProcessBuilder(
                        "sh", "-ec", "root() { if [ $(id -u) = 0 ]; then \"$@\"; else sudo -n \"$@\"; fi; }\n" + script)
                .directory(folder.toFile());
        for (String role : List.of("GIT_AUTHOR_", "GIT_COMMITTER_")) {
            shell.environment()
                    .putAll(Map.of(
                            role + "NAME",
                            "test",
                            role + "EMAIL",
                            "test@localhost",
                            role + "DATE",
                            "2001-02-03T04:05:06Z"));
        }
        Cli.Result result = Cli.finish(shell.start());
        assertThat(result.status()).as(result.err()).isZero();
        return result.out();
    }

    @Override
    public void close() {
        started.forEach(Process::destroy);
        started.forEach(process -> process.onExit().join());
    }

    /** A mount whose C library speaks that language. */
    Process mountIn(String language) throws IOException {
        ProcessBuilder command = Launcher.command(Cli.words(
                        "fs mount %s %s --cache %s --server %s", fileset, path("mount"), path("cache"), NODE.url()))
                .redirectErrorStream(true);
        command.environment().putAll(Map.of("LANGUAGE", language, "LC_ALL", "C.UTF-8"));
        Process process = keep(command.start());
        assertThat(process.inputReader(UTF_8).readLine()).startsWith("ready");
        return process;
    }

    private Process keep(Process process) {
        started.add(process);
        return process;
    }
}
