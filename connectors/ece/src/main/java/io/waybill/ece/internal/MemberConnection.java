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

/** Keeps a member connected: it tries the addresses in turn, beats, resumes after a cut and rejoins after an eviction. */
final class MemberConnection {
    private static final long PAUSE_MILLIS = 100;
    private static final long DAMPED_MILLIS = 1000;
    private static final long TICK_MILLIS = 25;
    /** Until a welcome says otherwise. */
    private static final long USUAL_TIMEOUT_MILLIS = 5000;

    private static final long HELLO_PATIENCE_MILLIS = 30_000;
    private static final int BEATS_PER_TIMEOUT = 8;
    private static final int MAX_OPEN_SENDS = 16;

    private record Open(Send send, CompletableFuture<Sent> done) {}

    private final List<? extends SocketAddress> addresses;
    private final Optional<SSLSocketFactory> tls;
    private final Hello hello;
    private final Presence presence;
    private final ScheduledExecutorService timer =
            Executors.newSingleThreadScheduledExecutor(work -> Pipe.daemon("beat", work));
    private final CompletableFuture<Void> joined = new CompletableFuture<>();
    private final CompletableFuture<Void> stopped = new CompletableFuture<>();
    private final NavigableMap<Long, Open> open = new TreeMap<>();
    private final Semaphore sends = new Semaphore(MAX_OPEN_SENDS, true);
    private @Nullable Pipe pipe;
    private boolean welcomed;
    private boolean unacknowledged;
    private long timeoutMillis = USUAL_TIMEOUT_MILLIS;
    private long lastBeat;
    private long lastHeard;
    private long nextId;

    MemberConnection(List<? extends SocketAddress> addresses, EceSettings settings, Presence presence) {
        tls = settings.tls();
        this.addresses = addresses;
        this.presence = presence;
        hello = new Hello(
                1,
                settings.cluster(),
                settings.name(),
                "",
                null,
                0L,
                settings.token().orElse(null));
    }

    /** Completes at the first welcome. Until then, a refusal or a round of failures is final. */
    CompletableFuture<Void> start() {
        timer.schedule(this::tick, 0, TimeUnit.MILLISECONDS);
        Pipe.daemon("read", this::run).start();
        return joined;
    }

    /** Blocks while too many are under way. A message survives a cut, but not an eviction. */
    CompletableFuture<Sent> send(Send given) {
        sends.acquireUninterruptibly();
        synchronized (this) {
            Open sending = new Open(Send.newBuilder(given).setId(nextId++).build(), new CompletableFuture<>());
            sending.done().thenRun(sends::release);
            open.put(sending.send().getId(), sending);
            if (stopped.isDone() || !presence.isMember()) {
                failSends();
            } else if (pipe != null && welcomed) {
                pipe.send(sending.send());
            }
            return sending.done();
        }
    }

    void stop() {
        Pipe last;
        synchronized (this) {
            stopped.complete(null);
            timer.shutdownNow();
            failSends();
            last = pipe;
        }
        presence.onDisconnected();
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
            try (Pipe opened = Pipe.to(address, tls)) {
                last = converse(opened);
            } catch (IOException e) {
                if (redirected == null && ++failures >= addresses.size()) {
                    joined.completeExceptionally(new EceException(
                            EceException.Code.ENOSERVICE,
                            "Unreachable",
                            "cannot reach " + address + " (" + e.getMessage() + "); check that it is up"));
                }
            }
            redirected = last instanceof Redirect other ? addressOf(other) : null;
            long pause = afterwards(last);
            do {
                stopped.copy()
                        .completeOnTimeout(null, pause, TimeUnit.MILLISECONDS)
                        .join();
            } while (presence.isSwamped() && !stopped.isDone());
        }
    }

    /** Returns how long to pause. */
    private synchronized long afterwards(@Nullable SpecificRecord last) {
        if (last instanceof Evicted notice) {
            presence.onEvicted(notice);
            failSends();
        } else if (last instanceof Refusal refusal && refusal.getKind() != RefusalKind.UNAVAILABLE) {
            if (!refusal.getError().equals("Damped") && !refusal.getError().equals("Superseded")) {
                joined.completeExceptionally(WaybillPlugin.exceptionOf(refusal));
            }
            return DAMPED_MILLIS;
        }
        return PAUSE_MILLIS;
    }

    /** Returns the frame that ended the connection. */
    private SpecificRecord converse(Pipe opened) throws IOException {
        greet(opened);
        try {
            while (true) {
                SpecificRecord frame = opened.read();
                if (frame instanceof Evicted || frame instanceof Refusal || frame instanceof Redirect) {
                    return frame;
                }
                take(opened, frame);
                if (presence.isSwamped()) {
                    return new Evicted("its callbacks are too far behind");
                }
            }
        } finally {
            presence.onDisconnected();
            synchronized (this) {
                pipe = null;
            }
        }
    }

    private synchronized void greet(Pipe opened) throws IOException {
        if (stopped.isDone()) {
            throw new IOException("the plugin has been cleaned up");
        }
        boolean resuming = presence.isMember();
        hello.setIncarnation(
                resuming ? hello.getIncarnation() : UUID.randomUUID().toString());
        hello.setAfter(resuming ? (Long) presence.received() : null);
        hello.setSent(Presence.clock());
        opened.send(hello);
        pipe = opened;
        welcomed = false;
        lastHeard = Presence.clock();
    }

    private synchronized void take(Pipe from, SpecificRecord frame) {
        lastHeard = Presence.clock();
        if (stopped.isDone()) {
            return;
        }
        if (frame instanceof Welcome welcome) {
            welcomed = true;
            timeoutMillis = welcome.getTimeoutMillis();
            presence.onWelcome(welcome);
            open.values().forEach(sending -> from.send(sending.send()));
            joined.complete(null);
        } else if (frame instanceof Grant grant) {
            presence.onGrant(grant);
        } else if (frame instanceof Sent sent) {
            onSent(sent);
        } else if (frame instanceof NextView view) {
            presence.onView(view);
        } else if (frame instanceof Deliver message) {
            presence.onMessage(message);
        }
        unacknowledged |= frame instanceof NextView || frame instanceof Deliver;
        if (unacknowledged && from.isDrained()) {
            beat(from);
        }
    }

    private void onSent(Sent sent) {
        Open sending = open.get(sent.getId());
        if (sending != null && sent.getRefusal() != null && sent.getRefusal().getKind() == RefusalKind.UNAVAILABLE) {
            timer.schedule(() -> repeat(sending), PAUSE_MILLIS, TimeUnit.MILLISECONDS);
        } else if (sending != null) {
            open.remove(sent.getId());
            sending.done().complete(sent);
        }
    }

    private synchronized void repeat(Open sending) {
        if (pipe != null && welcomed && !sending.done().isDone()) {
            pipe.send(sending.send());
        }
    }

    /** Closing a connection is a leave, so a silent one is kept until the member must be out anyway. */
    private synchronized void tick() {
        presence.checkTouch();
        long now = Presence.clock();
        if (pipe != null && now - lastBeat >= (welcomed ? timeoutMillis / BEATS_PER_TIMEOUT : PAUSE_MILLIS)) {
            beat(pipe);
        }
        if (pipe != null
                && now - lastHeard
                        > (welcomed || presence.isMember()
                                ? timeoutMillis + timeoutMillis / 2
                                : HELLO_PATIENCE_MILLIS)) {
            pipe.close();
        }
        if (!stopped.isDone()) {
            timer.schedule(
                    this::tick, Math.max(TICK_MILLIS, timeoutMillis / (2 * BEATS_PER_TIMEOUT)), TimeUnit.MILLISECONDS);
        }
    }

    private void beat(Pipe to) {
        lastBeat = Presence.clock();
        unacknowledged = false;
        to.send(new Beat(lastBeat, presence.received()));
    }

    private void failSends() {
        open.forEach((id, sending) -> sending.done()
                .complete(new Sent(
                        id,
                        new Refusal(
                                "NotAMember",
                                RefusalKind.CONFLICT,
                                "this node is out of the cluster, and its message may not have been sent"))));
        open.clear();
    }

    private static SocketAddress addressOf(Redirect other) {
        URI address = URI.create("ece://" + other.getAddress());
        return InetSocketAddress.createUnresolved(address.getHost(), address.getPort());
    }
}
