package io.waybill.ops.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.OutputStream;
import java.math.BigDecimal;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/**
 * A user's command that may run only for as long as it has been allowed.
 *
 * <p>It has a process group of its own. A guard process kills that group when the time is up or its input closes, so the
 * command also ends in time if this program is frozen or killed.
 */
public final class Tether {
    /** It reads the group's id, and then each allowance in seconds. */
    private static final String GUARD = """
            trap '' HUP INT TERM
            read -r group || exit
            while read -r seconds; do
                former=$timer
                (sleep "$seconds" && kill -s KILL -- "-$group") &
                timer=$!
                [ -z "$former" ] || { kill -s KILL "$former"; wait "$former"; }
            done
            kill -s KILL -- "-$group" 0
            """;

    /** For a command whose user has stopped it. */
    private static final Duration FAREWELL = Duration.ofSeconds(10);

    private final Process guard;
    private final Shell.Run run;
    private final CompletableFuture<Void> withdrawn = new CompletableFuture<>();
    private volatile long askAt;
    private volatile long killAt;

    public Tether(List<String> words, Map<String, String> variables, Duration allowance) throws IOException {
        ProcessBuilder watching = new ProcessBuilder("setsid", "/bin/sh", "-c", GUARD)
                .redirectOutput(ProcessBuilder.Redirect.DISCARD)
                .redirectError(ProcessBuilder.Redirect.DISCARD);
        watching.environment().remove("timer");
        long start = System.nanoTime();
        guard = watching.start();
        try {
            run = new Shell(Stream.concat(Stream.of("setsid", "--"), words.stream())
                            .toList())
                    .startInPlace(variables);
        } catch (IOException e) {
            guard.destroyForcibly();
            throw e;
        }
        tell(String.valueOf(run.process().pid()));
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
        dismissGuard();
        guard.onExit().join();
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
        tell(BigDecimal.valueOf(Math.max(allowance.toMillis(), 0), 3).toPlainString());
    }

    private void tell(String line) {
        try {
            OutputStream input = guard.getOutputStream();
            input.write((line + "\n").getBytes(UTF_8));
            input.flush();
        } catch (IOException unguarded) {
            withdraw();
        }
    }

    private synchronized void dismissGuard() {
        try {
            guard.getOutputStream().close();
        } catch (IOException gone) {
            guard.destroyForcibly();
        }
    }
}
