package io.waybill.intermezzo.wire;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.supplyAsync;

import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.line.Conduit;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.line.ReceivedRange;
import io.waybill.eventlog.line.SendPriority;
import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** Carries the packets of a {@link PacketConnection} as messages on a {@link Conduit}. Any thread may send on it. */
public final class ConduitTransport implements PacketConnection.Transport, Conduit.Listener {
    private static final Duration FAST_ROUND_TRIP = Duration.ofMillis(100);

    /** The number of round trips from a grant to the answer to a batch, with time for their data. */
    private static final int TRIPS_IN_A_TURN = 8;

    private static final Duration TURN = Duration.ofSeconds(9);

    private final Timers timers;
    private final Runnable onSlowProgress;
    private volatile @Nullable Conduit conduit;
    private volatile @Nullable PacketConnection connection;
    private volatile boolean progressed;
    private final Map<Object, CompletableFuture<Void>> inFlight = new ConcurrentHashMap<>();
    private volatile boolean ended;

    /** The timers must run on the conduit's thread. */
    public ConduitTransport(Timers timers, Runnable onSlowProgress) {
        this.timers = timers;
        this.onSlowProgress = onSlowProgress;
    }

    public static Conduit.Settings settings(boolean dialled, PartialMessageStore partials, String scope) {
        return new Conduit.Settings(
                dialled,
                Conduit.USUAL_TIMEOUT,
                PacketExchange.MAX_BULK_BYTES + InterMezzoPacket.HEADER_BYTES,
                partials,
                scope,
                false);
    }

    /** Must be called on the conduit's thread, before that thread does anything else with the conduit. */
    public void join(Conduit opened, PacketConnection served) {
        conduit = opened;
        connection = served;
    }

    public Duration roundTrip() {
        Conduit opened = conduit;
        return opened == null ? Duration.ZERO : opened.roundTrip();
    }

    /** Returns how long a holder of the permit needs on this line, or empty if the line is fast. */
    public Optional<Duration> permitHoldTime() {
        return progressed || roundTrip().compareTo(FAST_ROUND_TRIP) > 0
                ? Optional.of(TURN.plus(roundTrip().multipliedBy(TRIPS_IN_A_TURN)))
                : Optional.empty();
    }

    /** Blocks until a large packet has left, so that a peer which reads nothing ties up no more than its open requests. */
    @Override
    public void send(byte[] packet, int flow, boolean precompressed) {
        CompletableFuture<Void> left = supplyAsync(
                        () -> requireNonNull(conduit).send(SendPriority.NORMAL, flow, packet, precompressed), timers)
                .thenCompose(sent -> sent);
        if (packet.length > ReceivedRange.HEAD_BYTES) {
            inFlight.put(packet, left);
            if (!ended) {
                left.join();
            }
            inFlight.remove(packet);
        }
    }

    @Override
    public void close() {
        ended = true;
        inFlight.values().forEach(left -> left.complete(null));
        timers.execute(() -> Optional.ofNullable(conduit)
                .ifPresent(opened ->
                        opened.close(requireNonNull(connection).closed().getNow("it is closed"))));
    }

    @Override
    public void onMessage(SendPriority priority, int flow, byte[] message) {
        requireNonNull(connection).received(message);
    }

    @Override
    public void onSlowProgress() {
        progressed = true;
        onSlowProgress.run();
    }

    @Override
    public boolean isWaiting() {
        return requireNonNull(connection).isBusy();
    }

    @Override
    public void onClosed(String reason) {
        requireNonNull(connection).close(reason.replaceFirst("^the other side says: ", ""));
    }
}
