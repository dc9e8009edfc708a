package io.waybill.longhaul.wire;

import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.netty.handler.ssl.NotSslRecordException;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.net.NetSocket;
import io.vertx.core.parsetools.RecordParser;
import io.waybill.avro.imip.Route;
import io.waybill.avro.link.Farewell;
import io.waybill.avro.link.Frame;
import io.waybill.avro.link.Greeting;
import io.waybill.avro.link.Heartbeat;
import io.waybill.avro.link.Request;
import io.waybill.avro.link.Shipment;
import io.waybill.avro.link.Slice;
import io.waybill.avro.link.SliceTaken;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.line.Conduit;
import io.waybill.eventlog.line.Pace;
import io.waybill.eventlog.line.Terms;
import io.waybill.eventlog.line.Throttle;
import io.waybill.eventlog.net.Loop;
import io.waybill.schemas.AvroCodec;
import io.waybill.schemas.FirstLayout;
import io.waybill.schemas.MalformedException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;

/**
 * Version 1 of the protocol, in which every connection is greeted. Each direction starts with the protocol's name and version, and goes on with frames of a
 * four-byte length and Avro. The wire keeps itself alive, and closes on silence or on anything it cannot read.
 */
final class PlainWire implements Wire {
    static final int VERSION = 1;
    static final AvroCodec FRAMES = FirstLayout.codecOf(Frame.getClassSchema());

    private static final String PROTOCOL = "WAYBILL";
    private static final int TLS_HANDSHAKE = 22;
    private static final int TLS_ALERT = 21;
    /** What a peer that has not said who it is can make this node hold. */
    private static final int MAX_GREETING_BYTES = 16 * 1024;

    private static final int MAX_UNSENT_BYTES = 32 << 20;
    private static final Duration HEARTBEAT = Duration.ofSeconds(1);

    private final NetSocket socket;
    private final RecordParser parser = RecordParser.newFixed(PROTOCOL.length() + 1);
    private final Loop loop;
    private final Duration timeout;
    private final Duration patience;
    private final int newest;
    private final Throttle throttle = new Throttle(System::nanoTime);
    private final BulkLane bulk = new BulkLane(this::pace, System::nanoTime);
    private final Deque<SpecificRecord> paced = new ArrayDeque<>();

    /** The sizes of the slices whose acknowledgements are among them. */
    private final Deque<Integer> taken = new ArrayDeque<>();

    /** What has come since the connection began, and how much of that has been parsed. Only until the greeting. */
    private Buffer beginning = Buffer.buffer();

    private int parsed;
    private int version;
    private boolean begun;
    private long sent;
    private long received;
    private final Runnable stopTicking;
    private Listener listener;
    private boolean greeted;
    private boolean closed;
    /** Counted in ticks, so that a pause of this process is not taken for the peer's. */
    private int silentTicks;

    /**
     * @param newest the newest version that this end may speak
     * @param patience how long the greeting may take
     */
    PlainWire(Loop loop, NetSocket socket, int newest, Duration patience, Duration timeout, Listener listener) {
        this.loop = loop;
        this.socket = socket;
        this.newest = newest;
        this.patience = patience;
        this.timeout = timeout;
        this.listener = listener;
        parser.handler(this::readPreamble);
        socket.setWriteQueueMaxSize(MAX_UNSENT_BYTES)
                .handler(this::read)
                .exceptionHandler(failure -> end(describe(failure)))
                .closeHandler(gone -> end("the other side closed the connection"));
        stopTicking = loop.every(HEARTBEAT, this::tick);
    }

    /** The innermost cause, which is the one that says what happened. */
    static String describe(Throwable failure) {
        Throwable cause = Futures.rootOf(failure);
        return cause instanceof NotSslRecordException
                ? "it does not speak TLS; give both sites --credentials"
                : requireNonNullElse(cause.getMessage(), cause.getClass().getSimpleName());
    }

    /** The end that dialled begins with its newest version, and the other with the one that both know. */
    void greet(Greeting greeting) {
        begin(newest);
        send(greeting);
    }

    /** Whether the two ends know no newer version than this one. */
    boolean isAgreed() {
        return version == VERSION;
    }

    /** Call it on the other side's greeting. Gives the wire of the version that both ends know. */
    Wire agreed(Conduit.Settings settings) {
        if (isAgreed()) {
            return this;
        }
        closed = true;
        stopTicking.run();
        parser.pause();
        return new ConduitWire(loop, socket, settings, beginning.getBytes(parsed, beginning.length()));
    }

    @Override
    public void open(Listener next, Terms terms) {
        listener = next;
        greeted = true;
        beginning = Buffer.buffer();
        setTerms(terms);
    }

    @Override
    public boolean hasLanes() {
        return false;
    }

    @Override
    public CompletableFuture<Void> send(SpecificRecord body, Route route, boolean packed) {
        boolean isBulk = body instanceof Request request ? request.getBody() instanceof Shipment : packed;
        if (isBulk) {
            return queue(FRAMES.encode(new Frame(body)));
        }
        send(body);
        return completedFuture(null);
    }

    /** It has no lanes to close, so only the rate counts here. */
    @Override
    public void setTerms(Terms terms) {
        throttle.setRate(terms.rate());
    }

    /** It starts small, so that a connection which is soon cut gets some receipts through first. */
    @Override
    public int unit() {
        return (int) Math.min(BulkLane.SLICE_BYTES + 2 * sent, Pace.LARGEST_UNIT);
    }

    @Override
    public Duration roundTrip() {
        return Duration.ZERO;
    }

    @Override
    public Traffic traffic() {
        return new Traffic(sent, received, throttle.rate(), Terms.FREE);
    }

    @Override
    public String peer() {
        return String.valueOf(socket.remoteAddress());
    }

    private void begin(int spoken) {
        if (!begun) {
            begun = true;
            write(Buffer.buffer(PROTOCOL).appendByte((byte) spoken));
        }
    }

    /** Overtakes all bulk frames, unless it is large itself. */
    private void send(SpecificRecord body) {
        byte[] frame = FRAMES.encode(new Frame(body));
        if (frame.length > BulkLane.SLICE_BYTES && !(body instanceof Slice)) {
            queue(frame);
        } else if (socket.writeQueueFull()) {
            close("it does not read what it is sent");
        } else if (!closed) {
            write(Buffer.buffer(Integer.BYTES + frame.length)
                    .appendInt(frame.length)
                    .appendBytes(frame));
        }
    }

    /** Slices wait for the rate. So do their acknowledgements, as long as the slice took, which slows the other side. */
    private void pace(SpecificRecord body) {
        paced.add(body);
        if (paced.size() == 1) {
            sendPaced();
        }
    }

    private void sendPaced() {
        while (!closed && !paced.isEmpty()) {
            if (!throttle.delay().isZero()) {
                loop.after(throttle.delay(), this::sendPaced);
                return;
            }
            SpecificRecord next = paced.remove();
            throttle.sent(next instanceof Slice slice ? slice.getData().remaining() : taken.remove());
            send(next);
        }
    }

    private void write(Buffer bytes) {
        sent += Throttle.onLine(bytes.length());
        socket.write(bytes);
    }

    @Override
    public void close(String reason) {
        if (!closed && !socket.writeQueueFull()) {
            begin(VERSION);
            send(new Farewell(reason));
        }
        end(reason);
    }

    private CompletableFuture<Void> queue(byte[] frame) {
        if (bulk.isFull()) {
            close("it does not acknowledge what it is sent");
        }
        return closed ? completedFuture(null) : bulk.offer(frame);
    }

    private void end(String reason) {
        if (!closed) {
            closed = true;
            stopTicking.run();
            Loop.hangUp(socket);
            listener.onClosed(reason);
        }
    }

    private void tick() {
        long allowed = (greeted ? timeout : patience).dividedBy(HEARTBEAT);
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
        received += Throttle.onLine(bytes.length());
        if (!greeted) {
            beginning.appendBuffer(bytes);
        }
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
        parsed += preamble.length();
        // The newer of the two speaks down.
        version = Math.min(preamble.getUnsignedByte(PROTOCOL.length()), newest);
        if (version < VERSION) {
            throw new MalformedException(
                    "it speaks version %d of the protocol, and this node %d".formatted(version, VERSION));
        }
        begin(version);
        parser.handler(this::readLength).fixedSizeMode(Integer.BYTES);
    }

    private void readLength(Buffer field) {
        if (closed) {
            return;
        }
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
        parsed += greeted ? 0 : Integer.BYTES + frame.length();
        Object body = decode(frame.getBytes());
        if (body instanceof Farewell farewell) {
            end("the other side says: " + farewell.getReason());
        } else if (greeted && body instanceof Slice slice) {
            taken.add(slice.getData().remaining());
            bulk.take(slice).ifPresent(whole -> listener.onFrame(decode(whole), Route.CONTROL));
        } else if (greeted && body instanceof SliceTaken) {
            bulk.onTaken();
        } else if (!(body instanceof Heartbeat)) {
            listener.onFrame(body, Route.CONTROL);
        }
    }

    static Object decode(byte[] frame) {
        return ((Frame) FRAMES.decodeUntrusted(frame, 0)).getBody();
    }
}
