package io.waybill.http;

import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpVersion;

/** Answers {@code Expect: 100-continue}, with which a caller holds back its body until the request has passed the checks. */
public final class ExpectContinue {
    private ExpectContinue() {}

    /** Tells a caller that waits to send its body. A route calls this after its checks of rights, locks and size. */
    public static void inviteBody(HttpServerRequest request) {
        if (isAwaited(request)) {
            request.headers().remove(HttpHeaders.EXPECT);
            request.response().headers().remove(HttpHeaders.CONNECTION);
            request.response().writeContinue();
        }
    }

    /** A caller that is refused before it is invited may send its body or not, so the connection cannot be used again. */
    static void closeUnlessInvited(HttpServerRequest request) {
        if (isAwaited(request)) {
            request.response().putHeader(HttpHeaders.CONNECTION, HttpHeaders.CLOSE);
        }
    }

    private static boolean isAwaited(HttpServerRequest request) {
        return request.version() == HttpVersion.HTTP_1_1
                && request.headers().contains(HttpHeaders.EXPECT, HttpHeaders.CONTINUE, true);
    }
}
