package io.waybill.longhaul.wire;

import static java.util.Objects.requireNonNull;

import io.vertx.core.net.NetSocket;
import io.waybill.avro.link.Frame;
import io.waybill.eventlog.line.Conduit;
import io.waybill.eventlog.line.SendPriority;
import io.waybill.eventlog.line.TrafficLimits;
import io.waybill.eventlog.net.EventLoop;
import io.waybill.eventlog.net.EventLoopConduits;
import io.waybill.schemas.AvroCodec;
import io.waybill.schemas.MalformedException;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * Sends and receives the frames between two sites that have greeted each other. Each frame is one message on a
 * {@link Conduit}. Only the event loop may use it.
 */
public final class LinkTransport implements Conduit.Listener {
    static final int MAX_FRAME_BYTES = (1 << 20) + 4096;
    static final AvroCodec FRAMES = new AvroCodec(Frame.getClassSchema());

    /** The limits on open requests cannot explain a longer queue, so the peer is not reading. */
    private static final int MAX_QUEUED_BYTES = 192 << 20;

    /** Receives the frames. A {@link MalformedException} from the listener closes the connection. */
    public interface Listener {
        void onFrame(Object body, Route route);

        /** Returns whether a response is awaited, so that a dead connection has to be noticed soon. */
        boolean isWaiting();

        /** Reports that the peer has been silent for a third of the timeout. */
        void onQuiet();

        void onClosed(String reason);
    }

    /** Names the queue in which a frame waits, by priority and flow. Frames of one route arrive in order. */
    public record Route(SendPriority priority, int flow) {
        public static final Route CONTROL = new Route(SendPriority.CONTROL, 0);
    }

    private final EventLoop loop;
    private final NetSocket socket;
    private final Conduit.Settings settings;
    private final byte[] afterGreeting;
    private @Nullable Conduit conduit;
    private @Nullable Listener listener;

    LinkTransport(EventLoop loop, NetSocket socket, Conduit.Settings settings, byte[] afterGreeting) {
        this.loop = loop;
        this.socket = socket;
        this.settings = settings;
        this.afterGreeting = afterGreeting;
    }

    /** Starts to read. Call this once, before the loop does anything else. */
    public void open(Listener listener, TrafficLimits limits) {
        this.listener = listener;
        conduit = EventLoopConduits.open(loop, socket, afterGreeting, settings, limits, this);
    }

    /** Returns the conduit underneath, which has the limits and counts the bytes. */
    public Conduit conduit() {
        return requireNonNull(conduit);
    }

    /** Queues a frame. The future completes when the frame has been written, or the connection has closed. */
    public CompletableFuture<Void> send(SpecificRecord body, Route route, boolean precompressed) {
        if (conduit().queuedBytes() > MAX_QUEUED_BYTES) {
            conduit().close("it does not take what it has asked for");
        }
        return conduit().send(route.priority(), route.flow(), FRAMES.encode(new Frame(body)), precompressed);
    }

    public String peer() {
        return String.valueOf(socket.remoteAddress());
    }

    @Override
    public void onMessage(SendPriority priority, int flow, byte[] message) {
        try {
            requireNonNull(listener)
                    .onFrame(((Frame) FRAMES.decodeUntrusted(message, 0)).getBody(), new Route(priority, flow));
        } catch (MalformedException e) {
            conduit().close(String.valueOf(e.getMessage()));
        }
    }

    @Override
    public boolean isWaiting() {
        return requireNonNull(listener).isWaiting();
    }

    @Override
    public void onQuiet() {
        requireNonNull(listener).onQuiet();
    }

    @Override
    public void onClosed(String reason) {
        requireNonNull(listener).onClosed(reason);
    }
}
