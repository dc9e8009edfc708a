package io.waybill.eventlog.line;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.eventlog.base.Timers;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.net.ProtocolException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;

/**
 * Messages over one connection, on any line. A protocol greets in its own way, and hands the socket over if both ends can.
 *
 * <p>What has been written to a socket cannot be overtaken, and says nothing of what has arrived. So messages are cut into
 * slices, the other end acknowledges the bytes as they come, and only as much is under way as keeps the line full. The
 * acknowledgements measure the line and show that it lives. Without any to wait for, a probe goes every few seconds while
 * something is open, and else just often enough for a NAT. What a cut leaves of a message is offered on the next
 * connection, so a protocol resumes by simply sending the message again.
 *
 * <p>It lives on the thread of its timers.
 */
public final class Conduit {
    public static final Duration USUAL_TIMEOUT = Duration.ofSeconds(15);

    private static final Duration REDIAL_PATIENCE = Duration.ofSeconds(6);

    /** A little is acknowledged with the next message, if that leaves within this time. */
    private static final Duration ACK_DELAY = Duration.ofMillis(50);

    private static final int SMALLEST_SLICE = 2048;
    private static final int TLS_RECORD_BYTES = 16 * 1024;

    private static final ByteBuffer NOTHING = ByteBuffer.allocate(0);

    /** The connection. Neither method blocks or calls back. */
    public interface Socket {
        void write(byte[] bytes);

        /** After what has been written. */
        void close();
    }

    /** Hears from a conduit. */
    public interface Listener {
        void onMessage(Lane lane, int flow, byte[] message);

        /** More of a message has come, and it is not whole yet. */
        default void onProgress(int flow) {}

        /** Comes each second in which a message has moved, in either direction, on a line that is thin. */
        default void onCrawl() {}

        /** Whether an answer is awaited, so that a dead line has to be noticed soon. */
        boolean isWaiting();

        /** The line has been silent for a third of the timeout, and should not have been. */
        default void onQuiet() {}

        void onClosed(String reason);
    }

    /**
     * One end's part.
     *
     * @param timeout how long the other end may owe a sign of life, on top of a few round trips
     * @param scope names the other end among the remnants, the same on each connection
     * @param thrifty whether to compress even on a line that is near
     */
    public record Settings(
            boolean dialled, Duration timeout, int maxMessageBytes, Remnants remnants, String scope, boolean thrifty) {}

    private final Timers timers;
    private final Socket socket;
    private final Settings settings;
    private final Listener listener;
    private final Pace pace;
    private final Throttle throttle;
    private final Outbound outbound;
    private final Inbound inbound;
    private final Runnable stopTicking;
    private final FramesInFlight inFlight;
    private final SilenceTimer silence;
    private final ByteArrayOutputStream output = new ByteArrayOutputStream(64);
    private final FrameBuffer input = new FrameBuffer();

    private Terms own = Terms.FREE;
    private Terms theirs = Terms.FREE;
    private boolean opened;
    private boolean closed;
    private boolean reading;
    private boolean alarmSet;

    private long written;
    private long taken;
    private long sentOnLine;
    private long receivedOnLine;

    /** Bytes that have come since the last acknowledgement, and whether the other end waits for the next. */
    private long untold;

    private boolean owed;
    private boolean ackPlanned;

    public Conduit(Timers timers, Socket socket, Settings settings, Terms terms, Listener listener) {
        this.timers = timers;
        this.socket = socket;
        this.settings = settings;
        this.listener = listener;
        pace = new Pace(timers::nanos);
        throttle = new Throttle(timers::nanos);
        inFlight = new FramesInFlight(pace);
        silence = new SilenceTimer(settings.timeout(), settings.dialled());
        outbound = new Outbound();
        inbound = new Inbound(settings, listener);
        stopTicking = timers.every(SilenceTimer.TICK, this::tick);
        agree(terms);
        track(Frame.write(output, Frame.OFFERS, Frame.encodeOffers(inbound.offered())), false);
        flush();
    }

    /**
     * How long to wait for a greeting after that many dials have failed. It is mostly short, or a dial into a dead line would
     * sleep through the seconds for which the line is back. Now and then it is long, for a line that is merely crowded.
     */
    public static Duration patienceAfter(int failures, Duration longest) {
        return failures % 4 == 3 || longest.compareTo(REDIAL_PATIENCE) < 0 ? longest : REDIAL_PATIENCE;
    }

    /**
     * Messages of one lane and flow arrive in order. The future completes when the message has been written to its end, or
     * the connection has closed.
     *
     * @param flow any number that is not negative
     * @param packed whether it is compressed already
     */
    public CompletableFuture<Void> send(Lane lane, int flow, byte[] message, boolean packed) {
        if (closed) {
            return completedFuture(null);
        }
        CompletableFuture<Void> sent = outbound.add(lane, flow, message, packed);
        pump();
        return sent;
    }

    public void setTerms(Terms terms) {
        if (!closed) {
            agree(terms);
            pump();
        }
    }

    /** Those of both ends together. */
    public Terms terms() {
        return own.and(theirs);
    }

    public Terms theirTerms() {
        return theirs;
    }

    /** Takes bytes from the socket. */
    public void received(byte[] bytes) {
        if (closed || bytes.length == 0) {
            return;
        }
        silence.onReceived();
        untold += bytes.length;
        taken += bytes.length;
        receivedOnLine += spend(bytes.length);
        throttle.received(bytes.length);
        input.add(bytes);
        reading = true;
        try {
            for (Frame frame = input.next(); frame != null && !closed; frame = input.next()) {
                take(frame);
            }
        } catch (IOException e) {
            close(String.valueOf(e.getMessage()));
        } finally {
            reading = false;
        }
        if (owed && untold >= SMALLEST_SLICE / 2) {
            acknowledge();
        }
        pump();
        if (owed && !ackPlanned) {
            ackPlanned = true;
            timers.after(ACK_DELAY, this::acknowledgeLate);
        }
    }

    /** What the line carries in about two seconds, within its terms. Any thread may ask. */
    public int unit() {
        return Pace.unitAt((double) limited(pace.rate()));
    }

    /** As {@link #unit}, for messages that shrink as the recent ones did. */
    public int plainUnit() {
        return Pace.unitAt((double) limited(pace.rate()) * outbound.gain());
    }

    /** How many bytes of such messages it sends in a second. Zero while neither the line nor its terms have shown that. */
    public long drainRate() {
        return (long) ((double) (pace.isProven() ? limited(pace.rate()) : throttle.rate()) * outbound.gain());
    }

    /** Any thread may ask. */
    public Duration roundTrip() {
        return pace.roundTrip();
    }

    /** The size of the messages that have not been written to their ends. */
    public long queuedBytes() {
        return outbound.bytes();
    }

    /** With an allowance for TCP and TLS. */
    public long sentBytes() {
        return sentOnLine;
    }

    /** With an allowance for TCP and TLS. */
    public long receivedBytes() {
        return receivedOnLine;
    }

    /** Tells the other end why. */
    public void close(String reason) {
        if (!closed) {
            byte[] words = reason.getBytes(UTF_8);
            Frame.write(output, Frame.FAREWELL, ByteBuffer.wrap(words, 0, Math.min(words.length, 4096)));
            flush();
            end(reason);
        }
    }

    /** For a socket that has closed or failed. */
    public void end(String reason) {
        if (!closed) {
            closed = true;
            stopTicking.run();
            socket.close();
            inbound.close();
            listener.onClosed(reason);
            outbound.close();
        }
    }

    private void take(Frame frame) throws IOException {
        owed |= frame.kind() != Frame.TAKEN;
        switch (frame.kind()) {
            case Frame.OFFERS -> open(frame);
            case Frame.TERMS -> {
                theirs =
                        new Terms(frame.number(Long.MAX_VALUE / 2), frame.number(Long.MAX_VALUE), frame.number(1) == 1);
                throttle.setRate(terms().rate());
            }
            case Frame.TAKEN -> inFlight.acknowledge(frame.number(written - inFlight.acknowledged()));
            case Frame.PROBE -> acknowledge();
            case Frame.FAREWELL -> end("the other side says: " + UTF_8.decode(frame.content()));
            default -> {
                if ((frame.kind() & ~(Frame.SLICE - 1)) != Frame.SLICE) {
                    throw new ProtocolException("it sent a frame of the unknown kind " + frame.kind());
                }
                inbound.take(frame);
            }
        }
    }

    private void open(Frame frame) throws ProtocolException {
        if (opened) {
            throw new ProtocolException("it made its offers twice");
        }
        outbound.setOffers(frame.offers(Outbound.MAX_BEGUN));
        opened = true;
        acknowledge();
    }

    private void agree(Terms terms) {
        if (!terms.equals(own)) {
            own = terms;
            throttle.setRate(terms().rate());
            track(
                    Frame.write(output, Frame.TERMS, NOTHING, terms.rate(), terms.allowance(), terms.paused() ? 1 : 0),
                    false);
        }
    }

    /** While bytes are being read it waits, so that all that answers them leaves in one packet. */
    private void pump() {
        if (closed || reading) {
            return;
        }
        int window = pace.window();
        int sliceBytes = throttle.piece(Math.max(SMALLEST_SLICE, Math.min(window / 8, Frame.SLICE_BYTES)));
        boolean compress = settings.thrifty() || !pace.isNear() || throttle.rate() > 0;
        for (Lane lane = outbound.next(terms());
                opened && lane != null && inFlight.bytes() < window && !mustWait();
                lane = outbound.next(terms())) {
            if (owed) {
                acknowledge();
            }
            int size = outbound.write(output, lane, sliceBytes, compress);
            track(size, throttle.rate() == 0 && inFlight.bytes() + size >= window);
            if (output.size() >= Frame.SLICE_BYTES || throttle.rate() > 0) {
                flush();
            }
            if (size >= SMALLEST_SLICE && !pace.isNear() && sliceBytes < TLS_RECORD_BYTES) {
                // Slices that are written together share a TLS record, of which nothing can be read until all has come.
                pumpAfter(Duration.ZERO);
                break;
            }
        }
        flush();
        outbound.tellSenders();
    }

    private boolean mustWait() {
        Duration delay = throttle.delay();
        if (!delay.isZero()) {
            pumpAfter(delay);
        }
        return !delay.isZero();
    }

    private void pumpAfter(Duration delay) {
        if (!alarmSet) {
            alarmSet = true;
            timers.after(delay, () -> {
                alarmSet = false;
                pump();
            });
        }
    }

    /** Notes the frame that has just been put in the output as one that will be acknowledged. */
    private void track(int bytes, boolean full) {
        inFlight.add(written + output.size(), bytes, full);
    }

    private void acknowledge() {
        Frame.write(output, Frame.TAKEN, NOTHING, untold);
        untold = 0;
        owed = false;
    }

    private void acknowledgeLate() {
        ackPlanned = false;
        if (owed && !closed) {
            acknowledge();
            flush();
        }
    }

    private void flush() {
        if (output.size() > 0) {
            byte[] bytes = output.toByteArray();
            output.reset();
            written += bytes.length;
            sentOnLine += spend(bytes.length);
            throttle.sent(bytes.length);
            silence.onSent();
            socket.write(bytes);
        }
    }

    private long limited(long rate) {
        return throttle.rate() == 0 ? rate : Math.min(rate, throttle.rate());
    }

    private long spend(int bytes) {
        long onLine = Throttle.onLine(bytes);
        own = own.after(onLine);
        theirs = theirs.after(onLine);
        return onLine;
    }

    private void tick() {
        boolean receiving = input.hasPartialFrame();
        if (silence.isCrawling(
                inFlight.acknowledged() + taken, outbound.bytes() > 0 || !inbound.isEmpty() || receiving)) {
            listener.onCrawl();
        }
        silence.tick(
                !inFlight.isEmpty()
                        || receiving
                        || inbound.expects(terms())
                        || (listener.isWaiting() && terms().lets(Lane.BULK)),
                pace.roundTrip());
        if (silence.hasTimedOut()) {
            close("nothing came for " + silence.limit() + " s");
            return;
        }
        // A slice takes long on a line that has just become slow, and its sender must hear that it moves.
        if (silence.hasNotSentLately() && receiving && untold > 0) {
            acknowledge();
        }
        if (inFlight.isEmpty() && silence.isProbeDue()) {
            track(Frame.write(output, Frame.PROBE, NOTHING), false);
        }
        flush();
        if (silence.isIdle() && terms().lets(Lane.BULK)) {
            outbound.forgetOffers();
            if (silence.isIdleAtBothEnds() && inbound.isEmpty()) {
                settings.remnants().forget(settings.scope());
            }
        }
        if (silence.isQuiet()) {
            listener.onQuiet();
        }
    }
}
