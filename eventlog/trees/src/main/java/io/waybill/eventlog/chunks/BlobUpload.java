package io.waybill.eventlog.chunks;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.Blob;
import io.waybill.avro.ChunkRef;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.host.ChunkStore;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Stores a stream in the site's own chunk store. Each chunk is written while the next is being cut, and none is held
 * here, so many uploads at once need little memory.
 */
public final class BlobUpload {
    /** This many chunks are about 8 MiB. */
    private static final int MAX_IN_FLIGHT = 128;

    private final InputStream bytes;
    private final ChunkStore store;
    private @Nullable Blob blob;

    private BlobUpload(InputStream bytes, ChunkStore store) {
        this.bytes = bytes;
        this.store = store;
    }

    /** Returns once the whole stream is durable, and safe from a prune for long enough that a command can name it. */
    public static Blob store(InputStream bytes, ChunkStore store, LongSupplier nanos) throws IOException {
        BlobUpload upload = new BlobUpload(bytes, store);
        try {
            PruneSafeUpload.run(nanos, upload::pass);
        } catch (UncheckedIOException e) {
            throw e.getCause();
        }
        return requireNonNull(upload.blob);
    }

    private void pass() {
        if (blob != null) {
            SiteChunkRepository repository = new SiteChunkRepository(store);
            Blobs.forEachBatch(List.of(blob), repository, batch -> {
                if (!repository.missing(batch).isEmpty()) {
                    throw Problem.UNAVAILABLE.exception(
                            "a prune has freed the start of the upload before its end came; send it again");
                }
            });
            return;
        }
        Deque<CompletableFuture<ChunkRef>> inFlight = new ArrayDeque<>();
        try {
            blob = Blobs.cut(bytes, (name, chunk, offset) -> {
                if (inFlight.size() == MAX_IN_FLIGHT) {
                    Futures.await(inFlight.remove());
                }
                inFlight.add(store.putWithRef(name, chunk));
            });
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        inFlight.forEach(Futures::await);
    }
}
