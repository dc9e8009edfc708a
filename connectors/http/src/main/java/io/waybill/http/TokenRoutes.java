package io.waybill.http;

import io.vertx.ext.web.Router;
import io.waybill.avro.RefusalKind;
import io.waybill.avro.token.CreateToken;
import io.waybill.avro.token.RevokeToken;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.Service;
import io.waybill.eventlog.access.Gate;

/** The routes under {@code /v1/tokens}. */
public final class TokenRoutes implements HttpApi.Routes {
    private static final Problem NO_ACCESS_CONTROL = new Problem("NoAccessControl", RefusalKind.CONFLICT);

    private final Gate gate;
    private final Bodies bodies;

    public TokenRoutes(Gate gate, Bodies bodies) {
        this.gate = gate;
        this.bodies = bodies;
    }

    @Override
    public void mount(Router router) {
        router.get("/v1/tokens").handler(Responses.plain(() -> Gate.list(service())));
        router.post("/v1/tokens").handler(http -> {
            QueryString.requireEmpty(http);
            bodies.readJson(
                    http, CreateToken.class, create -> Commands.submit(http, service(), create.getName(), create));
        });
        router.delete("/v1/tokens/:name").handler(http -> {
            String name = QueryString.nameOnly(http);
            Commands.submit(http, service(), name, new RevokeToken(name));
        });
    }

    private Service service() {
        return gate.service()
                .orElseThrow(() ->
                        NO_ACCESS_CONTROL.exception("this node has no access control; see waybill token init --help"));
    }
}
