package io.waybill.hub;

import io.waybill.avro.imip.HubStats;
import io.waybill.avro.imip.ObjectKey;
import io.waybill.eventlog.Timers;
import java.util.HashMap;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.Map;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;

/** Answers from the cache, and joins concurrent misses on one key into one fill. Hubs and muxes both have one. */
final class Front {
    /** Sends a request on, and gives the consumer one reply by the request's deadline. */
    interface Origin {
        void fetch(Request request, Consumer<Packet> onReply);
    }

    private record Waiter(Request request, Origin origin, Consumer<Packet> onReply) {}

    private static final class Fill {
        private final ObjectKey key;
        /** Each with what cancels its timer. */
        private final IdentityHashMap<Waiter, Runnable> waiters = new IdentityHashMap<>(2);

        private boolean overtaken;

        Fill(ObjectKey key) {
            this.key = key;
        }
    }

    final ObjectCache cache;

    private final Timers timers;
    private final BooleanSupplier trusted;
    private final BiConsumer<ObjectKey, Packet> onCached;
    private final Map<ObjectKey, Fill> joinable = new HashMap<>();
    private final Set<Fill> fills = new HashSet<>();
    private long requests;
    private long hits;
    private long joined;

    /** While the cache is not {@code trusted} to have had every clean, requests pass it by. */
    Front(long maxBytes, Timers timers, BooleanSupplier trusted, BiConsumer<ObjectKey, Packet> onCached) {
        this.timers = timers;
        this.trusted = trusted;
        this.onCached = onCached;
        cache = new ObjectCache(maxBytes, timers);
    }

    /** With {@code mayJoin} false it starts a fill of its own, if it misses. */
    void serve(Request request, Origin origin, boolean mayJoin, Consumer<Packet> onReply) {
        requests++;
        Packet hit = trusted.getAsBoolean() ? cache.get(request.key()) : null;
        if (hit != null) {
            hits++;
            onReply.accept(hit);
        } else {
            miss(new Waiter(request, origin, onReply), mayJoin);
        }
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
                .setCaching(trusted.getAsBoolean());
    }

    private void miss(Waiter waiter, boolean mayJoin) {
        ObjectKey key = waiter.request().key();
        Fill open = mayJoin ? joinable.get(key) : null;
        if (open != null) {
            joined++;
            open.waiters.put(waiter, timers.after(waiter.request().left(timers), () -> {
                open.waiters.remove(waiter);
                waiter.onReply().accept(Failure.TIMEOUT.packet("no answer came in time"));
            }));
            return;
        }
        Fill fill = new Fill(key);
        fills.add(fill);
        joinable.putIfAbsent(key, fill);
        waiter.origin().fetch(waiter.request(), reply -> finish(fill, waiter, reply));
    }

    /** An answer that cannot be cached may be for its caller alone, so the others are then all sent on at once. */
    private void finish(Fill fill, Waiter first, Packet reply) {
        fills.remove(fill);
        joinable.remove(fill.key, fill);
        boolean shared = cache.isCacheable(reply);
        if (shared && !fill.overtaken) {
            cache.put(fill.key, reply);
            onCached.accept(fill.key, reply);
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
