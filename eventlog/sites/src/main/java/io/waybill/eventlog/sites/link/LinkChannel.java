package io.waybill.eventlog.sites.link;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.line.Conduit;
import io.waybill.eventlog.line.SendPriority;
import io.waybill.eventlog.line.TrafficLimits;
import io.waybill.eventlog.sites.stream.Dialect;
import io.waybill.eventlog.sites.stream.SendOptions;
import io.waybill.schemas.AvroModel;
import io.waybill.schemas.MalformedException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * Sends and receives frames on a conduit, between sites that may be of different releases. Each end first sends a digest of its
 * schema. The other asks for the schema if it does not know it, and keeps the frames that come meanwhile. The first byte of a
 * message says which of these it is. Only the links' thread may use a channel.
 */
final class LinkChannel implements Conduit.Listener {
    private static final byte FRAME = 0;
    private static final byte DIGEST = 1;
    private static final byte SCHEMA_WANTED = 2;
    private static final byte SCHEMA = 3;
    private static final int DIGEST_BYTES = 16;

    /** The limits on open requests cannot explain a longer queue, so the other end is not reading. */
    private static final int MAX_QUEUED_BYTES = 192 << 20;

    /** A new connection sends much less before its first receipt. */
    private static final int MAX_EARLY_BYTES = 8 << 20;

    private static final byte[] OWN_SCHEMA = Dialect.OWN_SCHEMA.getBytes(UTF_8);
    private static final ByteBuffer OWN_DIGEST = digestOf(OWN_SCHEMA);

    /** Receives the frames. A {@link MalformedException} from the listener closes the connection. */
    interface Listener {
        /** The options are those with which the frame was sent. */
        void onFrame(Object body, int bytes, SendOptions options);

        /** Returns whether a response is awaited, so that a dead connection has to be noticed soon. */
        boolean isWaiting();

        /** Reports that the other end has been silent for a third of the timeout. */
        void onQuiet();

        void onClosed(String reason);
    }

    /** Remembers the dialects of the last few releases that a node has met, so that a schema crosses once and not on each connection. */
    static final class KnownDialects {
        private static final int MAX_KNOWN = 32;

        private final Map<ByteBuffer, Dialect> byDigest = new LinkedHashMap<>();

        private @Nullable Dialect find(ByteBuffer digest) {
            return digest.equals(OWN_DIGEST) ? Dialect.OWN : byDigest.get(digest);
        }

        private Dialect learn(byte[] schema) {
            if (byDigest.size() == MAX_KNOWN) {
                byDigest.remove(byDigest.keySet().iterator().next());
            }
            return byDigest.computeIfAbsent(digestOf(schema), absent -> Dialect.of(new String(schema, UTF_8)));
        }
    }

    private final Conduit conduit;
    private final KnownDialects known;
    private final Listener listener;
    private final List<Runnable> early = new ArrayList<>();
    private long earlyBytes;
    private @Nullable Dialect dialect;
    private boolean digestTaken;
    private boolean schemaSent;

    LinkChannel(Greeted greeted, TrafficLimits limits, KnownDialects known, Listener listener) {
        this.known = known;
        this.listener = listener;
        conduit = greeted.opener().apply(limits, this);
        sendControl(DIGEST, AvroModel.bytesOf(OWN_DIGEST));
    }

    /** Returns the conduit underneath, which has the limits and counts the bytes. */
    Conduit conduit() {
        return conduit;
    }

    /** Returns the other end's dialect, which is known once a frame has come. */
    Dialect dialect() {
        return requireNonNull(dialect);
    }

    /** Queues a frame. The options' callback runs when the frame has been written, or the connection has closed. */
    void send(SpecificRecord body, SendOptions options, boolean precompressed) {
        if (conduit.queuedBytes() > MAX_QUEUED_BYTES) {
            conduit.close("it does not take what it has asked for");
        }
        conduit.send(options.priority(), options.flow(), Dialect.encodeFrame(new byte[] {FRAME}, body), precompressed)
                .thenRun(options.onWritten());
    }

    @Override
    public void onMessage(SendPriority priority, int flow, byte[] message) {
        try {
            switch (message.length == 0 ? -1 : message[0]) {
                case FRAME -> takeFrame(message, SendOptions.on(priority, flow));
                case DIGEST -> takeDigest(ByteBuffer.wrap(contentOf(message)));
                case SCHEMA_WANTED -> sendSchema();
                case SCHEMA -> takeSchema(contentOf(message));
                default -> throw new MalformedException("it sent a message of an unknown kind");
            }
        } catch (MalformedException e) {
            conduit.close(String.valueOf(e.getMessage()));
        }
    }

    @Override
    public boolean isWaiting() {
        return listener.isWaiting();
    }

    @Override
    public void onQuiet() {
        listener.onQuiet();
    }

    @Override
    public void onClosed(String reason) {
        listener.onClosed(reason);
    }

    private void takeFrame(byte[] message, SendOptions options) {
        if (dialect != null) {
            listener.onFrame(dialect.decodeFrame(message, 1), message.length, options);
            return;
        }
        require(digestTaken, "it sent a frame before it named its schema");
        earlyBytes += message.length + 256;
        require(earlyBytes <= MAX_EARLY_BYTES, "it sent too much before its schema");
        early.add(() -> takeFrame(message, options));
    }

    private void takeDigest(ByteBuffer digest) {
        require(!digestTaken, "it named its schema out of turn");
        digestTaken = true;
        dialect = known.find(digest);
        if (dialect == null) {
            sendControl(SCHEMA_WANTED, new byte[0]);
        }
    }

    private void sendSchema() {
        require(!schemaSent, "it asked for the schema twice");
        schemaSent = true;
        sendControl(SCHEMA, OWN_SCHEMA);
    }

    private void takeSchema(byte[] schema) {
        require(digestTaken && dialect == null, "it sent its schema out of turn");
        dialect = known.learn(schema);
        early.forEach(Runnable::run);
        early.clear();
    }

    private void sendControl(byte kind, byte[] content) {
        conduit.send(
                SendPriority.CONTROL,
                SendOptions.SHARED,
                ByteBuffer.allocate(1 + content.length).put(kind).put(content).array(),
                false);
    }

    private static byte[] contentOf(byte[] message) {
        return Arrays.copyOfRange(message, 1, message.length);
    }

    private static ByteBuffer digestOf(byte[] schema) {
        return ByteBuffer.wrap(Chunks.newDigest().digest(schema), 0, DIGEST_BYTES);
    }

    private static void require(boolean met, String problem) {
        if (!met) {
            throw new MalformedException(problem);
        }
    }
}
