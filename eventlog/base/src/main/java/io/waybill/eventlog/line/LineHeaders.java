package io.waybill.eventlog.line;

import java.time.Duration;

/** Names the HTTP headers for compression and resumption on a slow network. A peer that does not know them ignores them. */
public final class LineHeaders {
    /** Names a request's body, the same on each try, so that the node keeps the part that arrives. */
    public static final String UPLOAD = "Waybill-Upload";

    /** A GET of this path, followed by an upload's name, returns what the node has kept of that upload. */
    public static final String UPLOADS_PATH = "/v1/uploads/";

    /** Carries the {@link ReceivedRange} that the client already has of the response. */
    public static final String KEPT = "Waybill-Kept";

    /** Carries the {@link ReceivedRange} that is left out of this body. */
    public static final String LEFT_OUT = "Waybill-Left-Out";

    /** Marks the body as raw DEFLATE. The value is the uncompressed length, or anything for a stream. */
    public static final String DEFLATED = "Waybill-Deflated";

    /** Limits the response to that many bytes a second. */
    public static final String RATE = "Waybill-Rate";

    /** Gives the number and the time in milliseconds of a replay's next message, and how many of its bytes the client has. */
    public static final String BEGUN = "Waybill-Begun";

    /** Lists the options that the client wants, which are the words below. */
    public static final String WANTS = "Waybill-Wants";

    public static final String DEFLATE = "deflate";

    /** Allows the node to stay silent for up to {@link #SLOW_BEAT} while it has no news. */
    public static final String CALM = "calm";

    /** Asks a replay to send large bodies in binary parts. */
    public static final String PARTS = "parts";

    /** Allows a run, which is a batch of a replay's messages, to hold messages whose attributes differ. */
    public static final String VARIED = "varied";

    /** Asks for varied runs that also have each message's origin and origin time. */
    public static final String ORIGINS = "origins";

    /** This heartbeat interval is short enough for a NAT, and for a proxy that closes after a minute. */
    public static final Duration SLOW_BEAT = Duration.ofSeconds(55);

    private LineHeaders() {}
}
