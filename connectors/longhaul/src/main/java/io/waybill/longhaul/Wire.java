package io.waybill.longhaul;

import static java.util.Objects.requireNonNullElse;

import io.netty.handler.ssl.NotSslRecordException;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.net.NetSocket;
import io.vertx.core.parsetools.RecordParser;
import io.waybill.avro.link.Farewell;
import io.waybill.avro.link.Frame;
import io.waybill.avro.link.Heartbeat;
import io.waybill.avro.link.Slice;
import io.waybill.avro.link.SliceTaken;
import io.waybill.eventlog.Futures;
import io.waybill.eventlog.net.Loop;
import io.waybill.schemas.AvroCodec;
import io.waybill.schemas.MalformedException;
import java.time.Duration;
import org.apache.avro.specific.SpecificRecord;

/**
 * Frames on one socket. Each direction starts with the protocol's name and version, and goes on with frames of a
 * four-byte length and Avro. The wire keeps itself alive, and closes on silence or on anything it cannot read.
 */
final class Wire {
    static final int MAX_FRAME_BYTES = (1 << 20) + 4096;
    static final int VERSION = 1;

    private static final String PROTOCOL = "WAYBILL";
    private static final int TLS_HANDSHAKE = 22;
    private static final int TLS_ALERT = 21;
    /** What a peer that has not said who it is can make this node hold. */
    private static final int MAX_GREETING_BYTES = 16 * 1024;

    private static final int MAX_UNSENT_BYTES = 32 << 20;
    private static final Duration HEARTBEAT = Duration.ofSeconds(1);
    private static final AvroCodec FRAMES = new AvroCodec(Frame.getClassSchema());

    /** Hears from a wire, on the loop. A {@link MalformedException} from it closes the wire. */
    interface Listener {
        void onFrame(Object body);

        /** The peer has been silent for a third of the timeout. */
        default void onQuiet() {}

        void onClosed(String reason);
    }

    private final NetSocket socket;
    private final RecordParser parser = RecordParser.newFixed(PROTOCOL.length() + 1);
    private final BulkLane bulk = new BulkLane(this::send, System::nanoTime);
    private final Runnable stopTicking;
    private Listener listener;
    private boolean greeted;
    private boolean closed;
    /** Counted in ticks, so that a pause of this process is not taken for the peer's. */
    private int silentTicks;

    Wire(Loop loop, NetSocket socket, Duration timeout, Listener listener) {

        this.socket = socket;
        this.listener = listener;
        parser.handler(this::readPreamble);
        socket.setWriteQueueMaxSize(MAX_UNSENT_BYTES)
                .handler(this::read)
                .exceptionHandler(failure -> end(describe(failure)))
                .closeHandler(gone -> end("the other side closed the connection"))
                .write(Buffer.buffer(PROTOCOL).appendByte((byte) VERSION));
        stopTicking = loop.every(HEARTBEAT, () -> tick(timeout.dividedBy(HEARTBEAT)));
    }

    /** The innermost cause, which is the one that says what happened. */
    static String describe(Throwable failure) {
        Throwable cause = Futures.rootOf(failure);
        return cause instanceof NotSslRecordException
                ? "it does not speak TLS; give both sites --credentials"
                : requireNonNullElse(cause.getMessage(), cause.getClass().getSimpleName());
    }

    /** Hands the wire over once both sides have been introduced. */
    void open(Listener next) {
        listener = next;
        greeted = true;
    }

    String peer() {
        return String.valueOf(socket.remoteAddress());
    }

    /** Overtakes all bulk frames, unless it is large itself. */
    void send(SpecificRecord body) {
        byte[] frame = FRAMES.encode(new Frame(body));
        if (frame.length > BulkLane.SLICE_BYTES && !(body instanceof Slice)) {
            queue(frame);
        } else if (socket.writeQueueFull()) {
            close("it does not read what it is sent");
        } else if (!closed) {
            socket.write(Buffer.buffer(Integer.BYTES + frame.length)
                    .appendInt(frame.length)
                    .appendBytes(frame));
        }
    }

    /** Bulk frames arrive in the order in which they are sent. */
    void sendBulk(SpecificRecord body) {
        queue(FRAMES.encode(new Frame(body)));
    }

    /** Tells the other side why. */
    void close(String reason) {
        if (!closed && !socket.writeQueueFull()) {
            send(new Farewell(reason));
        }
        end(reason);
    }

    private void queue(byte[] frame) {
        if (!bulk.offer(frame)) {
            close("it does not acknowledge what it is sent");
        }
    }

    private void end(String reason) {
        if (!closed) {
            closed = true;
            stopTicking.run();
            Loop.hangUp(socket);
            listener.onClosed(reason);
        }
    }

    private void tick(long allowed) {
        if (++silentTicks > allowed) {
            close((greeted ? "nothing came for " : "no greeting came in ") + allowed + " s");
        } else if (greeted) {
            send(new Heartbeat());
            if (silentTicks > Math.max(allowed / 3, 2)) {
                listener.onQuiet();
            }
        }
    }

    private void read(Buffer bytes) {
        silentTicks = greeted ? 0 : silentTicks;
        try {
            if (!closed) {
                parser.handle(bytes);
            }
        } catch (MalformedException e) {
            close(String.valueOf(e.getMessage()));
        }
    }

    private void readPreamble(Buffer preamble) {
        if (!preamble.getString(0, PROTOCOL.length(), "ISO-8859-1").equals(PROTOCOL)) {
            boolean tls = preamble.getByte(0) == TLS_HANDSHAKE || preamble.getByte(0) == TLS_ALERT;
            throw new MalformedException(
                    tls ? "it speaks TLS; give both sites --credentials" : "it does not speak Waybill's protocol");
        }
        int version = preamble.getUnsignedByte(PROTOCOL.length());
        // A newer peer speaks down to this version, once it has seen ours.
        if (version < VERSION) {
            throw new MalformedException(
                    "it speaks version %d of the protocol, and this node %d".formatted(version, VERSION));
        }
        parser.handler(this::readLength).fixedSizeMode(Integer.BYTES);
    }

    private void readLength(Buffer field) {
        long length = field.getUnsignedInt(0);
        int limit = greeted ? 2 * BulkLane.SLICE_BYTES : MAX_GREETING_BYTES;
        if (length == 0 || length > limit) {
            throw new MalformedException(
                    "it announced a frame of %d bytes, and the limit is %d".formatted(length, limit));
        }
        parser.handler(this::readFrame).fixedSizeMode((int) length);
    }

    private void readFrame(Buffer frame) {
        parser.handler(this::readLength).fixedSizeMode(Integer.BYTES);
        if (closed) {
            return;
        }
        Object body = decode(frame.getBytes());
        if (body instanceof Farewell farewell) {
            end("the other side says: " + farewell.getReason());
        } else if (greeted && body instanceof Slice slice) {
            bulk.take(slice).ifPresent(whole -> listener.onFrame(decode(whole)));
        } else if (greeted && body instanceof SliceTaken) {
            bulk.onTaken();
        } else if (!(body instanceof Heartbeat)) {
            listener.onFrame(body);
        }
    }

    private static Object decode(byte[] frame) {
        return ((Frame) FRAMES.decodeUntrusted(frame, 0)).getBody();
    }
}
