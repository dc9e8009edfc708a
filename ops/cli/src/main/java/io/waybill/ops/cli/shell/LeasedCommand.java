package io.waybill.ops.cli.shell;

import java.io.IOException;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;

/**
 * Runs a user's command under a lease. Its {@link ShellRunner} kills the command when the lease ends, even if this
 * program is frozen or killed.
 */
public final class LeasedCommand {
    /** The time between SIGTERM and SIGKILL when the user stops the command. */
    private static final Duration STOP_GRACE = Duration.ofSeconds(10);

    private final ShellRunner shell;
    private final ShellRunner.Run run;
    private final CompletableFuture<Void> withdrawn = new CompletableFuture<>();
    private volatile long terminateAt;
    private volatile long killAt;

    public LeasedCommand(List<String> words, Map<String, String> variables, Duration allowance) throws IOException {
        long start = System.nanoTime();
        shell = new ShellRunner(words);
        try {
            run = shell.startInPlace(variables, allowance);
        } catch (IOException e) {
            shell.end();
            throw e;
        }
        setTimes(allowance.minusNanos(System.nanoTime() - start));
    }

    /** Renews the lease from now, unless it has lapsed. SIGTERM comes after three quarters of it, and SIGKILL at its end. */
    public synchronized void allow(Duration allowance) {
        if (!hasLapsed()) {
            setTimes(allowance);
        }
    }

    public void withdraw() {
        withdrawn.complete(null);
    }

    /**
     * Waits until the command and its children have ended, which {@code stop} forces. Returns the exit code, or empty
     * if the lease lapsed.
     */
    public OptionalInt await(CompletableFuture<?> stop) {
        CompletableFuture<Object> ended = CompletableFuture.anyOf(run.process().onExit(), stop, withdrawn);
        while (!hasLapsed() && !ended.isDone()) {
            ended.copy()
                    .completeOnTimeout(null, terminateAt - System.nanoTime(), TimeUnit.NANOSECONDS)
                    .join();
        }
        boolean lapsed = hasLapsed();
        run.end(
                lapsed
                        ? Collections.min(List.of(ShellRunner.GRACE, Duration.ofNanos(killAt - System.nanoTime())))
                        : stop.isDone() ? STOP_GRACE : ShellRunner.GRACE);
        withdraw();
        shell.end();
        int status = run.process().onExit().join().exitValue();
        return lapsed ? OptionalInt.empty() : OptionalInt.of(status);
    }

    private boolean hasLapsed() {
        return withdrawn.isDone() || System.nanoTime() - terminateAt >= 0;
    }

    private void setTimes(Duration allowance) {
        long now = System.nanoTime();
        terminateAt = now + allowance.toNanos() / 4 * 3;
        killAt = now + allowance.toNanos();
        try {
            run.killAfter(allowance);
        } catch (IOException unguarded) {
            withdraw();
        }
    }
}
