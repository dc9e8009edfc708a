package io.waybill.http;

import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Paging;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.host.Bearer;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Filters a paged list down to the names that a caller may read. No other name appears as a page's cursor either. */
public record VisibleList<L extends SpecificRecord, T>(String service, Paging<L, T> paging) {
    /** The function fetches the page after a name, or the first one for the empty name. */
    public void answer(RoutingContext http, @Nullable String after, Function<String, CompletableFuture<L>> fetch) {
        Bearer bearer = RequestAuthorizer.bearer(http);
        HttpResponses.answer(
                http,
                paging.visible(
                        after == null ? "" : after,
                        fetch,
                        name -> bearer.may(new RequiredRight(Right.READ, service, name))));
    }
}
