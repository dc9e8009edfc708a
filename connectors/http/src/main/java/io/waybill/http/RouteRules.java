package io.waybill.http;

import static io.waybill.avro.token.Right.ADMIN;
import static io.waybill.avro.token.Right.READ;
import static io.waybill.avro.token.Right.WRITE;
import static java.util.Objects.requireNonNullElse;

import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.access.Bearer;
import io.waybill.eventlog.access.Need;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * What each route takes, on a node with access control. A route that has no line here is refused to everybody. A
 * command must also meet {@link Needs}, whichever route brings it.
 */
final class RouteRules {
    /** Throws unless the bearer may make the request. */
    interface Rule {
        void check(Bearer bearer, RoutingContext http);
    }

    private RouteRules() {}

    static void declare(Guard guard) {
        guard.open("GET /healthz", "GET /", "GET /console/*");
        guard.rule((bearer, http) -> {}, "GET /v1/status", "GET /v1/openapi.yaml");
        guard.rule((bearer, http) -> bearer.requireNode(), "POST /internal/:service", "GET /internal/routes");
        guard.rule(everywhere(READ, "node"), "GET /metrics");
        guard.rule(everywhere(ADMIN, Need.TOKENS), "GET /v1/tokens", "POST /v1/tokens", "DELETE /v1/tokens/:name");

        guard.rule(ofService(WRITE, http -> null), "POST /v1/batch/:service");
        guard.rule(ofService(READ, http -> http.queryParams().get("key")), "GET /v1/audit/:service/{events,state}");
        guard.rule(ofService(ADMIN, http -> ""), "POST /v1/audit/:service/verify");

        guard.rule(somewhere(READ, "spool"), "GET /v1/spools");
        guard.rule(
                named(READ, "spool"), "GET /v1/spools/:name{,/messages/:seq}", "POST /v1/spools/:name/{replay,search}");
        guard.rule(named(WRITE, "spool"), "POST /v1/spools/:name/{messages,checkpoint,discard,play-through}");
        guard.rule(named(WRITE, "spool"), "POST /v1/spools/:name/{replay-pointer,checkpoint-pointer}");
        guard.rule(named(WRITE, "spool"), "DELETE /v1/spools/:name/messages/:seq");
        guard.rule(named(ADMIN, "spool"), "POST /v1/spools/:name/advise");
        guard.rule(everywhere(READ, "spool"), "GET /v1/links");

        guard.rule(somewhere(READ, "pkg"), "GET /v1/packages{,/dirs}", "POST /v1/chunks/read");
        guard.rule(somewhere(WRITE, "pkg"), "POST /v1/chunks/{missing,write}");
        guard.rule(named(READ, "pkg"), "GET /v1/packages/{entry,history,check-dir,create-check}");
        guard.rule(named(WRITE, "pkg"), "POST /v1/packages/{create,remove,create-dir,remove-dir}");
        guard.rule(named(WRITE, "pkg"), "POST /v1/packages/{lock,unlock,check-lock,prepare,assign-version,commit}");
        guard.rule(named(ADMIN, "pkg"), "POST /v1/packages/{set-entry,set-fingerprint,create-foreign,remove-foreign}");
        guard.rule(everywhere(READ, "pkg"), "GET /v1/packages/siphon", "GET /v1/replicas");
        guard.rule(everywhere(WRITE, "pkg"), "POST /v1/replicas/{poll,report}");
        guard.rule(everywhere(ADMIN, "pkg"), "POST /v1/packages/reconcile");

        guard.rule(everywhere(READ, "imip"), "GET /v1/imip/{routes,stats}");
        guard.rule(everywhere(WRITE, "imip"), "POST /v1/imip/clean");
        guard.rule(everywhere(ADMIN, "imip"), "POST /v1/imip/drain");

        guard.rule(somewhere(READ, "cluster"), "GET /v1/clusters");
        guard.rule(named(READ, "cluster"), "GET /v1/clusters/:name{,/views}");
        guard.rule(named(ADMIN, "cluster"), "POST /v1/clusters/:name{,/add,/remove}");

        guard.rule(somewhere(READ, "fs"), "GET /v1/filesets");
        guard.rule(named(READ, "fs"), "GET /v1/filesets/:name{,/log,/conflicts}");
        guard.rule(named(WRITE, "fs"), "POST /v1/filesets/:name/resolve");
        guard.rule(named(ADMIN, "fs"), "POST /v1/filesets/:name{,/configure,/forget}");

        guard.rule(somewhere(READ, "registry"), "GET /registry/schemas/ids/:id", "GET /registry/*", "POST /registry/*");
        guard.rule(everywhere(READ, "registry"), "GET /registry/subjects");
        guard.rule(subject(READ), "GET /registry/subjects/:subject/versions{,/:version}");
        guard.rule(subject(READ), "POST /registry/subjects/:subject");
        guard.rule(subject(WRITE), "POST /registry/subjects/:subject/versions");
    }

    /** The right on the name in the path, or else in the query. */
    private static Rule named(Right right, String service) {
        return (bearer, http) -> {
            String name = http.pathParam("name");
            bearer.require(new Need(
                    right,
                    service,
                    name != null ? name : requireNonNullElse(http.queryParams().get("name"), "")));
        };
    }

    /** The right on every name. */
    private static Rule everywhere(Right right, String service) {
        return (bearer, http) -> bearer.require(Need.everywhere(right, service));
    }

    /** The right on any name, for a route that narrows its answer or that has no names. */
    private static Rule somewhere(Right right, String service) {
        return (bearer, http) -> bearer.require(Need.somewhere(right, service));
    }

    private static Rule ofService(Right right, Function<RoutingContext, @Nullable String> name) {
        return (bearer, http) -> bearer.require(new Need(right, http.pathParam("service"), name.apply(http)));
    }

    private static Rule subject(Right right) {
        return (bearer, http) -> bearer.require(new Need(right, "registry", http.pathParam("subject")));
    }
}
