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
import io.waybill.eventlog.base.Turnstile;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.host.ChunkStore;
import io.waybill.eventlog.line.Lane;
import io.waybill.eventlog.net.Loop;
import io.waybill.longhaul.wire.Wire;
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

/** Copies chunks between this site's store and one other site's. Each is durable on its own, and is fetched once. */
final class ChunkTrade {
    /** How many chunks one pull has asked for at a time. That fills a fast line, and leaves room for other pulls. */
    private static final int WINDOW = 64;

    private static final AvroCodec PACKED = new AvroCodec(Chunk.getClassSchema());

    private record Fetch(LinkConnection from, Lane lane, CompletableFuture<?> stored) {}

    private final ChunkStore store;
    private final Executor blocking;
    private final Loop loop;

    /** These belong to the loop. */
    private final Map<ChunkRef, Fetch> underWay = new HashMap<>();

    private final Map<Wire.Route, Turnstile> windows = new HashMap<>();

    /** Neighbouring chunks are asked for in order, and are cheapest to read that way. */
    private final Turnstile reads = new Turnstile(1);

    ChunkTrade(ChunkStore store, Executor blocking, Loop loop) {
        this.store = store;
        this.blocking = blocking;
        this.loop = loop;
    }

    CompletableFuture<Payload> serve(FetchChunk request) {
        ChunkRef chunk = request.getChunk();
        return reads.pass(() ->
                supplyAsync(() -> new Payload(ByteBuffer.wrap(PACKED.encode(store.getPacked(chunk)))), blocking));
    }

    CompletableFuture<Void> pull(LinkConnection from, Wire.Route route, List<ChunkRef> chunks) {
        if (chunks.isEmpty()) {
            return completedFuture(null);
        }
        // What was under way before the store was asked may be stored, and forgotten here, by the time that it answers.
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

    private CompletableFuture<Void> fetchAll(LinkConnection from, Wire.Route route, List<ChunkRef> chunks) {
        return CompletableFuture.allOf(chunks.stream()
                .map(chunk -> requireNonNullElseGet(joinable(from, route, chunk), () -> start(from, route, chunk))
                        .stored())
                .toArray(CompletableFuture<?>[]::new));
    }

    /** An urgent message does not wait for a chunk that a limit may hold in another lane. */
    private @Nullable Fetch joinable(LinkConnection from, Wire.Route route, ChunkRef chunk) {
        Fetch fetch = underWay.get(chunk);
        return fetch != null && fetch.from() == from && (route.lane() != Lane.URGENT || fetch.lane() == Lane.URGENT)
                ? fetch
                : null;
    }

    private Fetch start(LinkConnection from, Wire.Route route, ChunkRef chunk) {
        Fetch fetch = new Fetch(
                from,
                route.lane(),
                windows.computeIfAbsent(route, absent -> new Turnstile(WINDOW)).pass(() -> fetch(from, route, chunk)));
        underWay.put(chunk, fetch);
        fetch.stored()
                .whenCompleteAsync(
                        (stored, failure) -> {
                            underWay.remove(chunk, fetch);
                            if (underWay.isEmpty()) {
                                windows.clear();
                            }
                        },
                        loop);
        return fetch;
    }

    private CompletableFuture<?> fetch(LinkConnection from, Wire.Route route, ChunkRef chunk) {
        return loop.submit(() -> from.ask(new FetchChunk(chunk), Passage.on(route), Payload.class))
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
