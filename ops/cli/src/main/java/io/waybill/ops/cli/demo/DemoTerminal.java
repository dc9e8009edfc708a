package io.waybill.ops.cli.demo;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.PrintStream;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;

/** A long-running command of the demo. Its output is shown under its label when the demo asks for it. */
final class DemoTerminal {
    private static final int TIMEOUT_SECONDS = 60;

    private final String label;
    private final Process process;
    private final PrintStream out;

    DemoTerminal(String label, Process process, PrintStream out) {
        this.label = label;
        this.process = process;
        this.out = out;
    }

    /** Shows the command's output, up to the first line that has that text. */
    void showUntil(String text) throws IOException {
        CompletableFuture<Void> tooSlow =
                new CompletableFuture<Void>().completeOnTimeout(null, TIMEOUT_SECONDS, TimeUnit.SECONDS);
        tooSlow.thenRun(process::destroyForcibly);
        BufferedReader lines = process.inputReader(UTF_8);
        for (String line = lines.readLine(); line != null; line = lines.readLine()) {
            out.println(label + ": " + line);
            out.flush();
            if (line.contains(text)) {
                tooSlow.cancel(false);
                return;
            }
        }
        throw new IOException(label + " never showed " + text);
    }

    void type(String line) throws IOException {
        out.println(label + "< " + line);
        out.flush();
        process.getOutputStream().write((line + "\n").getBytes(UTF_8));
        process.getOutputStream().flush();
    }

    void kill() {
        out.println("$ kill -9 " + process.pid());
        out.flush();
        process.destroyForcibly().onExit().join();
    }
}
