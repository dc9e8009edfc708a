package io.waybill.eventlog.line;

import java.time.Duration;

/** The headers with which HTTP crosses a thin line. A node or a client that does not know them ignores them. */
public final class LineHeaders {
    /** Names a request's body, the same on each try, so that the node keeps what arrives of it. */
    public static final String UPLOAD = "Waybill-Upload";

    /** Asks, with an upload's name behind it, what the node has kept. */
    public static final String UPLOADS_PATH = "/v1/uploads/";

    /** What the client has {@link Kept} of the response. */
    public static final String KEPT = "Waybill-Kept";

    /** The {@link Kept} stretch that this body lacks. */
    public static final String LEFT_OUT = "Waybill-Left-Out";

    /** The body is raw DEFLATE. The value is its plain length, or anything for a stream. */
    public static final String DEFLATED = "Waybill-Deflated";

    /** The most bytes a second at which to send the response. */
    public static final String RATE = "Waybill-Rate";

    /** The number, the time in milliseconds, and the count of bytes that the client has of a replay's next message. */
    public static final String BEGUN = "Waybill-Begun";

    /** Any of the words below. */
    public static final String WANTS = "Waybill-Wants";

    public static final String DEFLATE = "deflate";

    /** A wait without news may last up to {@link #SLOW_BEAT}. */
    public static final String CALM = "calm";

    /** A replay gives large bodies in binary parts. */
    public static final String PARTS = "parts";

    /** A run of a replay may hold messages whose attributes differ. */
    public static final String VARIED = "varied";

    /** Short enough for a NAT, and for a proxy that closes after a minute. */
    public static final Duration SLOW_BEAT = Duration.ofSeconds(55);

    private LineHeaders() {}
}
