package io.waybill.ops.cli.demo;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.eventlog.base.Futures;
import io.waybill.ops.cli.session.CliConsole;
import io.waybill.ops.cli.shell.ShellRunner;
import io.waybill.ops.process.Launcher;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import java.io.ByteArrayOutputStream;
import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.io.PrintStream;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.function.ToIntBiFunction;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Prints the demo's commands as a user would type them, and runs them. */
final class DemoRunner {
    private static final int POLLS = 600;

    private final PrintStream out;
    private final NodePlayground playground;
    private final ToIntBiFunction<CliConsole, String[]> commandLine;

    DemoRunner(PrintStream out, NodePlayground playground, ToIntBiFunction<CliConsole, String[]> commandLine) {
        this.commandLine = commandLine;
        this.out = out;
        this.playground = playground;
    }

    /** Returns a path in the demo's temporary folder. That folder is left out when a command is printed. */
    String path(String name) {
        return playground.folder().resolve(name).toString();
    }

    void say(String sentence) {
        out.println();
        out.println("# " + sentence);
        out.flush();
    }

    void start(NodeProcess... nodes) {
        Stream.of(nodes).forEach(node -> show(nameOf(node), node.arguments()));
        NodeProcess.startAll(List.of(nodes));
        Stream.of(nodes).forEach(node -> out.println("ready " + node.url()));
    }

    void run(NodeProcess node, String... arguments) throws IOException {
        run(node, 0, arguments);
    }

    void run(NodeProcess node, int expectedStatus, String... arguments) throws IOException {
        show(nameOf(node), List.of(arguments));
        if (execute(node, out, arguments) != expectedStatus) {
            throw new IOException("that step of the demo failed");
        }
    }

    /** Starts a command that keeps running, in a terminal of its own, and returns when it is ready. */
    DemoTerminal open(NodeProcess node, String label, String... arguments) throws IOException {
        show(label, List.of(arguments));
        ProcessBuilder command = Launcher.command(List.of(arguments)).redirectErrorStream(true);
        command.directory(playground.folder().toFile())
                .environment()
                .put("WAYBILL_SERVER", node.url().toString());
        DemoTerminal terminal = new DemoTerminal(label, playground.start(command), out);
        terminal.showUntil("ready");
        return terminal;
    }

    /** Runs a shell command in the demo's temporary folder. */
    void shell(String line) throws IOException {
        out.println("$ " + line);
        Process process = playground.start(ShellRunner.command(line, Map.of())
                .directory(playground.folder().toFile())
                .redirectErrorStream(true));
        process.getInputStream().transferTo(out);
        out.flush();
        if (process.onExit().join().exitValue() != 0) {
            throw new IOException("that step of the demo failed");
        }
    }

    /** Repeats a command silently until its output has that text, and then runs it visibly. */
    void await(NodeProcess node, String text, String... arguments) throws IOException {
        for (int poll = 0; poll < POLLS; poll++) {
            ByteArrayOutputStream said = new ByteArrayOutputStream();
            if (execute(node, new PrintStream(said, true, UTF_8), arguments) == 0
                    && said.toString(UTF_8).contains(text)) {
                run(node, arguments);
                return;
            }
            Futures.delay(Duration.ofMillis(100)).join();
        }
        throw new IOException("waybill " + String.join(" ", arguments) + " never showed " + text);
    }

    private int execute(NodeProcess node, PrintStream to, String... arguments) {
        return commandLine.applyAsInt(
                new CliConsole(
                        InputStream.nullInputStream(),
                        to,
                        to,
                        Map.of("WAYBILL_SERVER", node.url().toString())),
                arguments);
    }

    private static String nameOf(NodeProcess node) {
        return String.valueOf(node.data().getFileName());
    }

    private void show(String prompt, List<String> arguments) {
        String folder = playground.folder() + File.separator;
        out.println(prompt + "$ waybill "
                + arguments.stream()
                        .map(word -> word.replace(folder, ""))
                        .map(word -> word.contains(" ") ? "'" + word + "'" : word)
                        .collect(Collectors.joining(" ")));
        out.flush();
    }
}
