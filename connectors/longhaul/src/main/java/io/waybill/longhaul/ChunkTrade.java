package io.waybill.longhaul;

import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.supplyAsync;

import io.waybill.avro.ChunkRef;
import io.waybill.avro.link.FetchChunk;
import io.waybill.avro.link.Payload;
import io.waybill.eventlog.Futures;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.Turnstile;
import io.waybill.eventlog.chunks.ChunkStore;
import io.waybill.eventlog.chunks.Chunker;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.net.Loop;
import io.waybill.schemas.AvroModel;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;

/** Copies chunks between this site's store and one other site's. Each is durable on its own, so a cut loses little. */
final class ChunkTrade {
    /** How many chunks are asked for and not yet stored. */
    static final int WINDOW = 128;

    private final ChunkStore store;
    private final Executor blocking;
    private final Loop loop;
    private final Turnstile fetches = new Turnstile(WINDOW);
    /** Neighbouring chunks are asked for in order, and are cheapest to read that way. */
    private final Turnstile reads = new Turnstile(1);

    ChunkTrade(ChunkStore store, Executor blocking, Loop loop) {
        this.store = store;
        this.blocking = blocking;
        this.loop = loop;
    }

    CompletableFuture<Payload> serve(FetchChunk request) {
        return reads.pass(() ->
                supplyAsync(() -> new Payload(ByteBuffer.wrap(store.get(request.getChunk()))), blocking));
    }

    CompletableFuture<Void> pull(Connection from, List<ChunkRef> chunks) {
        if (chunks.isEmpty()) {
            return completedFuture(null);
        }
        return supplyAsync(() -> store.missing(chunks), blocking)
                .thenCompose(missing -> Futures.all(missing.stream()
                        .map(chunk -> fetches.pass(() -> fetch(from, chunk)))
                        .toList()))
                .thenAccept(stored -> {});
    }

    private CompletableFuture<ChunkRef> fetch(Connection from, ChunkRef chunk) {
        return loop.submit(() -> from.ask(new FetchChunk(chunk), Payload.class))
                .thenComposeAsync(
                        payload -> {
                            byte[] bytes = AvroModel.bytesOf(payload.getData());
                            if (bytes.length > Chunker.MAX_BYTES
                                    || !Chunks.name(bytes).equals(chunk)) {
                                throw Problem.DAMAGED.exception(
                                        "%s sent other bytes for chunk %s", from.peer.getFrom(), Chunks.hex(chunk));
                            }
                            return store.putChunk(bytes);
                        },
                        blocking);
    }
}
