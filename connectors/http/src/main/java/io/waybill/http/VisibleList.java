package io.waybill.http;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Paging;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.host.Bearer;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.function.Predicate;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Filters a paged list down to the names that a caller may read. No other name appears as a page's cursor either. */
public record VisibleList<L extends SpecificRecord, T>(String service, Paging<L, T> paging) {
    /** The function fetches the page after a name, or the first one for the empty name. */
    public void answer(RoutingContext http, @Nullable String after, Function<String, CompletableFuture<L>> fetch) {
        HttpResponses.answer(http, visible(RequestAuthorizer.bearer(http), after == null ? "" : after, fetch));
    }

    private CompletableFuture<L> visible(Bearer bearer, String after, Function<String, CompletableFuture<L>> fetch) {
        Predicate<String> readable = found -> bearer.may(new RequiredRight(Right.READ, service, found));
        return fetch.apply(after).thenCompose(whole -> {
            List<T> items = paging.items().apply(whole).stream()
                    .filter(item -> readable.test(paging.name().apply(item)))
                    .toList();
            String next = paging.next().apply(whole);
            if (next == null || readable.test(next)) {
                return completedFuture(paging.page().apply(items, next));
            }
            return items.isEmpty()
                    ? visible(bearer, next, fetch)
                    : completedFuture(paging.page().apply(items, paging.name().apply(items.get(items.size() - 1))));
        });
    }
}
