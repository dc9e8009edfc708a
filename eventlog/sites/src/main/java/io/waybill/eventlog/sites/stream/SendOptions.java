package io.waybill.eventlog.sites.stream;

import io.waybill.avro.site.LaneId;
import io.waybill.avro.spool.Priority;
import io.waybill.eventlog.line.SendPriority;

/**
 * Says how to send one frame over a link. Frames of one priority and flow arrive in order, and the flows of a priority take turns.
 * The callback runs when the frame has been written completely.
 */
public record SendOptions(SendPriority priority, int flow, Runnable onWritten) {
    /** The small shipments of all lanes share this flow. */
    public static final int SHARED = 0;

    public static final SendOptions CONTROL = on(SendPriority.CONTROL, SHARED);

    private static final int FLOWS = 1 << 14;

    public static SendOptions on(SendPriority priority, int flow) {
        return new SendOptions(priority, flow, () -> {});
    }

    /** Returns a lane's own flow. Two lanes seldom have the same, and then only wait for each other. */
    public static SendOptions apart(LaneId lane) {
        return on(
                priorityOf(lane.getPriority()),
                1 + Math.floorMod(lane.getSubject().hashCode(), FLOWS - 1));
    }

    static SendPriority priorityOf(Priority priority) {
        return SendPriority.valueOf(priority.name());
    }
}
