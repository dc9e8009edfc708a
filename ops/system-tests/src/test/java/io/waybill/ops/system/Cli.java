package io.waybill.ops.system;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.client.Fields;
import io.waybill.ops.cli.Main;
import io.waybill.ops.cli.session.CliConsole;
import io.waybill.ops.process.Launcher;
import io.waybill.ops.process.NodeProcess;
import java.io.BufferedReader;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.PrintStream;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** Runs the real command line against a node, in this process. */
public final class Cli {
    public record Result(int status, String out, String err) {
        public List<Fields> json() {
            assertThat(status).as(err).isZero();
            return out.lines().map(Cli::parse).toList();
        }

        public void refused(int expectedStatus, String error) {
            assertThat(err).contains(error).doesNotContain("\tat ");
            assertThat(status).as(err).isEqualTo(expectedStatus);
        }
    }

    private final String server;

    public Cli(NodeProcess node) {
        server = node.url().toString();
    }

    public static Fields parse(String line) {
        byte[] bytes = line.getBytes(UTF_8);
        try {
            return Fields.parse(bytes);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Splits the words at spaces. Each %s is the next value, as one word whatever it holds. */
    public static List<String> words(String words, Object... values) {
        Iterator<Object> next = List.of(values).iterator();
        return Stream.of(words.split(" ", -1))
                .map(word ->
                        word.contains("%s") ? word.replace("%s", next.next().toString()) : word)
                .toList();
    }

    public Result run(String words, Object... values) {
        return feed("", words, values);
    }

    /** Runs a command that must succeed, with --json. */
    public List<Fields> json(String words, Object... values) {
        return run(words + " --json", values).json();
    }

    public Fields one(String words, Object... values) {
        List<Fields> lines = json(words, values);
        assertThat(lines).hasSize(1);
        return lines.get(0);
    }

    public Result feed(String stdin, String words, Object... values) {
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        ByteArrayOutputStream err = new ByteArrayOutputStream();
        CliConsole console = new CliConsole(
                new ByteArrayInputStream(stdin.getBytes(UTF_8)),
                new PrintStream(out, true, UTF_8),
                new PrintStream(err, true, UTF_8),
                Map.of("WAYBILL_SERVER", server));
        int status = Main.run(console, words(words, values).toArray(String[]::new));
        return new Result(status, out.toString(UTF_8), err.toString(UTF_8));
    }

    /** Starts the command in a process of its own. */
    public Process start(String words, Object... values) throws IOException {
        ProcessBuilder command = Launcher.command(words(words, values));
        command.environment().put("WAYBILL_SERVER", server);
        return command.start();
    }

    /** Starts a command that keeps running, and returns when it is ready. */
    public Process serve(String words, Object... values) throws IOException {
        ProcessBuilder command = Launcher.command(words(words, values)).redirectErrorStream(true);
        command.environment().put("WAYBILL_SERVER", server);
        Process process = command.start();
        Runtime.getRuntime().addShutdownHook(new Thread(process::destroyForcibly));
        List<String> said = new ArrayList<>();
        BufferedReader output = process.inputReader(UTF_8);
        for (String line = output.readLine(); line != null; line = output.readLine()) {
            if (line.startsWith("ready")) {
                return process;
            }
            said.add(line);
        }
        throw new AssertionError("it did not get ready: " + said);
    }

    /** Runs an outside program that must succeed, and returns what it has printed. */
    public static String tool(String words, Object... values) throws IOException {
        Result result = finish(new ProcessBuilder(words(words, values)).start());
        assertThat(result.status()).as(result.err()).isZero();
        return result.out();
    }

    public static Result finish(Process process) throws IOException {
        String out = new String(process.getInputStream().readAllBytes(), UTF_8);
        String err = new String(process.getErrorStream().readAllBytes(), UTF_8);
        return new Result(process.onExit().join().exitValue(), out, err);
    }
}
