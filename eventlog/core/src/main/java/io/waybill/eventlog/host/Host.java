package io.waybill.eventlog.host;

import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.base.Timers;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;

/** What a service's live code has of the node that it runs in. The engine is one, and the test kit has one in memory. */
public interface Host {
    /** Adds a service. None of its workers runs before the host has started. */
    Service add(Rulebook rules, Admission admission, List<Worker<?>> workers);

    /** Takes the requests that the site's other nodes send to a name. Each service's own name is taken. */
    void offer(String name, Function<byte[], CompletableFuture<byte[]>> handler);

    /** Sends a request to what another node {@linkplain #offer offers}. */
    CompletableFuture<byte[]> ask(String address, String name, byte[] request, Duration patience);

    /**
     * Takes a service's way to give up the history that its own state holds. With {@code history.keep}, one node calls
     * it after each prune, with the horizon. It may block.
     */
    void onPrune(Consumer<Instant> forgetter);

    ChunkStore chunks();

    ChunkRights chunkRights();

    Lineage lineage();

    /** Stays the same across restarts. */
    String nodeId();

    /** For short steps that never block. Any thread may set one, and their time is the one that the log gets. */
    Timers timers();

    /** Where a service runs work that blocks, such as reading chunks. */
    Executor blockingExecutor();

    /** Shows a figure among the node's metrics. Tags are names and values in turn. Returns what removes it. */
    Runnable gauge(String name, Supplier<Number> value, String... tags);
}
