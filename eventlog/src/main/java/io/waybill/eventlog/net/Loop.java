package io.waybill.eventlog.net;

import static java.util.concurrent.CompletableFuture.failedFuture;
import static java.util.concurrent.CompletableFuture.runAsync;
import static java.util.concurrent.CompletableFuture.supplyAsync;

import io.vertx.core.Context;
import io.vertx.core.Vertx;
import io.vertx.core.net.NetServer;
import io.waybill.eventlog.Futures;
import java.net.BindException;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One event-loop thread. All that a connector does on it needs no lock, and must not block. */
public final class Loop implements Executor {
    private static final Logger LOG = LoggerFactory.getLogger(Loop.class);

    private final Context context;
    private volatile boolean stopped;

    /** Blocks for a moment. Loops take the threads of Vert.x in turn. */
    public Loop(Vertx vertx) {
        CompletableFuture<Context> deployed = new CompletableFuture<>();
        vertx.deployVerticle(own -> {
            deployed.complete(own);
            return io.vertx.core.Future.succeededFuture();
        });
        context = Futures.await(deployed);
        context.exceptionHandler(bug -> LOG.error("A connector failed", bug));
    }

    public Vertx vertx() {
        return context.owner();
    }

    @Override
    public void execute(Runnable work) {
        if (!stopped) {
            context.runOnContext(running -> work.run());
        }
    }

    /** Starts work on the loop, from any thread. */
    public <T> CompletableFuture<T> submit(Supplier<CompletableFuture<T>> work) {
        return stopped
                ? failedFuture(new RejectedExecutionException("the node is stopping"))
                : supplyAsync(work, this).thenCompose(started -> started);
    }

    /** Call it on the loop. Returns what cancels the timer. */
    public Runnable after(Duration delay, Runnable work) {
        long timer = vertx().setTimer(Math.max(1, delay.toMillis()), fired -> runUnlessStopped(work));
        return () -> vertx().cancelTimer(timer);
    }

    /** Call it on the loop. Returns what cancels the timer. */
    public Runnable every(Duration period, Runnable work) {
        long timer = vertx().setPeriodic(period.toMillis(), fired -> runUnlessStopped(work));
        return () -> vertx().cancelTimer(timer);
    }

    /** Blocks until the server is bound. Its connections belong to this loop. */
    public void listen(NetServer server, Endpoint where) throws BindException {
        try {
            Futures.await(submit(() -> server.listen(where.port(), where.host())
                    .toCompletionStage()
                    .toCompletableFuture()));
        } catch (CompletionException e) {
            throw new BindException(where + " (" + Futures.unwrap(e).getMessage() + ")");
        }
    }

    /** Runs a last step, waits for it, and takes no more work. */
    public void stop(Runnable last) {
        runAsync(last, this).completeOnTimeout(null, 5, TimeUnit.SECONDS).join();
        stopped = true;
    }

    private void runUnlessStopped(Runnable work) {
        if (!stopped) {
            work.run();
        }
    }
}
