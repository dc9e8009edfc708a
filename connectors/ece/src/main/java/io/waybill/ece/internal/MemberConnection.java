package io.waybill.ece.internal;

import io.waybill.avro.Refusal;
import io.waybill.avro.RefusalKind;
import io.waybill.avro.ece.Beat;
import io.waybill.avro.ece.Bye;
import io.waybill.avro.ece.Deliver;
import io.waybill.avro.ece.Evicted;
import io.waybill.avro.ece.Grant;
import io.waybill.avro.ece.Hello;
import io.waybill.avro.ece.NextView;
import io.waybill.avro.ece.Redirect;
import io.waybill.avro.ece.Send;
import io.waybill.avro.ece.Sent;
import io.waybill.avro.ece.Welcome;
import io.waybill.ece.EceException;
import io.waybill.ece.EceSettings;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.net.URI;
import java.util.List;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.TreeMap;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import javax.net.ssl.SSLSocketFactory;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Keeps a member connected: tries each address, sends heartbeats, resumes after a cut and rejoins after an eviction. */
final class MemberConnection {
    private static final long PAUSE_MILLIS = 100;
    private static final long DAMPED_MILLIS = 1000;
    private static final long TICK_MILLIS = 25;
    /** This timeout applies until a Welcome gives the cluster's own. */
    private static final long DEFAULT_TIMEOUT_MILLIS = 5000;

    private static final long HELLO_TIMEOUT_MILLIS = 30_000;
    private static final int BEATS_PER_TIMEOUT = 8;
    private static final int MAX_OPEN_SENDS = 16;

    private record PendingSend(Send send, CompletableFuture<Sent> done) {}

    private final List<? extends SocketAddress> addresses;
    private final Optional<SSLSocketFactory> tls;
    private final Hello hello;
    private final MemberState state;
    private final ScheduledExecutorService timer =
            Executors.newSingleThreadScheduledExecutor(work -> FrameChannel.daemon("beat", work));
    private final CompletableFuture<Void> joined = new CompletableFuture<>();
    private final CompletableFuture<Void> stopped = new CompletableFuture<>();
    private final NavigableMap<Long, PendingSend> inFlight = new TreeMap<>();
    private final Semaphore sends = new Semaphore(MAX_OPEN_SENDS, true);
    private @Nullable FrameChannel channel;
    private boolean welcomed;
    private boolean unacknowledged;
    private long timeoutMillis = DEFAULT_TIMEOUT_MILLIS;
    private long lastBeat;
    private long lastHeard;
    private long nextId;

    MemberConnection(List<? extends SocketAddress> addresses, EceSettings settings, MemberState state) {
        tls = settings.tls();
        this.addresses = addresses;
        this.state = state;
        hello = new Hello(
                1,
                settings.cluster(),
                settings.name(),
                "",
                null,
                0L,
                settings.token().orElse(null));
    }

    /** Completes at the first Welcome. Until then, a refusal or a failure of every address is final. */
    CompletableFuture<Void> start() {
        timer.schedule(this::tick, 0, TimeUnit.MILLISECONDS);
        FrameChannel.daemon("read", this::run).start();
        return joined;
    }

    /** Sends a message, and blocks while too many are in flight. A message survives a reconnect, but not an eviction. */
    CompletableFuture<Sent> send(Send given) {
        sends.acquireUninterruptibly();
        synchronized (this) {
            PendingSend sending =
                    new PendingSend(Send.newBuilder(given).setId(nextId++).build(), new CompletableFuture<>());
            sending.done().thenRun(sends::release);
            inFlight.put(sending.send().getId(), sending);
            if (stopped.isDone() || !state.isMember()) {
                failSends();
            } else if (channel != null && welcomed) {
                channel.send(sending.send());
            }
            return sending.done();
        }
    }

    void stop() {
        FrameChannel last;
        synchronized (this) {
            stopped.complete(null);
            timer.shutdownNow();
            failSends();
            last = channel;
        }
        state.onDisconnected();
        if (last != null) {
            last.send(new Bye()).completeOnTimeout(null, 1, TimeUnit.SECONDS).join();
            last.close();
        }
    }

    private void run() {
        SocketAddress redirected = null;
        for (int attempt = 0, failures = 0; !stopped.isDone() && !joined.isCompletedExceptionally(); ) {
            SocketAddress address = redirected != null ? redirected : addresses.get(attempt++ % addresses.size());
            SpecificRecord last = null;
            try (FrameChannel opened = FrameChannel.to(address, tls)) {
                last = readFrames(opened);
            } catch (IOException e) {
                if (redirected == null && ++failures >= addresses.size()) {
                    joined.completeExceptionally(new EceException(
                            EceException.Code.ENOSERVICE,
                            "Unreachable",
                            "cannot reach " + address + " (" + e.getMessage() + "); check that it is up"));
                }
            }
            redirected = last instanceof Redirect other ? addressOf(other) : null;
            long pause = onConnectionEnded(last);
            do {
                stopped.copy()
                        .completeOnTimeout(null, pause, TimeUnit.MILLISECONDS)
                        .join();
            } while (state.hasCallbackBacklog() && !stopped.isDone());
        }
    }

    /** Handles the frame that ended a connection, and returns how many milliseconds to wait before reconnecting. */
    private synchronized long onConnectionEnded(@Nullable SpecificRecord last) {
        if (last instanceof Evicted notice) {
            state.onEvicted(notice);
            failSends();
        } else if (last instanceof Refusal refusal && refusal.getKind() != RefusalKind.UNAVAILABLE) {
            if (!refusal.getError().equals("Damped") && !refusal.getError().equals("Superseded")) {
                joined.completeExceptionally(WaybillPlugin.exceptionOf(refusal));
            }
            return DAMPED_MILLIS;
        }
        return PAUSE_MILLIS;
    }

    /** Says hello and reads frames until one ends the connection. Returns that frame. */
    private SpecificRecord readFrames(FrameChannel opened) throws IOException {
        greet(opened);
        try {
            while (true) {
                SpecificRecord frame = opened.read();
                if (frame instanceof Evicted || frame instanceof Refusal || frame instanceof Redirect) {
                    return frame;
                }
                onFrame(opened, frame);
                if (state.hasCallbackBacklog()) {
                    return new Evicted("its callbacks are too far behind");
                }
            }
        } finally {
            state.onDisconnected();
            synchronized (this) {
                channel = null;
            }
        }
    }

    private synchronized void greet(FrameChannel opened) throws IOException {
        if (stopped.isDone()) {
            throw new IOException("the plugin has been cleaned up");
        }
        boolean resuming = state.isMember();
        hello.setIncarnation(
                resuming ? hello.getIncarnation() : UUID.randomUUID().toString());
        hello.setAfter(resuming ? (Long) state.received() : null);
        hello.setSent(MemberState.clock());
        opened.send(hello);
        channel = opened;
        welcomed = false;
        lastHeard = MemberState.clock();
    }

    private synchronized void onFrame(FrameChannel from, SpecificRecord frame) {
        lastHeard = MemberState.clock();
        if (stopped.isDone()) {
            return;
        }
        if (frame instanceof Welcome welcome) {
            welcomed = true;
            timeoutMillis = welcome.getTimeoutMillis();
            state.onWelcome(welcome);
            inFlight.values().forEach(sending -> from.send(sending.send()));
            joined.complete(null);
        } else if (frame instanceof Grant grant) {
            state.onGrant(grant);
        } else if (frame instanceof Sent sent) {
            onSent(sent);
        } else if (frame instanceof NextView view) {
            state.onView(view);
        } else if (frame instanceof Deliver message) {
            state.onMessage(message);
        }
        unacknowledged |= frame instanceof NextView || frame instanceof Deliver;
        if (unacknowledged && from.isDrained()) {
            beat(from);
        }
    }

    private void onSent(Sent sent) {
        PendingSend sending = inFlight.get(sent.getId());
        if (sending != null && sent.getRefusal() != null && sent.getRefusal().getKind() == RefusalKind.UNAVAILABLE) {
            timer.schedule(() -> retry(sending), PAUSE_MILLIS, TimeUnit.MILLISECONDS);
        } else if (sending != null) {
            inFlight.remove(sent.getId());
            sending.done().complete(sent);
        }
    }

    private synchronized void retry(PendingSend sending) {
        if (channel != null && welcomed && !sending.done().isDone()) {
            channel.send(sending.send());
        }
    }

    /** Sends heartbeats. Closing counts as leaving, so a silent connection is kept until the member must be out anyway. */
    private synchronized void tick() {
        state.checkLease();
        long now = MemberState.clock();
        if (channel != null && now - lastBeat >= (welcomed ? timeoutMillis / BEATS_PER_TIMEOUT : PAUSE_MILLIS)) {
            beat(channel);
        }
        if (channel != null
                && now - lastHeard
                        > (welcomed || state.isMember() ? timeoutMillis + timeoutMillis / 2 : HELLO_TIMEOUT_MILLIS)) {
            channel.close();
        }
        if (!stopped.isDone()) {
            timer.schedule(
                    this::tick, Math.max(TICK_MILLIS, timeoutMillis / (2 * BEATS_PER_TIMEOUT)), TimeUnit.MILLISECONDS);
        }
    }

    private void beat(FrameChannel to) {
        lastBeat = MemberState.clock();
        unacknowledged = false;
        to.send(new Beat(lastBeat, state.received()));
    }

    private void failSends() {
        inFlight.forEach((id, sending) -> sending.done()
                .complete(new Sent(
                        id,
                        new Refusal(
                                "NotAMember",
                                RefusalKind.CONFLICT,
                                "this node is out of the cluster, and its message may not have been sent"))));
        inFlight.clear();
    }

    private static SocketAddress addressOf(Redirect other) {
        URI address = URI.create("ece://" + other.getAddress());
        return InetSocketAddress.createUnresolved(address.getHost(), address.getPort());
    }
}
