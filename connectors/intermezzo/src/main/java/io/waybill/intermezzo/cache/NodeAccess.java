package io.waybill.intermezzo.cache;

import io.waybill.eventlog.line.BandwidthEstimator;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** Gives a mount its connection to the node, and the permit to write. Any thread may call it. */
public interface NodeAccess {
    /** Returns the connection to the node, or throws while the cache is offline. */
    Upstream upstream();

    /** Takes the permit (the spec's HAVE_PERMIT). Without a node, writing is allowed unless the fileset is strict. */
    boolean mayWrite();

    /** Whether {@link #mayWrite} would have to wait for the node. */
    default boolean needsToAsk() {
        return true;
    }

    /** Returns the transfer speed that fetches have measured, or null while the cache is offline. */
    default @Nullable BandwidthEstimator pace() {
        return null;
    }

    /** Returns a check to call after a lost connection. It pauses, and says whether a fetch on a thin line should retry. */
    default BooleanSupplier beginFetch() {
        return () -> false;
    }
}
