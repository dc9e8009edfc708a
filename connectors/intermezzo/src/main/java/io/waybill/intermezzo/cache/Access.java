package io.waybill.intermezzo.cache;

import io.waybill.eventlog.line.Pace;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** The node, as far as it can be reached. Any thread may call it. */
public interface Access {
    /** Fails while offline. */
    Upstream upstream();

    /** Takes the permit, which is HAVE_PERMIT. Without a node, work goes on unless the fileset is strict. */
    boolean mayWrite();

    /** Whether {@link #mayWrite} would have to wait for the node. */
    default boolean needsToAsk() {
        return true;
    }

    /** What fetches have measured of the line. Null while there is none. */
    default @Nullable Pace pace() {
        return null;
    }

    /** Gives what a fetch asks after a cut. That pauses and says yes, for as long as one that has begun on a thin line should go on. */
    default BooleanSupplier beginFetch() {
        return () -> false;
    }
}
