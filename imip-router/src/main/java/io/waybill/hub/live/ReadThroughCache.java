package io.waybill.hub.live;

import io.waybill.avro.imip.HubStats;
import io.waybill.avro.imip.ObjectKey;
import io.waybill.eventlog.base.Timers;
import io.waybill.hub.protocol.ImipError;
import io.waybill.hub.protocol.ImipPacket;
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

/** Answers from the cache, and joins concurrent misses on a key into one fetch, called a fill. Hubs and muxes use it. */
final class ReadThroughCache {
    /** How long a caller that accepts a stale answer waits for a fresh one. */
    private static final Duration STALE_FALLBACK_DELAY = Duration.ofSeconds(1);

    /** Forwards a request that missed the cache, and gives the consumer one reply by the request's deadline. */
    interface Origin {
        void fetch(ParsedRequest request, Consumer<ImipPacket> onReply);
    }

    /** Tells whether the cache has received every clean (invalidation), and so may serve hits. */
    interface Coherence {
        /** Returns whether the cache is known to be coherent now. A call counts as a use, which keeps the lease renewed. */
        boolean holds();

        /** Returns whether {@link #renew} can be expected to succeed. */
        boolean isRenewable();

        /** Finds out, in one round trip, whether every clean that is complete at this moment has arrived. */
        void renew(Consumer<Boolean> then);
    }

    private record Waiter(ParsedRequest request, Origin origin, Consumer<ImipPacket> onReply) {}

    private static final class Fill {
        private final ObjectKey key;
        private final RequestDeadline deadline;
        private final long begun;
        /** Maps each request that joined this fill to the action that cancels its timeout. */
        private final IdentityHashMap<Waiter, Runnable> waiters = new IdentityHashMap<>(2);

        private boolean invalidated;

        Fill(ObjectKey key, RequestDeadline deadline, long begun) {
            this.begun = begun;
            this.key = key;
            this.deadline = deadline;
        }
    }

    final ObjectCache cache;

    private final Timers timers;
    private final Coherence coherence;
    private final Consumer<ObjectKey> onChanged;
    private final Map<ObjectKey, Fill> joinable = new HashMap<>();
    private final Set<Fill> fills = new HashSet<>();
    private long requests;
    private long hits;
    private long joined;

    /** Requests bypass the cache while {@code coherence} cannot confirm that every clean has arrived. */
    ReadThroughCache(long maxBytes, Timers timers, Coherence coherence, Consumer<ObjectKey> onChanged) {
        this.timers = timers;
        this.coherence = coherence;
        this.onChanged = onChanged;
        cache = new ObjectCache(maxBytes, timers);
    }

    /** Serves a request. If {@code mayJoin} is false, a miss starts its own fill even when one is in flight. */
    void serve(ParsedRequest request, Origin origin, boolean mayJoin, Consumer<ImipPacket> onReply) {
        requests++;
        ImipPacket known = cache.get(request.key());
        boolean coherent = known != null && coherence.holds();
        if (known != null && !coherent && coherence.isRenewable()) {
            coherence.renew(
                    renewed -> answer(renewed ? cache.get(request.key()) : null, request, origin, mayJoin, onReply));
        } else {
            answer(coherent ? known : null, request, origin, mayJoin, onReply);
        }
    }

    private void answer(
            @Nullable ImipPacket hit,
            ParsedRequest request,
            Origin origin,
            boolean mayJoin,
            Consumer<ImipPacket> onReply) {
        if (hit != null) {
            hits++;
            onReply.accept(hit);
        } else if (CacheEntry.saysStale(request.packet()) && staleFallback(request.key()) != null) {
            missWithFallback(new Waiter(request, origin, onReply), mayJoin);
        } else {
            miss(new Waiter(request, origin, onReply), mayJoin);
        }
    }

    /** Falls back to a stale answer if the fill is slow or fails. The fill goes on, and a clean removes the fallback. */
    private void missWithFallback(Waiter waiter, boolean mayJoin) {
        ObjectKey key = waiter.request().key();
        Fill open = joinable.get(key);
        ImipPacket atOnce = open != null && timers.nanos() - open.begun >= STALE_FALLBACK_DELAY.toNanos()
                ? staleFallback(key)
                : null;
        if (atOnce != null) {
            waiter.onReply().accept(atOnce);
            return;
        }
        CompletableFuture<ImipPacket> first = new CompletableFuture<>();
        first.thenAccept(waiter.onReply());
        Runnable offer = () -> Optional.ofNullable(staleFallback(key)).ifPresent(first::complete);
        Runnable cancel = timers.after(STALE_FALLBACK_DELAY, offer);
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

    private @Nullable ImipPacket staleFallback(ObjectKey key) {
        CacheEntry entry = cache.entry(key);
        return entry != null && entry.canServeStale(timers.now()) ? entry.asStale(timers.now()) : null;
    }

    /** Applies a clean. A matching fill in flight still answers its waiters, but is not cached and cannot be joined. */
    void clean(CleanPattern clean) {
        cache.clean(clean);
        for (Fill fill : fills) {
            if (clean.matches(fill.key)) {
                fill.invalidated = true;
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
                .setCaching(coherence.isRenewable() || coherence.holds());
    }

    private void miss(Waiter waiter, boolean mayJoin) {
        ObjectKey key = waiter.request().key();
        Fill open = mayJoin ? joinable.get(key) : null;
        if (open != null) {
            joined++;
            open.deadline.shareProgressWith(waiter.request().deadline());
            await(open, waiter);
            return;
        }
        Fill fill = new Fill(key, waiter.request().deadline(), timers.nanos());
        fills.add(fill);
        joinable.putIfAbsent(key, fill);
        waiter.origin().fetch(waiter.request(), reply -> finish(fill, waiter, reply));
    }

    private void await(Fill fill, Waiter waiter) {
        RequestDeadline deadline = waiter.request().deadline();
        fill.waiters.put(waiter, timers.after(deadline.left(), () -> {
            if (deadline.left().isZero()) {
                fill.waiters.remove(waiter);
                waiter.onReply().accept(ImipError.TIMEOUT.packet("no answer came in time"));
            } else {
                await(fill, waiter);
            }
        }));
    }

    /** Completes a fill. An uncacheable answer may be meant for its caller alone, so each waiter is then forwarded too. */
    private void finish(Fill fill, Waiter first, ImipPacket reply) {
        fills.remove(fill);
        joinable.remove(fill.key, fill);
        boolean shared = new CacheEntry(reply, timers.now()).isFresh(timers.now());
        if (reply.is("response")
                && !CacheEntry.saysStale(reply)
                && !fill.invalidated
                && (cache.isWorthKeeping(reply) || cache.entry(fill.key) != null)) {
            cache.put(fill.key, reply);
            onChanged.accept(fill.key);
        }
        first.onReply().accept(reply);
        boolean unanswered = reply.is("busy") || ImipError.TIMEOUT.is(reply);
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
