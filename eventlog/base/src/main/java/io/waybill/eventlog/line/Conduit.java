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
 * Carries prioritised, resumable messages over one connection, however slow or unreliable. A protocol does its own
 * handshake, and then hands its socket to a conduit if both ends support that.
 *
 * <p>Bytes that were written to a socket cannot be overtaken, and a write does not show what has arrived. So messages
 * are cut into slices, the other end acknowledges bytes as they come, and only enough is in flight to keep the line
 * full. The acknowledgements measure the line and show that it is alive. When none is due, a probe is sent every few
 * seconds while an answer is awaited, and otherwise just often enough for a NAT. The received part of an interrupted
 * message is offered on the next connection, so a protocol resumes by sending the message again.
 *
 * <p>Only the thread of its timers may use a conduit.
 */
public final class Conduit {
    public static final Duration USUAL_TIMEOUT = Duration.ofSeconds(15);

    private static final Duration REDIAL_TIMEOUT = Duration.ofSeconds(6);

    /** A few received bytes are acknowledged with the next message, if that is sent within this time. */
    private static final Duration ACK_DELAY = Duration.ofMillis(50);

    /** A full window is looked at this often, since it widens while acknowledgements are overdue. */
    private static final Duration STALL_CHECK = Duration.ofMillis(100);

    private static final int SMALLEST_SLICE = 2048;
    private static final int TLS_RECORD_BYTES = 16 * 1024;

    private static final ByteBuffer NOTHING = ByteBuffer.allocate(0);

    /** A conduit writes to this connection. Neither method may block or call back. */
    public interface Socket {
        void write(byte[] bytes);

        /** Closes the connection after the written bytes have been sent. */
        void close();
    }

    public interface Listener {
        void onMessage(SendPriority priority, int flow, byte[] message);

        /** Reports that more of a message has arrived, and that the message is still incomplete. */
        default void onProgress(int flow) {}

        /** Is called each second in which a message has moved, in either direction, on a thin line. */
        default void onSlowProgress() {}

        /** Returns whether an answer is awaited, so that a dead connection has to be noticed soon. */
        boolean isWaiting();

        /** Reports that the other end has owed a sign of life for a third of the timeout. */
        default void onQuiet() {}

        void onClosed(String reason);
    }

    /**
     * Configures one end of a conduit.
     *
     * @param timeout how long the other end may owe a sign of life, on top of a few round trips
     * @param scope names the other end in the store of partial messages, and is the same on each connection
     * @param alwaysCompress whether to compress even on a short, fast line
     * @param idleTimeouts after how many timeouts of silence an idle connection is probed, which is three or more
     */
    public record Settings(
            boolean dialled,
            Duration timeout,
            int maxMessageBytes,
            PartialMessageStore partials,
            String scope,
            boolean alwaysCompress,
            int idleTimeouts) {
        public Settings(
                boolean dialled,
                Duration timeout,
                int maxMessageBytes,
                PartialMessageStore partials,
                String scope,
                boolean alwaysCompress) {
            this(dialled, timeout, maxMessageBytes, partials, scope, alwaysCompress, SilenceTimer.LEAST_IDLE_TIMEOUTS);
        }
    }

    private final Timers timers;
    private final Socket socket;
    private final Settings settings;
    private final Listener listener;
    private final BandwidthEstimator bandwidth;
    private final Throttle throttle;
    private final SendQueue sendQueue;
    private final MessageAssembler assembler;
    private final Runnable stopTicking;
    private final FramesInFlight inFlight;
    private final SilenceTimer silence;
    private final ByteArrayOutputStream output = new ByteArrayOutputStream(64);
    private final FrameBuffer input = new FrameBuffer();

    private TrafficLimits ownLimits = TrafficLimits.UNLIMITED;
    private TrafficLimits peerLimits = TrafficLimits.UNLIMITED;
    private boolean opened;
    private boolean closed;
    private boolean reading;
    private boolean alarmSet;
    private boolean stallCheckSet;

    private long written;
    private long receivedTotal;
    private long sentOnLine;
    private long receivedOnLine;

    /** Counts the bytes received since the last acknowledgement. The flag below says whether the sender awaits one. */
    private long unacknowledged;

    private boolean ackOwed;
    private boolean ackPlanned;

    public Conduit(Timers timers, Socket socket, Settings settings, TrafficLimits limits, Listener listener) {
        this.timers = timers;
        this.socket = socket;
        this.settings = settings;
        this.listener = listener;
        bandwidth = new BandwidthEstimator(timers::nanos);
        throttle = new Throttle(timers::nanos);
        inFlight = new FramesInFlight(bandwidth);
        silence = new SilenceTimer(settings.timeout(), settings.idleTimeouts(), settings.dialled());
        sendQueue = new SendQueue();
        assembler = new MessageAssembler(settings, listener);
        stopTicking = timers.every(SilenceTimer.TICK, this::tick);
        setOwnLimits(limits);
        track(
                ConduitFrame.write(
                        output, ConduitFrame.RECEIVED_RANGES, ConduitFrame.encodeRanges(assembler.offered())),
                false);
        flush();
    }

    /**
     * Returns how long to wait for a greeting after that many failed dials. The timeout is usually short, or a dial
     * into a dead line would miss the few seconds for which the line is back. Every fourth is long, for a line that is
     * merely congested.
     */
    public static Duration greetingTimeoutAfter(int failures, Duration longest) {
        return failures % 4 == 3 || longest.compareTo(REDIAL_TIMEOUT) < 0 ? longest : REDIAL_TIMEOUT;
    }

    /**
     * Queues a message. Messages of one priority and flow arrive in order. The future completes when the whole message
     * has been written, or the connection has closed.
     *
     * @param flow any number that is not negative
     */
    public CompletableFuture<Void> send(SendPriority priority, int flow, byte[] message, boolean precompressed) {
        if (closed) {
            return completedFuture(null);
        }
        CompletableFuture<Void> sent = sendQueue.add(priority, flow, message, precompressed);
        pump();
        return sent;
    }

    public void setLimits(TrafficLimits limits) {
        if (!closed) {
            setOwnLimits(limits);
            pump();
        }
    }

    /** Returns the limits in force, which are the stricter of both ends' limits. */
    public TrafficLimits limits() {
        return ownLimits.and(peerLimits);
    }

    public TrafficLimits peerLimits() {
        return peerLimits;
    }

    /** Processes bytes that were read from the socket. */
    public void received(byte[] bytes) {
        if (closed || bytes.length == 0) {
            return;
        }
        silence.onReceived();
        unacknowledged += bytes.length;
        receivedTotal += bytes.length;
        receivedOnLine += spend(bytes.length);
        throttle.received(bytes.length);
        input.add(bytes);
        reading = true;
        try {
            for (ConduitFrame frame = input.next(); frame != null && !closed; frame = input.next()) {
                take(frame);
            }
        } catch (IOException e) {
            close(String.valueOf(e.getMessage()));
        } finally {
            reading = false;
        }
        if (ackOwed && unacknowledged >= SMALLEST_SLICE / 2) {
            acknowledge();
        }
        pump();
        if (ackOwed && !ackPlanned) {
            ackPlanned = true;
            timers.after(ACK_DELAY, this::acknowledgeLate);
        }
    }

    /** Returns how many bytes the line carries in about two seconds, within its limits. Any thread may call this. */
    public int unit() {
        return BandwidthEstimator.unitAt((double) limited(bandwidth.rate()));
    }

    /** Returns {@link #unit} in uncompressed bytes, assuming that messages compress as the recent ones did. */
    public int plainUnit() {
        return BandwidthEstimator.unitAt((double) limited(bandwidth.rate()) * sendQueue.compressionRatio());
    }

    /** Returns the uncompressed bytes sent per second, or zero while neither a measurement nor a limit gives a rate. */
    public long drainRate() {
        return (long) ((double) (bandwidth.isProven() ? limited(bandwidth.rate()) : throttle.rate())
                * sendQueue.compressionRatio());
    }

    /** Returns the shortest round trip that was measured. Any thread may call this. */
    public Duration roundTrip() {
        return bandwidth.roundTrip();
    }

    /** Returns the total size of the messages that have not been written completely. */
    public long queuedBytes() {
        return sendQueue.bytes();
    }

    /** Returns the bytes sent, with an estimate for TCP and TLS headers. */
    public long sentBytes() {
        return sentOnLine;
    }

    /** Returns the bytes received, with an estimate for TCP and TLS headers. */
    public long receivedBytes() {
        return receivedOnLine;
    }

    /** Sends the reason to the other end, and closes the connection. */
    public void close(String reason) {
        if (!closed) {
            byte[] words = reason.getBytes(UTF_8);
            ConduitFrame.write(output, ConduitFrame.CLOSE, ByteBuffer.wrap(words, 0, Math.min(words.length, 4096)));
            flush();
            end(reason);
        }
    }

    /** Closes the conduit without telling the other end, as when the socket has closed or failed. */
    public void end(String reason) {
        if (!closed) {
            closed = true;
            stopTicking.run();
            socket.close();
            assembler.close();
            listener.onClosed(reason);
            sendQueue.close();
        }
    }

    private void take(ConduitFrame frame) throws IOException {
        ackOwed |= frame.kind() != ConduitFrame.ACK;
        switch (frame.kind()) {
            case ConduitFrame.RECEIVED_RANGES -> open(frame);
            case ConduitFrame.LIMITS -> {
                peerLimits = new TrafficLimits(
                        frame.number(Long.MAX_VALUE / 2), frame.number(Long.MAX_VALUE), frame.number(1) == 1);
                throttle.setRate(limits().rate());
            }
            case ConduitFrame.ACK -> inFlight.acknowledge(frame.number(written - inFlight.acknowledged()));
            case ConduitFrame.PROBE -> acknowledge();
            case ConduitFrame.CLOSE -> end("the other side says: " + UTF_8.decode(frame.content()));
            default -> {
                if ((frame.kind() & ~(ConduitFrame.SLICE - 1)) != ConduitFrame.SLICE) {
                    throw new ProtocolException("it sent a frame of the unknown kind " + frame.kind());
                }
                assembler.take(frame);
            }
        }
    }

    private void open(ConduitFrame frame) throws ProtocolException {
        if (opened) {
            throw new ProtocolException("it made its offers twice");
        }
        sendQueue.setPeerRanges(frame.readRanges(SendQueue.MAX_BEGUN));
        opened = true;
        acknowledge();
    }

    private void setOwnLimits(TrafficLimits limits) {
        if (!limits.equals(ownLimits)) {
            ownLimits = limits;
            throttle.setRate(limits().rate());
            track(
                    ConduitFrame.write(
                            output,
                            ConduitFrame.LIMITS,
                            NOTHING,
                            limits.rate(),
                            limits.allowance(),
                            limits.paused() ? 1 : 0),
                    false);
        }
    }

    /** Writes as many slices as the window allows. Does nothing during a read, so that all replies share one packet. */
    private void pump() {
        if (closed || reading) {
            return;
        }
        int window = inFlight.window();
        int sliceBytes =
                throttle.piece(Math.max(SMALLEST_SLICE, Math.min(bandwidth.window() / 8, ConduitFrame.SLICE_BYTES)));
        boolean compress = settings.alwaysCompress() || !bandwidth.isNear() || throttle.rate() > 0;
        for (SendPriority priority = sendQueue.next(limits());
                opened && priority != null && inFlight.bytes() < window && !mustWait();
                priority = sendQueue.next(limits())) {
            if (ackOwed) {
                acknowledge();
            }
            int size = sendQueue.write(output, priority, sliceBytes, compress);
            track(size, throttle.rate() == 0 && inFlight.bytes() + size >= window);
            if (output.size() >= ConduitFrame.SLICE_BYTES || throttle.rate() > 0) {
                flush();
            }
            if (size >= SMALLEST_SLICE && !bandwidth.isNear() && sliceBytes < TLS_RECORD_BYTES) {
                // Slices that are written together share a TLS record, of which nothing can be read until all has come.
                pumpAfter(Duration.ZERO);
                break;
            }
        }
        flush();
        if (inFlight.bytes() >= window && !stallCheckSet && !bandwidth.isNear() && sendQueue.bytes() > 0) {
            stallCheckSet = true;
            timers.after(STALL_CHECK, () -> {
                stallCheckSet = false;
                pump();
            });
        }
        sendQueue.completeWritten();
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

    /** Records the frame that has just been put in the output as awaiting an acknowledgement. */
    private void track(int bytes, boolean full) {
        inFlight.add(written + output.size(), bytes, full);
    }

    private void acknowledge() {
        ConduitFrame.write(output, ConduitFrame.ACK, NOTHING, unacknowledged);
        unacknowledged = 0;
        ackOwed = false;
    }

    private void acknowledgeLate() {
        ackPlanned = false;
        if (ackOwed && !closed) {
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
        ownLimits = ownLimits.after(onLine);
        peerLimits = peerLimits.after(onLine);
        return onLine;
    }

    private void tick() {
        boolean receiving = input.hasPartialFrame();
        if (silence.isSlowTransfer(
                inFlight.acknowledged() + receivedTotal, sendQueue.bytes() > 0 || !assembler.isEmpty() || receiving)) {
            listener.onSlowProgress();
        }
        silence.tick(
                !inFlight.isEmpty()
                        || receiving
                        || assembler.expects(limits())
                        || (listener.isWaiting() && limits().allows(SendPriority.BULK)),
                bandwidth.roundTrip());
        if (silence.hasTimedOut()) {
            close("nothing came for " + silence.limit() + " s");
            return;
        }
        // A slice takes long on a line that has just become slow, and its sender must hear that it is arriving.
        if (silence.hasNotSentLately() && receiving && unacknowledged > 0) {
            acknowledge();
        }
        if (inFlight.isEmpty() && silence.isProbeDue()) {
            track(ConduitFrame.write(output, ConduitFrame.PROBE, NOTHING), false);
        }
        flush();
        if (silence.isIdle()) {
            sendQueue.releaseCompressor();
        }
        if (silence.isIdle() && limits().allows(SendPriority.BULK)) {
            sendQueue.forgetPeerRanges();
            if (silence.isIdleAtBothEnds() && assembler.isEmpty()) {
                settings.partials().forget(settings.scope());
            }
        }
        if (silence.isQuiet()) {
            listener.onQuiet();
        }
    }
}
