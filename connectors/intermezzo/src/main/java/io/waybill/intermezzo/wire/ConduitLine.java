package io.waybill.intermezzo.wire;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.supplyAsync;

import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.line.Conduit;
import io.waybill.eventlog.line.Kept;
import io.waybill.eventlog.line.Lane;
import io.waybill.eventlog.line.Remnants;
import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** Carries the packets of a {@link Connection} as messages on a conduit. Any thread may send on it. */
public final class ConduitLine implements Connection.Line, Conduit.Listener {
    private static final Duration NEAR = Duration.ofMillis(100);

    /** The round trips from a grant to the answer to a batch, with room for what they carry. */
    private static final int TRIPS_IN_A_TURN = 8;

    private static final Duration TURN = Duration.ofSeconds(9);

    private final Timers timers;
    private final Runnable onCrawl;
    private volatile @Nullable Conduit conduit;
    private volatile @Nullable Connection connection;
    private volatile boolean crawled;
    private final Map<Object, CompletableFuture<Void>> leaving = new ConcurrentHashMap<>();
    private volatile boolean ended;

    /** The timers' thread is the conduit's. */
    public ConduitLine(Timers timers, Runnable onCrawl) {
        this.timers = timers;
        this.onCrawl = onCrawl;
    }

    public static Conduit.Settings settings(boolean dialled, Remnants remnants, String scope) {
        return new Conduit.Settings(
                dialled, Conduit.USUAL_TIMEOUT, Exchange.MAX_BULK_BYTES + Packet.HEADER_BYTES, remnants, scope, false);
    }

    /** Call it on the conduit's thread, before that does anything else with it. */
    public void join(Conduit opened, Connection served) {
        conduit = opened;
        connection = served;
    }

    public Duration roundTrip() {
        Conduit opened = conduit;
        return opened == null ? Duration.ZERO : opened.roundTrip();
    }

    /** How long a holder of the permit needs on this line, unless it is near and quick. */
    public Optional<Duration> permitHoldTime() {
        return crawled || roundTrip().compareTo(NEAR) > 0
                ? Optional.of(TURN.plus(roundTrip().multipliedBy(TRIPS_IN_A_TURN)))
                : Optional.empty();
    }

    /** It waits for a large packet to leave, so that a peer which takes nothing holds no more than its open requests. */
    @Override
    public void send(byte[] packet, int flow, boolean packed) {
        CompletableFuture<Void> left = supplyAsync(
                        () -> requireNonNull(conduit).send(Lane.NORMAL, flow, packet, packed), timers)
                .thenCompose(sent -> sent);
        if (packet.length > Kept.HEAD_BYTES) {
            leaving.put(packet, left);
            if (!ended) {
                left.join();
            }
            leaving.remove(packet);
        }
    }

    @Override
    public void close() {
        ended = true;
        leaving.values().forEach(left -> left.complete(null));
        timers.execute(() -> Optional.ofNullable(conduit)
                .ifPresent(opened ->
                        opened.close(requireNonNull(connection).closed().getNow("it is closed"))));
    }

    @Override
    public void onMessage(Lane lane, int flow, byte[] message) {
        requireNonNull(connection).received(message);
    }

    @Override
    public void onCrawl() {
        crawled = true;
        onCrawl.run();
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
