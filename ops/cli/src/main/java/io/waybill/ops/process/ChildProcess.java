package io.waybill.ops.process;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.runAsync;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.Collection;
import java.util.Map;
import java.util.StringJoiner;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.function.LongConsumer;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** A child process that prints a line starting with {@code ready}. It can be started again once it has ended. */
public final class ChildProcess {
    private static final Duration TIMEOUT = Duration.ofMinutes(5);

    private final Supplier<ProcessBuilder> command;
    private final Map<String, String> environment = new ConcurrentHashMap<>();
    private volatile LongConsumer afterRun = pid -> {};
    private volatile @Nullable Process process;
    private boolean retired;

    public ChildProcess(Supplier<ProcessBuilder> command) {
        this.command = command;
    }

    /** Sets an environment variable for later starts. */
    public ChildProcess with(String variable, String value) {
        environment.put(variable, value);
        return this;
    }

    /** Adds JVM options for later starts, whichever launcher runs the JVM. */
    public void withJavaOptions(String... options) {
        for (String option : options) {
            environment.merge("JDK_JAVA_OPTIONS", '"' + option + '"', (given, more) -> given + " " + more);
        }
    }

    /** Sets an action that gets the pid after each kill or stop, to clean up what the process left. */
    public void afterEachRun(LongConsumer action) {
        afterRun = action;
    }

    private synchronized Process launch() throws IOException {
        if (retired) {
            throw new IOException("the process has been ended for good");
        }
        ProcessBuilder builder = command.get().redirectErrorStream(true);
        builder.environment().putAll(environment);
        Process child = builder.start();
        process = child;
        return child;
    }

    /** Starts the process, waits until it is ready, and returns what it has printed until then. */
    public String start() throws IOException {
        Process child = launch();
        CompletableFuture<Void> tooSlow =
                new CompletableFuture<Void>().completeOnTimeout(null, TIMEOUT.toSeconds(), TimeUnit.SECONDS);
        tooSlow.thenRun(child::destroyForcibly);
        BufferedReader output = child.inputReader(UTF_8);
        StringJoiner said = new StringJoiner("\n");
        for (String line = output.readLine(); line != null; line = output.readLine()) {
            if (line.startsWith("ready")) {
                tooSlow.cancel(false);
                return said.toString();
            }
            said.add(line);
        }
        child.onExit().join();
        throw new IOException("the process did not start: " + said);
    }

    public static void startAll(Collection<ChildProcess> children) {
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

    /** Waits for the process to end, and returns its exit code and what it printed after it was ready. */
    public String exitReport() {
        Process child = requireNonNull(process);
        String said = child.inputReader(UTF_8).lines().collect(Collectors.joining("\n"));
        return "with exit code %d: %s".formatted(child.onExit().join().exitValue(), said);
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
        Process ended = requireNonNull(process)
                .onExit()
                .orTimeout(TIMEOUT.toSeconds(), TimeUnit.SECONDS)
                .join();
        afterRun.accept(ended.pid());
        return ended.exitValue();
    }

    /** Sends SIGKILL, and waits until the process has gone. */
    public void kill() {
        Process child = process;
        if (child != null) {
            child.destroyForcibly().onExit().join();
            afterRun.accept(child.pid());
        }
    }

    /** Kills the process and prevents later starts, even if another thread is about to start it. */
    public synchronized void retire() {
        retired = true;
        kill();
    }
}
