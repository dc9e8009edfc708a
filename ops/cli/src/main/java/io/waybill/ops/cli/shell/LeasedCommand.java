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
 * A user's command that may run only for as long as it has been allowed.
 *
 * <p>Its {@link Shell} kills it when the time is up, so it also ends in time if this program is frozen or killed.
 */
public final class LeasedCommand {
    /** For a command whose user has stopped it. */
    private static final Duration FAREWELL = Duration.ofSeconds(10);

    private final Shell shell;
    private final Shell.Run run;
    private final CompletableFuture<Void> withdrawn = new CompletableFuture<>();
    private volatile long askAt;
    private volatile long killAt;

    public LeasedCommand(List<String> words, Map<String, String> variables, Duration allowance) throws IOException {
        long start = System.nanoTime();
        shell = new Shell(words);
        try {
            run = shell.startInPlace(variables, allowance);
        } catch (IOException e) {
            shell.end();
            throw e;
        }
        setTimes(allowance.minusNanos(System.nanoTime() - start));
    }

    /** From now on. It gets SIGTERM after three quarters of that time, and is dead at its end. It is too late after the first. */
    public synchronized void allow(Duration allowance) {
        if (!hasLapsed()) {
            setTimes(allowance);
        }
    }

    /** Ends it without waiting for its time. */
    public void withdraw() {
        withdrawn.complete(null);
    }

    /**
     * Waits until it has ended, with all that it has started. Completing the future stops it. Gives its exit code, or none if
     * it was no longer allowed to run.
     */
    public OptionalInt await(CompletableFuture<?> stop) {
        CompletableFuture<Object> over = CompletableFuture.anyOf(run.process().onExit(), stop, withdrawn);
        while (!hasLapsed() && !over.isDone()) {
            over.copy()
                    .completeOnTimeout(null, askAt - System.nanoTime(), TimeUnit.NANOSECONDS)
                    .join();
        }
        boolean lapsed = hasLapsed();
        run.end(
                lapsed
                        ? Collections.min(List.of(Shell.GRACE, Duration.ofNanos(killAt - System.nanoTime())))
                        : stop.isDone() ? FAREWELL : Shell.GRACE);
        withdraw();
        shell.end();
        int status = run.process().onExit().join().exitValue();
        return lapsed ? OptionalInt.empty() : OptionalInt.of(status);
    }

    private boolean hasLapsed() {
        return withdrawn.isDone() || System.nanoTime() - askAt >= 0;
    }

    private void setTimes(Duration allowance) {
        long now = System.nanoTime();
        askAt = now + allowance.toNanos() / 4 * 3;
        killAt = now + allowance.toNanos();
        try {
            run.killAfter(allowance);
        } catch (IOException unguarded) {
            withdraw();
        }
    }
}
