package io.waybill.longhaul;

import io.waybill.avro.spool.Priority;
import io.waybill.eventlog.line.SendPriority;
import io.waybill.longhaul.wire.LinkTransport;
import org.jspecify.annotations.Nullable;

/** Says how to send one request over a link: its priority and flow, and a callback for when it has been written completely. */
record SendOptions(LinkTransport.Route route, Runnable onWritten) {
    /** The small shipments of all spools share this flow. */
    static final int SHARED = 0;

    private static final int FLOWS = 1 << 14;

    static SendOptions on(LinkTransport.Route route) {
        return new SendOptions(route, () -> {});
    }

    /** Returns a spool's own flow. Two spools seldom have the same, and then only wait for each other. */
    static int flowOf(String spool) {
        return 1 + Math.floorMod(spool.hashCode(), FLOWS - 1);
    }

    /** The priority is null on a link that keeps one order for all priorities. */
    static SendPriority sendPriorityOf(@Nullable Priority priority) {
        return priority == null ? SendPriority.NORMAL : SendPriority.valueOf(priority.name());
    }

    static @Nullable Priority priorityOf(SendPriority sendPriority) {
        return sendPriority == SendPriority.CONTROL ? null : Priority.valueOf(sendPriority.name());
    }
}
