package io.waybill.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.vertx.core.Handler;
import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.Refusal;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.Service;
import io.waybill.eventlog.access.Bearer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.apache.avro.specific.SpecificRecord;

/** Submits callers' commands, under their principal and within their rights. */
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
        Responses.answer(
                http, submit(Guard.bearer(http), service, List.of(call)).thenApply(answers -> answers.get(0)));
    }

    /** Submits the calls that the bearer may make. Each of the others gets a refusal in its place. */
    static CompletableFuture<List<SpecificRecord>> submit(Bearer bearer, Service service, List<Call> calls) {
        List<Call> allowed = new ArrayList<>(calls.size());
        Map<Integer, Refusal> refused = new HashMap<>();
        for (Call call : calls) {
            try {
                bearer.require(Needs.toSend(service.rules().name(), call));
                allowed.add(call);
            } catch (RefusedException e) {
                refused.put(allowed.size() + refused.size(), e.refusal());
            }
        }
        return service.submit(bearer.principal(), allowed).thenApply(answers -> {
            Iterator<SpecificRecord> next = answers.iterator();
            return IntStream.range(0, calls.size())
                    .<SpecificRecord>mapToObj(place -> refused.containsKey(place) ? refused.get(place) : next.next())
                    .toList();
        });
    }

    /** A route whose body is the command, and whose path has the key. */
    static Handler<RoutingContext> named(Service service, Bodies bodies, Class<? extends SpecificRecord> type) {
        return http -> {
            String name = QueryString.nameOnly(http);
            bodies.readJson(http, type, command -> submit(http, service, name, command));
        };
    }
}
