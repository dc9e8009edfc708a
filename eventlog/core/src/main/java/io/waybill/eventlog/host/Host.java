package io.waybill.eventlog.host;

import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Timers;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;

/** Gives a service's live code the log, threads and timers of its node. The engine implements it, and so does the test kit. */
public interface Host {
    /** Adds a service. None of its workers runs before the host has started. */
    Service add(Rulebook rules, Admission admission, List<Worker<?>> workers);

    /** Registers the handler for requests that the site's other nodes send to a name. Services' own names are taken. */
    void registerHandler(String name, Function<byte[], CompletableFuture<byte[]>> handler);

    /** Sends a request to a handler that another node has {@linkplain #registerHandler registered}. */
    CompletableFuture<byte[]> ask(String address, String name, byte[] request, Duration timeout);

    /**
     * Registers a callback with which a service drops the history that its own state holds. With {@code history.keep},
     * one node calls it for each prune, with the time before which history may be deleted. The callback may block.
     */
    void onPrune(Consumer<Instant> callback);

    ChunkStore chunks();

    ChunkRights chunkRights();

    Lineage lineage();

    /** Returns an id that stays the same across restarts. */
    String nodeId();

    /** Returns timers for short steps that never block. Any thread may set one, and their clock is the log's. */
    Timers timers();

    /** Returns the executor for work that blocks, such as reading chunks. */
    Executor blockingExecutor();

    /** Waits for a future in work that may block, and throws its failure. A host in memory lets its time pass meanwhile. */
    default <T> T await(CompletableFuture<T> future) {
        return Futures.await(future);
    }

    /** Adds a gauge to the node's metrics. Tags are names and values in turn. Returns an action that removes the gauge. */
    Runnable gauge(String name, Supplier<Number> value, String... tags);
}
