package io.waybill.longhaul.wire;

import static java.util.Objects.requireNonNull;

import io.vertx.core.net.NetSocket;
import io.waybill.avro.imip.Route;
import io.waybill.avro.link.Frame;
import io.waybill.eventlog.line.Conduit;
import io.waybill.eventlog.line.Lane;
import io.waybill.eventlog.line.Terms;
import io.waybill.eventlog.net.Conduits;
import io.waybill.eventlog.net.Loop;
import io.waybill.schemas.AvroCodec;
import io.waybill.schemas.MalformedException;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Version 2 of the protocol: after the greetings, each frame is a message on a conduit. */
final class ConduitWire implements Wire, Conduit.Listener {
    /** More than the limits on requests can explain. */
    private static final int MAX_QUEUED_BYTES = 192 << 20;

    private static final AvroCodec FRAMES = new AvroCodec(Frame.getClassSchema());

    private final Loop loop;
    private final NetSocket socket;
    private final Conduit.Settings settings;
    private final byte[] early;
    private @Nullable Conduit conduit;
    private @Nullable Listener listener;

    /** Takes what has been read from the socket behind the greeting. */
    ConduitWire(Loop loop, NetSocket socket, Conduit.Settings settings, byte[] early) {
        this.loop = loop;
        this.socket = socket;
        this.settings = settings;
        this.early = early;
    }

    @Override
    public void open(Listener listener, Terms terms) {
        this.listener = listener;
        conduit = Conduits.open(loop, socket, early, settings, terms, this);
    }

    @Override
    public boolean hasLanes() {
        return true;
    }

    @Override
    public CompletableFuture<Void> send(SpecificRecord body, Route route, boolean packed) {
        if (conduit().queuedBytes() > MAX_QUEUED_BYTES) {
            close("it does not take what it has asked for");
        }
        return conduit().send(route.lane(), route.flow(), FRAMES.encode(new Frame(body)), packed);
    }

    @Override
    public void setTerms(Terms terms) {
        conduit().setTerms(terms);
    }

    @Override
    public int unit() {
        return conduit().plainUnit();
    }

    @Override
    public Duration roundTrip() {
        return conduit().roundTrip();
    }

    @Override
    public Traffic traffic() {
        return new Traffic(
                conduit().sentBytes(),
                conduit().receivedBytes(),
                conduit().drainRate(),
                conduit().theirTerms());
    }

    @Override
    public String peer() {
        return String.valueOf(socket.remoteAddress());
    }

    @Override
    public void close(String reason) {
        conduit().close(reason);
    }

    @Override
    public void onMessage(Lane lane, int flow, byte[] message) {
        try {
            requireNonNull(listener)
                    .onFrame(((Frame) FRAMES.decodeUntrusted(message, 0)).getBody(), new Route(lane, flow));
        } catch (MalformedException e) {
            close(String.valueOf(e.getMessage()));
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

    private Conduit conduit() {
        return requireNonNull(conduit);
    }
}
