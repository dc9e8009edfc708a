package io.waybill.eventlog.net;

import static java.util.concurrent.CompletableFuture.failedFuture;
import static java.util.concurrent.CompletableFuture.runAsync;

import io.vertx.core.Context;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.file.FileSystemOptions;
import io.vertx.core.internal.net.NetSocketInternal;
import io.vertx.core.net.NetServer;
import io.vertx.core.net.NetSocket;
import io.vertx.core.net.SocketAddress;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Timers;
import java.net.BindException;
import java.time.Duration;
import java.time.Instant;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Wraps one event-loop thread of Vert.x. Code that runs on the loop needs no lock, and must not block. */
public final class EventLoop implements Timers {
    private static final Logger LOG = LoggerFactory.getLogger(EventLoop.class);

    private final Context context;
    private volatile boolean stopped;

    /** Blocks for a moment. Loops take the threads of Vert.x in turn. */
    public EventLoop(Vertx vertx) {
        CompletableFuture<Context> deployed = new CompletableFuture<>();
        vertx.deployVerticle(own -> {
            deployed.complete(own);
            return io.vertx.core.Future.succeededFuture();
        });
        context = Futures.await(deployed);
        context.exceptionHandler(bug -> LOG.error("A connector failed", bug));
    }

    /** Creates a Vert.x that writes no files of its own. */
    public static Vertx newVertx(int threads) {
        return Vertx.vertx(new VertxOptions()
                .setEventLoopPoolSize(threads)
                .setFileSystemOptions(new FileSystemOptions()
                        .setClassPathResolvingEnabled(false)
                        .setFileCachingEnabled(false)));
    }

    /** Closes a socket after its writes, or within seconds. A plain close waits for ever for a peer that does not read. */
    public static void hangUp(NetSocket socket) {
        socket.close();
        io.netty.channel.Channel channel =
                ((NetSocketInternal) socket).channelHandlerContext().channel();
        channel.eventLoop().schedule(() -> channel.unsafe().close(channel.voidPromise()), 5, TimeUnit.SECONDS);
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

    @Override
    public <T> CompletableFuture<T> submit(Supplier<CompletableFuture<T>> work) {
        return stopped
                ? failedFuture(new RejectedExecutionException("the node is stopping"))
                : Timers.super.submit(work);
    }

    @Override
    public Instant now() {
        return Instant.now();
    }

    @Override
    public long nanos() {
        return System.nanoTime();
    }

    @Override
    public Runnable after(Duration delay, Runnable work) {
        long timer = vertx().setTimer(Math.max(1, delay.toMillis()), fired -> runUnlessStopped(work));
        return () -> vertx().cancelTimer(timer);
    }

    /** Blocks until the server is bound. Its connections belong to this loop. */
    public void listen(NetServer server, Endpoint where) throws BindException {
        listen(server, SocketAddress.inetSocketAddress(where.port(), where.host()));
    }

    public void listen(NetServer server, SocketAddress where) throws BindException {
        try {
            Futures.await(submit(() -> server.listen(where).toCompletionStage().toCompletableFuture()));
        } catch (CompletionException e) {
            throw new BindException(where + " (" + Futures.unwrap(e).getMessage() + ")");
        }
    }

    /** Runs a last step, waits for it, and then accepts no more work. */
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
