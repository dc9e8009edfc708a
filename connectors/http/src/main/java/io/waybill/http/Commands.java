package io.waybill.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.vertx.core.Handler;
import io.vertx.ext.web.RoutingContext;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Service;
import java.nio.charset.StandardCharsets;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;

/** Submits one command for one HTTP request. */
final class Commands {
    private static final String REQUEST_ID = "Idempotency-Key";

    private Commands() {}

    static void submit(RoutingContext http, Service service, String key, SpecificRecord command) {
        String given = http.request().getHeader(REQUEST_ID);
        Call call = given == null
                ? Call.of(key, command)
                : new Call(key, new String(given.getBytes(StandardCharsets.ISO_8859_1), UTF_8), command);
        if (given == null) {
            http.response().putHeader(REQUEST_ID, call.requestId());
        }
        Responses.answer(http, service.submit(Call.ANONYMOUS, List.of(call)).thenApply(answers -> answers.get(0)));
    }

    /** A route whose body is the command, and whose path has the key. */
    static Handler<RoutingContext> named(Service service, Bodies bodies, Class<? extends SpecificRecord> type) {
        return http -> {
            String name = QueryString.nameOnly(http);
            bodies.readJson(http, type, command -> submit(http, service, name, command));
        };
    }
}
