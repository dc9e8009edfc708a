package io.waybill.ops.cli.demo;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.PrintStream;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;

/** A command of the demo that keeps running. What it prints is shown under its label, when the tour asks for it. */
final class Terminal {
    private static final int PATIENCE_SECONDS = 60;

    private final String label;
    private final Process process;
    private final PrintStream out;

    Terminal(String label, Process process, PrintStream out) {
        this.label = label;
        this.process = process;
        this.out = out;
    }

    /** Shows its lines, up to the first that has that text. */
    void showUntil(String text) throws IOException {
        CompletableFuture<Void> tooSlow =
                new CompletableFuture<Void>().completeOnTimeout(null, PATIENCE_SECONDS, TimeUnit.SECONDS);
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
