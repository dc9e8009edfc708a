package io.waybill.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.vertx.ext.web.RoutingContext;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.host.Service;
import java.nio.charset.StandardCharsets;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;

/** Submits the command of an HTTP request, under the caller's principal and within its rights. */
public final class HttpCommands {
    private static final String REQUEST_ID = "Idempotency-Key";

    private HttpCommands() {}

    public static void submit(RoutingContext http, Service service, String key, SpecificRecord command) {
        HttpResponses.answer(
                http,
                service.submit(RequestAuthorizer.bearer(http), List.of(callOf(http, key, command)))
                        .thenApply(answers -> answers.get(0)));
    }

    /** Builds a call under the request's id, or under a fresh one that the response will name. */
    public static Call callOf(RoutingContext http, String key, SpecificRecord command) {
        String given = http.request().getHeader(REQUEST_ID);
        if (given != null) {
            return new Call(key, new String(given.getBytes(StandardCharsets.ISO_8859_1), UTF_8), command);
        }
        Call call = Call.of(key, command);
        http.response().putHeader(REQUEST_ID, call.requestId());
        return call;
    }
}
