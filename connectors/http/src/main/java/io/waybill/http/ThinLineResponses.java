package io.waybill.http;

import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.ext.web.RoutingContext;
import io.waybill.eventlog.line.Deflation;
import io.waybill.eventlog.line.LineHeaders;
import io.waybill.eventlog.line.ReceivedRange;
import io.waybill.eventlog.line.Throttle;
import java.util.List;
import java.util.Optional;

/** Sends a response as a caller on a slow network has asked: compressed, at a limited rate, and resumed. */
public final class ThinLineResponses {
    private static final int WORTH_DEFLATING = 512;
    private static final long LEAST_RATE = 100;
    private static final int PIECE_BYTES = 64 * 1024;

    private ThinLineResponses() {}

    public static boolean wants(RoutingContext http, String word) {
        String wanted = http.request().getHeader(LineHeaders.WANTS);
        return wanted != null && List.of(wanted.split("[ ,]+", -1)).contains(word);
    }

    /** Returns empty if the header is missing or malformed. */
    static Optional<ReceivedRange> kept(RoutingContext http, String header) {
        return Optional.ofNullable(http.request().getHeader(header)).flatMap(ReceivedRange::parse);
    }

    static void end(RoutingContext http, Buffer whole, boolean precompressed) {
        HttpServerResponse response = http.response();
        Buffer body = whole;
        if (!precompressed && body.length() > WORTH_DEFLATING && wants(http, LineHeaders.DEFLATE)) {
            response.putHeader(LineHeaders.DEFLATED, String.valueOf(body.length()));
            body = Buffer.buffer(Deflation.deflate(body.getBytes()));
        }
        ReceivedRange kept = kept(http, LineHeaders.KEPT).orElse(null);
        if (kept != null && ReceivedRange.within(body.getBytes(), List.of(kept)).isPresent()) {
            response.putHeader(LineHeaders.LEFT_OUT, kept.toString());
            body = Buffer.buffer(kept.leaveOut(body.getBytes()));
        }
        String rate = http.request().getHeader(LineHeaders.RATE);
        if (rate == null || !rate.matches("[1-9]\\d{0,17}")) {
            response.end(body);
            return;
        }
        Throttle throttle = new Throttle(System::nanoTime);
        throttle.setRate(Math.max(Long.parseLong(rate), LEAST_RATE));
        response.putHeader(HttpHeaders.CONTENT_LENGTH, String.valueOf(body.length()));
        sendThrottled(http, body, 0, throttle);
    }

    private static void sendThrottled(RoutingContext http, Buffer body, int from, Throttle throttle) {
        int to = Math.min(body.length(), from + throttle.piece(PIECE_BYTES));
        if (to == body.length()) {
            http.response().end(body.slice(from, to));
            return;
        }
        throttle.sent(to - from);
        http.response()
                .write(body.slice(from, to))
                .onSuccess(written -> http.vertx()
                        .setTimer(
                                Math.max(throttle.delay().toMillis(), 1),
                                timer -> sendThrottled(http, body, to, throttle)));
    }
}
