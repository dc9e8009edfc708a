package io.waybill.eventlog.engine.read;

import io.waybill.eventlog.Problem;
import io.waybill.eventlog.engine.site.NodeResources;
import java.time.Duration;
import java.time.Instant;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Function;

/** Caches the past states of a service that were last asked for. Each takes disk space, so they are few and expire soon. */
final class PastStateCache implements AutoCloseable {
    private static final int MAX_CACHED = 2;
    private static final Duration IDLE_EXPIRY = Duration.ofMinutes(2);

    private record Entry(PastState state, Runnable cancelExpiry) {}

    private final NodeResources node;
    private final Function<Instant, PastState> opener;

    /** The least recently used state comes first. */
    private final Map<Instant, Entry> cached = new LinkedHashMap<>();

    PastStateCache(NodeResources node, Function<Instant, PastState> opener) {
        this.node = node;
        this.opener = opener;
    }

    synchronized PastState at(Instant time) {
        if (!time.isBefore(node.timers().now())) {
            throw Problem.BAD_PARAMETER.exception(
                    "%s has not passed; the node's time is %s",
                    time, node.timers().now());
        }
        Entry known = cached.remove(time);
        if (known != null) {
            known.cancelExpiry().run();
        } else if (cached.size() == MAX_CACHED) {
            drop(cached.keySet().iterator().next());
        }
        PastState state = known == null ? opener.apply(time) : known.state();
        keep(time, state);
        return state;
    }

    private void keep(Instant time, PastState state) {
        cached.put(time, new Entry(state, node.timers().after(IDLE_EXPIRY, () -> expire(time, state))));
    }

    private synchronized void expire(Instant time, PastState state) {
        Entry known = cached.get(time);
        if (known == null || !known.state().equals(state)) {
            return;
        }
        if (state.isRebuilding()) {
            keep(time, state);
        } else {
            drop(time);
        }
    }

    private void drop(Instant time) {
        Entry gone = cached.remove(time);
        if (gone != null) {
            gone.cancelExpiry().run();
            node.blocking.execute(gone.state()::close);
        }
    }

    @Override
    public synchronized void close() {
        cached.values().forEach(each -> each.state().close());
        cached.clear();
    }
}
