package io.waybill.longhaul.wire;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.util.Objects.requireNonNullElse;

import io.netty.handler.ssl.NotSslRecordException;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.net.NetSocket;
import io.waybill.avro.Refusal;
import io.waybill.avro.link.Farewell;
import io.waybill.avro.link.Greeting;
import io.waybill.avro.link.GreetingFrame;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.line.Conduit;
import io.waybill.eventlog.line.TrafficLimits;
import io.waybill.eventlog.net.EventLoop;
import io.waybill.eventlog.net.EventLoopConduits;
import io.waybill.eventlog.sites.rules.SiteProblems;
import io.waybill.eventlog.sites.rules.roster.FleetProblems;
import io.waybill.schemas.AvroCodec;
import io.waybill.schemas.MalformedException;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import org.apache.avro.specific.SpecificRecord;

/**
 * Runs the handshake of a connection between two sites. Each direction carries the protocol's name, a byte for its
 * version, and one frame behind its length in four bytes: a greeting, or a farewell that says why there is none. Only
 * the event loop may use it.
 */
final class GreetingExchange {
    /** Receives the other site's greeting. A {@link RefusedException} from it refuses that site. */
    interface Listener {
        void onGreeting(GreetingExchange exchange, Greeting peer, int version);
    }

    /** This never has to change again, since the sites resolve each other's schemas. Releases 1 and 2 had versions 1 and 2. */
    static final int VERSION = 3;

    static final AvroCodec FRAMES = new AvroCodec(GreetingFrame.getClassSchema());
    private static final String PROTOCOL = "WAYBILL";
    private static final int PREAMBLE_BYTES = PROTOCOL.length() + 1;
    private static final int FRAME_START = PREAMBLE_BYTES + Integer.BYTES;
    private static final int TLS_HANDSHAKE = 22;
    private static final int TLS_ALERT = 21;

    /** Bounds the memory that a peer can take up before it has said who it is. */
    private static final int MAX_GREETING_BYTES = 16 * 1024;

    private final EventLoop loop;
    private final NetSocket socket;
    private final Listener listener;
    private final Consumer<Refusal> onFailure;
    private final Runnable cancelTimeout;
    private final Buffer input = Buffer.buffer();
    private int greetingEnd;
    private boolean preambleSent;
    private boolean greeted;
    private boolean ended;

    GreetingExchange(
            EventLoop loop, NetSocket socket, Duration timeout, Listener listener, Consumer<Refusal> onFailure) {
        this.loop = loop;
        this.socket = socket;
        this.listener = listener;
        this.onFailure = onFailure;
        socket.handler(this::read)
                .exceptionHandler(failure -> fail(describe(failure)))
                .closeHandler(gone -> fail(fault("the other side closed the connection")));
        cancelTimeout = loop.after(timeout, () -> refuse(fault("no greeting came in " + timeout.toSeconds() + " s")));
    }

    /** Puts a socket's failure in words, by its innermost cause. */
    static Refusal describe(Throwable failure) {
        Throwable cause = Futures.rootOf(failure);
        if (cause instanceof RefusedException refused) {
            return refused.refusal();
        }
        return fault(
                cause instanceof NotSslRecordException
                        ? "it does not speak TLS; check the port, or give equal sites both --credentials"
                        : requireNonNullElse(
                                cause.getMessage(), cause.getClass().getSimpleName()));
    }

    NetSocket socket() {
        return socket;
    }

    /** Takes the next step once a check of the greeting has passed, unless the connection has ended meanwhile. */
    void after(CompletableFuture<?> check, Runnable step) {
        socket.pause();
        check.whenCompleteAsync(
                (passed, failure) -> {
                    if (failure != null) {
                        refuse(RefusedException.refusalOf(failure));
                    } else if (!ended) {
                        step.run();
                    }
                },
                loop);
    }

    void send(SpecificRecord body) {
        byte[] frame = FRAMES.encode(new GreetingFrame(body));
        sendPreamble(VERSION);
        socket.write(Buffer.buffer().appendInt(frame.length).appendBytes(frame));
    }

    /** Ends the exchange once both sites have greeted, and returns what opens a conduit on the connection. */
    BiFunction<TrafficLimits, Conduit.Listener, Conduit> finish(Conduit.Settings settings) {
        ended = true;
        cancelTimeout.run();
        socket.pause();
        byte[] early = input.getBytes(greetingEnd, input.length());
        return (limits, conduitListener) ->
                EventLoopConduits.open(loop, socket, early, settings, limits, conduitListener);
    }

    private void sendPreamble(int version) {
        if (!preambleSent) {
            preambleSent = true;
            socket.write(Buffer.buffer(PROTOCOL).appendByte((byte) version));
        }
    }

    private void read(Buffer bytes) {
        try {
            if (!ended && input.appendBuffer(bytes).length() >= PREAMBLE_BYTES && !greeted) {
                int version = readPreamble();
                if (input.length() >= FRAME_START) {
                    readFrame(version);
                }
            }
        } catch (MalformedException e) {
            refuse(fault(String.valueOf(e.getMessage())));
        } catch (RefusedException e) {
            refuse(e.refusal());
        }
    }

    /** Returns the lower of the two versions. The answer names that one, so that an older peer can read why it is refused. */
    private int readPreamble() {
        if (!input.getString(0, PROTOCOL.length(), ISO_8859_1.name()).equals(PROTOCOL)) {
            boolean tls = input.getByte(0) == TLS_HANDSHAKE || input.getByte(0) == TLS_ALERT;
            throw new MalformedException(
                    tls ? "it speaks TLS; give both sites --credentials" : "it does not speak Waybill's protocol");
        }
        int version = Math.min(input.getUnsignedByte(PROTOCOL.length()), VERSION);
        sendPreamble(version);
        return version;
    }

    private void readFrame(int version) {
        long length = input.getUnsignedInt(PREAMBLE_BYTES);
        if (length == 0 || length > MAX_GREETING_BYTES) {
            throw new MalformedException(
                    "it announced a frame of %d bytes, and the limit is %d".formatted(length, MAX_GREETING_BYTES));
        }
        greetingEnd = FRAME_START + (int) length;
        if (input.length() < greetingEnd) {
            return;
        }
        Object body = ((GreetingFrame) FRAMES.decodeUntrusted(input.getBytes(FRAME_START, greetingEnd), 0)).getBody();
        if (body instanceof Farewell farewell) {
            fail(refusalIn(farewell.getReason()));
        } else if (!(body instanceof Greeting peer)) {
            throw new MalformedException("its first frame is not a greeting");
        } else {
            greeted = true;
            listener.onGreeting(this, peer, version);
        }
    }

    /** A farewell that starts with the name of a lasting refusal is that refusal. */
    private static Refusal refusalIn(String reason) {
        return FleetProblems.TURNED_AWAY.stream()
                .filter(problem -> reason.startsWith(problem.name() + ": "))
                .findFirst()
                .map(problem ->
                        problem.refusal("%s", reason.substring(problem.name().length() + 2)))
                .orElseGet(() -> fault("the other side says: " + reason));
    }

    private static Refusal fault(String reason) {
        return SiteProblems.LINK_DOWN.refusal("%s", reason);
    }

    private void refuse(Refusal reason) {
        if (!ended) {
            send(new Farewell(SiteProblems.describe(reason)));
            fail(reason);
        }
    }

    private void fail(Refusal reason) {
        if (!ended) {
            ended = true;
            cancelTimeout.run();
            EventLoop.hangUp(socket);
            onFailure.accept(reason);
        }
    }
}
