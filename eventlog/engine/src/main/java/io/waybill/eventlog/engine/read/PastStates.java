package io.waybill.eventlog.engine.read;

import io.waybill.eventlog.Problem;
import io.waybill.eventlog.engine.site.NodeResources;
import java.time.Duration;
import java.time.Instant;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Function;

/** Keeps the past states of a service that were last asked for. Each takes disk, so they are few and go soon. */
final class PastStates implements AutoCloseable {
    private static final int MAX_KEPT = 2;
    private static final Duration UNUSED = Duration.ofMinutes(2);

    private record Kept(PastState state, Runnable cancelExpiry) {}

    private final NodeResources node;
    private final Function<Instant, PastState> opener;

    /** The one that was used longest ago comes first. */
    private final Map<Instant, Kept> kept = new LinkedHashMap<>();

    PastStates(NodeResources node, Function<Instant, PastState> opener) {
        this.node = node;
        this.opener = opener;
    }

    synchronized PastState at(Instant time) {
        if (!time.isBefore(node.timers().now())) {
            throw Problem.BAD_PARAMETER.exception(
                    "%s has not passed; the node's time is %s",
                    time, node.timers().now());
        }
        Kept known = kept.remove(time);
        if (known != null) {
            known.cancelExpiry().run();
        } else if (kept.size() == MAX_KEPT) {
            drop(kept.keySet().iterator().next());
        }
        PastState state = known == null ? opener.apply(time) : known.state();
        keep(time, state);
        return state;
    }

    private void keep(Instant time, PastState state) {
        kept.put(time, new Kept(state, node.timers().after(UNUSED, () -> expire(time, state))));
    }

    private synchronized void expire(Instant time, PastState state) {
        Kept known = kept.get(time);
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
        Kept gone = kept.remove(time);
        if (gone != null) {
            gone.cancelExpiry().run();
            node.blocking.execute(gone.state()::close);
        }
    }

    @Override
    public synchronized void close() {
        kept.values().forEach(each -> each.state().close());
        kept.clear();
    }
}
