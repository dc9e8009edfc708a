package io.waybill.http;

import static java.util.Objects.requireNonNullElse;

import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.host.Bearer;
import io.waybill.eventlog.host.Service;
import java.util.function.Function;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Checks the right that a route requires. A command must also meet the right in its rulebook, whichever route brings it. */
public interface RouteRight {
    RouteRight OPEN = (bearer, http) -> {};

    RouteRight ANY_TOKEN = (bearer, http) -> {};
    RouteRight NODES = (bearer, http) -> bearer.requireNode();

    /** Throws unless the bearer may make the request. */
    void check(Bearer bearer, RoutingContext http);

    /** Requires the right on the name in the path, or else in the query. */
    static RouteRight named(Right right, String service) {
        return (bearer, http) -> {
            String name = http.pathParam("name");
            bearer.require(new RequiredRight(
                    right,
                    service,
                    name != null ? name : requireNonNullElse(http.queryParams().get("name"), "")));
        };
    }

    /** Requires the right that the rulebook declares for the command, on the name that {@link #named} finds. */
    static RouteRight toSend(Service service, Class<? extends SpecificRecord> command) {
        return named(service.rules().rightTo(command), service.rules().name());
    }

    static RouteRight everywhere(Right right, String service) {
        return (bearer, http) -> bearer.require(RequiredRight.everywhere(right, service));
    }

    /** Requires the right on at least one name, for a route that filters its answer or that has no names. */
    static RouteRight somewhere(Right right, String service) {
        return (bearer, http) -> bearer.require(RequiredRight.somewhere(right, service));
    }

    /** Requires the right on a name of the service in the path. See {@link RequiredRight} for the empty name and for null. */
    static RouteRight ofService(Right right, Function<RoutingContext, @Nullable String> name) {
        return (bearer, http) -> bearer.require(new RequiredRight(right, http.pathParam("service"), name.apply(http)));
    }
}
