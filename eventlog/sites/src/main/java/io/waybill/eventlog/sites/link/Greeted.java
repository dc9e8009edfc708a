package io.waybill.eventlog.sites.link;

import io.waybill.eventlog.line.Conduit;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.line.TrafficLimits;
import io.waybill.eventlog.sites.stream.Dialect;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;

/**
 * Holds a connection whose other end has proved to be a site.
 *
 * @param run tells the other site's node from itself after a restart
 * @param key the one that a parent or a child has proved, and null for an equal
 * @param dialled whether this site made the call
 * @param address that of the other end, for people
 * @param opener starts a conduit on the connection; call it once, before the link's thread does anything else
 */
public record Greeted(
        String site,
        String run,
        @Nullable ByteBuffer key,
        boolean dialled,
        String address,
        BiFunction<TrafficLimits, Conduit.Listener, Conduit> opener) {
    private static final int MAX_MESSAGE_BYTES = Dialect.MAX_PAYLOAD_BYTES + 256 * 1024;

    /** A link is always open and its bytes are paid for, so it is probed less often than other conduits: every 90 s by default. */
    private static final int IDLE_TIMEOUTS = 6;

    /** Returns the settings for the conduit of a link. */
    public static Conduit.Settings conduitSettings(
            String site, boolean dialled, Duration timeout, PartialMessageStore partials) {
        return new Conduit.Settings(dialled, timeout, MAX_MESSAGE_BYTES, partials, "site " + site, true, IDLE_TIMEOUTS);
    }
}
