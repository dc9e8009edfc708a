package io.waybill.ops.process;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.runAsync;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.Collection;
import java.util.StringJoiner;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** A child process that prints a line starting with {@code ready}. It can be started again once it has ended. */
public final class Child {
    private static final Duration PATIENCE = Duration.ofMinutes(5);

    private final Supplier<ProcessBuilder> command;
    private volatile @Nullable Process process;

    Child(Supplier<ProcessBuilder> command) {
        this.command = command;
    }

    /** Returns when it is ready. */
    public void start() throws IOException {
        Process child = command.get().redirectErrorStream(true).start();
        process = child;
        CompletableFuture<Void> tooSlow =
                new CompletableFuture<Void>().completeOnTimeout(null, PATIENCE.toSeconds(), TimeUnit.SECONDS);
        tooSlow.thenRun(child::destroyForcibly);
        BufferedReader output = child.inputReader(UTF_8);
        StringJoiner said = new StringJoiner("\n");
        for (String line = output.readLine(); line != null; line = output.readLine()) {
            if (line.startsWith("ready")) {
                tooSlow.cancel(false);
                return;
            }
            said.add(line);
        }
        child.onExit().join();
        throw new IOException("the process did not start: " + said);
    }

    static void startAll(Collection<Child> children) {
        children.stream()
                .map(child -> runAsync(
                        () -> {
                            try {
                                child.start();
                            } catch (IOException e) {
                                throw new UncheckedIOException(e);
                            }
                        },
                        task -> new Thread(task).start()))
                .toList()
                .forEach(CompletableFuture::join);
    }

    public ProcessHandle handle() {
        return requireNonNull(process).toHandle();
    }

    /** What it printed after it was ready. It waits for the process to end. */
    public String lastWords() {
        return requireNonNull(process).inputReader(UTF_8).lines().collect(Collectors.joining("\n"));
    }

    /** Sends SIGSTOP or SIGCONT, for which Java has no call. */
    public void setPaused(boolean paused) throws IOException {
        String kill = "kill -%s %d".formatted(paused ? "STOP" : "CONT", handle().pid());
        if (new ProcessBuilder("sh", "-c", kill).start().onExit().join().exitValue() != 0) {
            throw new IOException(kill + " failed");
        }
    }

    /** Sends SIGTERM, and returns the exit code. */
    public int stop() {
        handle().destroy();
        return requireNonNull(process)
                .onExit()
                .orTimeout(PATIENCE.toSeconds(), TimeUnit.SECONDS)
                .join()
                .exitValue();
    }

    /** Sends SIGKILL, and waits until the process has gone. */
    public void kill() {
        Process child = process;
        if (child != null) {
            child.destroyForcibly().onExit().join();
        }
    }
}
