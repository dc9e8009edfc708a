package io.waybill.intermezzo.mount;

import static java.util.Objects.requireNonNull;

import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Threads;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.function.Supplier;
import jnr.constants.platform.Errno;

/**
 * Lets a signal end a program's wait for the node. A request waits only before it changes anything, so it can fail
 * there with {@code EINTR}. The wait itself runs on another thread, since interrupting it would close files that others
 * share.
 */
final class FuseInterrupts {
    /** A wait that ends this soon after a signal is not cut short, since programs expect no {@code EINTR} from a disk. */
    private static final Duration GRACE = Duration.ofSeconds(1);

    private static final ThreadLocal<CompletableFuture<Boolean>> CURRENT = new ThreadLocal<>();
    private static final Executor WAITERS = Executors.newCachedThreadPool(Threads.named("fuse-wait"));

    /** Work that may wait for the node. It should stop early once the supplier says that it has been abandoned. */
    interface Wait<T> {
        T run(BooleanSupplier abandoned) throws IOException;
    }

    private final Map<Long, CompletableFuture<Boolean>> inFlight = new ConcurrentHashMap<>();

    /** Ties this thread's waits to a request, until {@link #end}. */
    void begin(long request) {
        CompletableFuture<Boolean> interrupted = new CompletableFuture<>();
        inFlight.put(request, interrupted);
        CURRENT.set(interrupted);
    }

    void end(long request) {
        inFlight.remove(request);
        CURRENT.remove();
    }

    /** Returns false if no such request has begun, or it has ended. */
    boolean interrupt(long request) {
        CompletableFuture<Boolean> interrupted = inFlight.get(request);
        if (interrupted != null) {
            interrupted.completeOnTimeout(true, GRACE.toMillis(), TimeUnit.MILLISECONDS);
        }
        return interrupted != null;
    }

    /** Runs interruptible work. If its result comes after the interrupt, {@code unwanted} gets it. */
    static <T> T await(Wait<T> wait, Consumer<T> unwanted) throws IOException {
        CompletableFuture<Boolean> interrupted = CURRENT.get();
        if (interrupted == null) {
            return wait.run(() -> false);
        }
        CompletableFuture<T> result = CompletableFuture.supplyAsync(
                () -> {
                    try {
                        return wait.run(interrupted::isDone);
                    } catch (IOException e) {
                        throw new UncheckedIOException(e);
                    }
                },
                WAITERS);
        CompletableFuture.anyOf(result, interrupted)
                .exceptionally(failure -> false)
                .join();
        if (interrupted.isDone()) {
            result.thenAccept(unwanted);
            throw new PosixException(Errno.EINTR);
        }
        try {
            return Futures.await(result);
        } catch (UncheckedIOException e) {
            throw requireNonNull(e.getCause());
        }
    }

    /** Runs interruptible work that touches no file, and leaves nothing to clean up. */
    static <T> T await(Supplier<T> wait) {
        try {
            return await(abandoned -> wait.get(), unwanted -> {});
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
