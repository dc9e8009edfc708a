package io.waybill.hub.live;

import io.waybill.avro.imip.HubStats;
import io.waybill.avro.imip.ObjectKey;
import io.waybill.eventlog.base.Timers;
import io.waybill.hub.protocol.Failure;
import io.waybill.hub.protocol.Packet;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Answers from the cache, and joins concurrent misses on one key into one fill. Hubs and muxes both have one. */
final class ReadThroughCache {
    /** How long a caller who takes a stale answer waits for a fresh one. */
    private static final Duration PATIENCE = Duration.ofSeconds(1);

    /** Sends a request on, and gives the consumer one reply by the request's deadline. */
    interface Origin {
        void fetch(Request request, Consumer<Packet> onReply);
    }

    /** Knows whether the cache has had every clean. */
    interface Trust {
        /** Whether that is known now. Asking counts as a use, which keeps it so. */
        boolean holds();

        /** Whether {@link #renew} has a chance. */
        boolean isRenewable();

        /** Finds out whether every clean that was complete at this moment has come. It takes a round trip. */
        void renew(Consumer<Boolean> then);
    }

    private record Waiter(Request request, Origin origin, Consumer<Packet> onReply) {}

    private static final class Fill {
        private final ObjectKey key;
        private final Deadline deadline;
        private final long begun;
        /** Each with what cancels its timer. */
        private final IdentityHashMap<Waiter, Runnable> waiters = new IdentityHashMap<>(2);

        private boolean overtaken;

        Fill(ObjectKey key, Deadline deadline, long begun) {
            this.begun = begun;
            this.key = key;
            this.deadline = deadline;
        }
    }

    final ObjectCache cache;

    private final Timers timers;
    private final Trust trust;
    private final Consumer<ObjectKey> onChanged;
    private final Map<ObjectKey, Fill> joinable = new HashMap<>();
    private final Set<Fill> fills = new HashSet<>();
    private long requests;
    private long hits;
    private long joined;

    /** While the cache cannot be trusted to have had every clean, requests pass it by. */
    ReadThroughCache(long maxBytes, Timers timers, Trust trust, Consumer<ObjectKey> onChanged) {
        this.timers = timers;
        this.trust = trust;
        this.onChanged = onChanged;
        cache = new ObjectCache(maxBytes, timers);
    }

    /** With {@code mayJoin} false it starts a fill of its own, if it misses. */
    void serve(Request request, Origin origin, boolean mayJoin, Consumer<Packet> onReply) {
        requests++;
        Packet known = cache.get(request.key());
        boolean trusted = known != null && trust.holds();
        if (known != null && !trusted && trust.isRenewable()) {
            trust.renew(
                    renewed -> answer(renewed ? cache.get(request.key()) : null, request, origin, mayJoin, onReply));
        } else {
            answer(trusted ? known : null, request, origin, mayJoin, onReply);
        }
    }

    private void answer(
            @Nullable Packet hit, Request request, Origin origin, boolean mayJoin, Consumer<Packet> onReply) {
        if (hit != null) {
            hits++;
            onReply.accept(hit);
        } else if (CacheEntry.saysStale(request.packet()) && standIn(request.key()) != null) {
            missOrStandIn(new Waiter(request, origin, onReply), mayJoin);
        } else {
            miss(new Waiter(request, origin, onReply), mayJoin);
        }
    }

    /** The fill goes on behind a stale answer. A clean that comes meanwhile leaves nothing to stand in. */
    private void missOrStandIn(Waiter waiter, boolean mayJoin) {
        ObjectKey key = waiter.request().key();
        Fill open = joinable.get(key);
        Packet atOnce = open != null && timers.nanos() - open.begun >= PATIENCE.toNanos() ? standIn(key) : null;
        if (atOnce != null) {
            waiter.onReply().accept(atOnce);
            return;
        }
        CompletableFuture<Packet> first = new CompletableFuture<>();
        first.thenAccept(waiter.onReply());
        Runnable offer = () -> Optional.ofNullable(standIn(key)).ifPresent(first::complete);
        Runnable cancel = timers.after(PATIENCE, offer);
        miss(
                new Waiter(waiter.request(), waiter.origin(), reply -> {
                    cancel.run();
                    if (!reply.is("response")) {
                        offer.run();
                    }
                    first.complete(reply);
                }),
                mayJoin);
    }

    private @Nullable Packet standIn(ObjectKey key) {
        CacheEntry entry = cache.entry(key);
        return entry != null && entry.canStandIn(timers.now()) ? entry.asStale(timers.now()) : null;
    }

    /** A fill that is under way still answers those who asked before, but is not cached and takes no newcomers. */
    void clean(Clean clean) {
        cache.clean(clean);
        for (Fill fill : fills) {
            if (clean.matches(fill.key)) {
                fill.overtaken = true;
                joinable.remove(fill.key, fill);
            }
        }
    }

    HubStats.Builder stats() {
        return HubStats.newBuilder()
                .setRequests(requests)
                .setHits(hits)
                .setJoined(joined)
                .setOutstanding(fills.size())
                .setEntries(cache.count())
                .setBytes(cache.bytes())
                .setCaching(trust.isRenewable() || trust.holds());
    }

    private void miss(Waiter waiter, boolean mayJoin) {
        ObjectKey key = waiter.request().key();
        Fill open = mayJoin ? joinable.get(key) : null;
        if (open != null) {
            joined++;
            open.deadline.lead(waiter.request().deadline());
            await(open, waiter);
            return;
        }
        Fill fill = new Fill(key, waiter.request().deadline(), timers.nanos());
        fills.add(fill);
        joinable.putIfAbsent(key, fill);
        waiter.origin().fetch(waiter.request(), reply -> finish(fill, waiter, reply));
    }

    private void await(Fill fill, Waiter waiter) {
        Deadline deadline = waiter.request().deadline();
        fill.waiters.put(waiter, timers.after(deadline.left(), () -> {
            if (deadline.left().isZero()) {
                fill.waiters.remove(waiter);
                waiter.onReply().accept(Failure.TIMEOUT.packet("no answer came in time"));
            } else {
                await(fill, waiter);
            }
        }));
    }

    /** An answer that cannot be cached may be for its caller alone, so the others are then all sent on at once. */
    private void finish(Fill fill, Waiter first, Packet reply) {
        fills.remove(fill);
        joinable.remove(fill.key, fill);
        boolean shared = new CacheEntry(reply, timers.now()).isFresh(timers.now());
        if (reply.is("response")
                && !CacheEntry.saysStale(reply)
                && !fill.overtaken
                && (cache.isWorthKeeping(reply) || cache.entry(fill.key) != null)) {
            cache.put(fill.key, reply);
            onChanged.accept(fill.key);
        }
        first.onReply().accept(reply);
        boolean unanswered = reply.is("busy") || Failure.TIMEOUT.is(reply);
        fill.waiters.forEach((waiter, cancelTimer) -> {
            cancelTimer.run();
            if (shared) {
                waiter.onReply().accept(reply);
            } else {
                miss(waiter, unanswered);
            }
        });
    }
}
