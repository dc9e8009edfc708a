package io.waybill.longhaul;

import io.waybill.avro.spool.Priority;
import io.waybill.eventlog.line.Lane;
import io.waybill.longhaul.wire.Wire;
import org.jspecify.annotations.Nullable;

/**
 * The way of one request.
 *
 * @param onLeft runs when the request has been written to its end, if it ever is
 */
record Passage(Wire.Route route, Runnable onLeft) {
    /** The flow that all spools' small shipments share. */
    static final int SHARED = 0;

    private static final int FLOWS = 1 << 14;

    static Passage on(Wire.Route route) {
        return new Passage(route, () -> {});
    }

    /** A spool's own flow. Two spools seldom have the same, and then only wait for each other. */
    static int flowOf(String spool) {
        return 1 + Math.floorMod(spool.hashCode(), FLOWS - 1);
    }

    /** Where a link keeps one order for all priorities, that is null. */
    static Lane laneOf(@Nullable Priority priority) {
        return priority == null ? Lane.NORMAL : Lane.valueOf(priority.name());
    }

    static @Nullable Priority priorityOf(Lane lane) {
        return lane == Lane.CONTROL ? null : Priority.valueOf(lane.name());
    }
}
