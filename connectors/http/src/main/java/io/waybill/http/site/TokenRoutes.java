package io.waybill.http.site;

import static io.waybill.avro.token.Right.ADMIN;
import static io.waybill.http.RouteRight.everywhere;

import io.waybill.avro.RefusalKind;
import io.waybill.avro.token.CreateToken;
import io.waybill.avro.token.RevokeToken;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.host.Authenticator;
import io.waybill.eventlog.host.Service;
import io.waybill.http.HttpCommands;
import io.waybill.http.HttpResponses;
import io.waybill.http.QueryString;
import io.waybill.http.RouteRight;
import io.waybill.http.RouteTable;

/** Serves the routes under {@code /v1/tokens}. */
public final class TokenRoutes implements RouteTable.Group {
    private static final Problem NO_ACCESS_CONTROL = new Problem("NoAccessControl", RefusalKind.CONFLICT);

    private final Authenticator authenticator;

    public TokenRoutes(Authenticator authenticator) {
        this.authenticator = authenticator;
    }

    @Override
    public void mount(RouteTable routes) {
        RouteRight administrator = everywhere(ADMIN, RequiredRight.TOKENS);
        routes.get("/v1/tokens", administrator, HttpResponses.plain(() -> Authenticator.list(service())));
        routes.post("/v1/tokens", administrator, CreateToken.class, (http, create) -> {
            QueryString.requireEmpty(http);
            HttpCommands.submit(http, service(), create.getName(), create);
        });
        routes.delete("/v1/tokens/:name", administrator, http -> {
            String name = QueryString.nameOnly(http);
            HttpCommands.submit(http, service(), name, new RevokeToken(name));
        });
    }

    private Service service() {
        return authenticator
                .service()
                .orElseThrow(() ->
                        NO_ACCESS_CONTROL.exception("this node has no access control; see waybill token init --help"));
    }
}
