package io.waybill.ops.lab.measure;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.client.Fields;
import io.waybill.ops.process.Launcher;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.util.Map;
import java.util.stream.Stream;

/** A command that has run to its end, successfully. */
public record CommandRun(double seconds, String output) {
    public static CommandRun of(ProcessBuilder command) throws IOException {
        long start = System.nanoTime();
        Process process = command.redirectErrorStream(true).start();
        String output = new String(process.getInputStream().readAllBytes(), UTF_8);
        if (process.onExit().join().exitValue() != 0) {
            throw new IOException(String.join(" ", command.command()) + " failed: " + output);
        }
        return new CommandRun((double) (System.nanoTime() - start) / 1e9, output);
    }

    /** Builds a {@code waybill} command for that node, with a heap of 256 MiB. */
    public static ProcessBuilder command(NodeProcess node, Object... arguments) {
        ProcessBuilder command =
                Launcher.command(Stream.of(arguments).map(String::valueOf).toList());
        command.environment().putAll(Map.of("WAYBILL_SERVER", node.url().toString(), "WAYBILL_JAVA_OPTS", "-Xmx256m"));
        return command;
    }

    public static CommandRun waybill(NodeProcess node, Object... arguments) throws IOException {
        return of(command(node, arguments));
    }

    public static CommandRun peer(Object... words) throws IOException {
        return of(program(words));
    }

    public long number(String field) throws IOException {
        byte[] json = output.getBytes(UTF_8);
        return Fields.parse(json).number(field);
    }

    public static ProcessBuilder program(Object... words) {
        return new ProcessBuilder(Stream.of(words).map(String::valueOf).toArray(String[]::new));
    }
}
