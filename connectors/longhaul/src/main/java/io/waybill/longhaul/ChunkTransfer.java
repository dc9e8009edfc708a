package io.waybill.longhaul;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElseGet;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.supplyAsync;

import io.waybill.avro.Chunk;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.link.FetchChunk;
import io.waybill.avro.link.Payload;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.base.ConcurrencyLimiter;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.host.ChunkStore;
import io.waybill.eventlog.line.SendPriority;
import io.waybill.eventlog.net.EventLoop;
import io.waybill.longhaul.wire.LinkTransport;
import io.waybill.schemas.AvroCodec;
import io.waybill.schemas.AvroModel;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Serves chunks to one other site, and fetches chunks from it. Each chunk is durable on its own, and is fetched once. */
final class ChunkTransfer {
    /** One route has this many chunks in flight. That fills a fast line, and leaves room for other pulls. */
    private static final int WINDOW = 64;

    private static final AvroCodec PACKED = new AvroCodec(Chunk.getClassSchema());

    private record Fetch(LinkConnection from, SendPriority priority, CompletableFuture<?> stored) {}

    private final ChunkStore store;
    private final Executor blocking;
    private final EventLoop loop;

    /** Only the event loop may use these two maps. */
    private final Map<ChunkRef, Fetch> inFlight = new HashMap<>();

    private final Map<LinkTransport.Route, ConcurrencyLimiter> windows = new HashMap<>();

    /** Chunks are read one at a time: neighbours are asked for in order, and are cheapest to read that way. */
    private final ConcurrencyLimiter reads = new ConcurrencyLimiter(1);

    ChunkTransfer(ChunkStore store, Executor blocking, EventLoop loop) {
        this.store = store;
        this.blocking = blocking;
        this.loop = loop;
    }

    CompletableFuture<Payload> serve(FetchChunk request) {
        ChunkRef chunk = request.getChunk();
        return reads.submit(() ->
                supplyAsync(() -> new Payload(ByteBuffer.wrap(PACKED.encode(store.getPacked(chunk)))), blocking));
    }

    CompletableFuture<Void> pull(LinkConnection from, LinkTransport.Route route, List<ChunkRef> chunks) {
        if (chunks.isEmpty()) {
            return completedFuture(null);
        }
        // Fetches in flight are joined first, since one may finish and be forgotten before the store has answered.
        return loop.submit(() -> {
            Map<Boolean, List<ChunkRef>> coming = chunks.stream()
                    .distinct()
                    .collect(Collectors.partitioningBy(chunk -> joinable(from, route, chunk) != null));
            CompletableFuture<Void> joined = fetchAll(from, route, requireNonNull(coming.get(true)));
            return supplyAsync(() -> store.missing(requireNonNull(coming.get(false))), blocking)
                    .thenComposeAsync(missing -> fetchAll(from, route, missing), loop)
                    .thenCompose(fetched -> joined);
        });
    }

    private CompletableFuture<Void> fetchAll(LinkConnection from, LinkTransport.Route route, List<ChunkRef> chunks) {
        return CompletableFuture.allOf(chunks.stream()
                .map(chunk -> requireNonNullElseGet(joinable(from, route, chunk), () -> start(from, route, chunk))
                        .stored())
                .toArray(CompletableFuture<?>[]::new));
    }

    /** Returns a fetch in flight to share. An urgent message shares no fetch of a lower priority, which a limit may hold back. */
    private @Nullable Fetch joinable(LinkConnection from, LinkTransport.Route route, ChunkRef chunk) {
        Fetch fetch = inFlight.get(chunk);
        return fetch != null
                        && fetch.from() == from
                        && (route.priority() != SendPriority.URGENT || fetch.priority() == SendPriority.URGENT)
                ? fetch
                : null;
    }

    private Fetch start(LinkConnection from, LinkTransport.Route route, ChunkRef chunk) {
        Fetch fetch = new Fetch(
                from,
                route.priority(),
                windows.computeIfAbsent(route, absent -> new ConcurrencyLimiter(WINDOW))
                        .submit(() -> fetch(from, route, chunk)));
        inFlight.put(chunk, fetch);
        fetch.stored()
                .whenCompleteAsync(
                        (stored, failure) -> {
                            inFlight.remove(chunk, fetch);
                            if (inFlight.isEmpty()) {
                                windows.clear();
                            }
                        },
                        loop);
        return fetch;
    }

    private CompletableFuture<?> fetch(LinkConnection from, LinkTransport.Route route, ChunkRef chunk) {
        return loop.submit(() -> from.ask(new FetchChunk(chunk), SendOptions.on(route), Payload.class))
                .thenComposeAsync(
                        payload -> store.putPacked(
                                (Chunk) PACKED.decodeUntrusted(AvroModel.bytesOf(payload.getData()), 0)),
                        blocking)
                .thenAccept(stored -> {
                    if (!chunk.equals(stored)) {
                        throw Problem.DAMAGED.exception(
                                "%s sent other bytes for chunk %s", from.peer.getFrom(), Chunks.hex(chunk));
                    }
                });
    }
}
