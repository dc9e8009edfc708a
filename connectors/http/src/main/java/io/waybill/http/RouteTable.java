package io.waybill.http;

import io.vertx.core.Handler;
import io.vertx.core.http.HttpMethod;
import io.vertx.ext.web.Route;
import io.vertx.ext.web.Router;
import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.Done;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.host.Authenticator;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.line.LineHeaders;
import io.waybill.schemas.AvroModel;
import io.waybill.schemas.JsonOutput;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.function.BiConsumer;
import org.apache.avro.Schema;
import org.apache.avro.specific.SpecificRecord;

/** Registers the HTTP routes. Each route must declare a right, which is checked before its handler runs. */
public final class RouteTable {
    public interface Group {
        void mount(RouteTable routes);
    }

    /** Describes a route whose body is a command, for the API's description. */
    record CommandRoute(String path, Schema command, Schema answer) {}

    private final Router router;
    private final RequestAuthorizer authorizer;
    private final RequestBodyReader bodies;
    private final List<String> declared = new ArrayList<>();
    private final List<CommandRoute> commands = new ArrayList<>();

    private RouteTable(Router router, Authenticator authenticator, RequestBodyReader bodies) {
        this.router = router;
        this.bodies = bodies;
        authorizer = new RequestAuthorizer(authenticator);
    }

    static void mount(Router router, Authenticator authenticator, RequestBodyReader bodies, List<Group> groups) {
        RouteTable routes = new RouteTable(router, authenticator, bodies);
        // Tests read this, so that they cover whatever has been declared.
        routes.get(
                "/internal/routes",
                RouteRight.NODES,
                http -> HttpResponses.send(http, 200, json -> JsonOutput.writeField(json, "routes", routes.declared)));
        routes.get(LineHeaders.UPLOADS_PATH + ":name", RouteRight.ANY_TOKEN, bodies::showKept);
        groups.forEach(group -> group.mount(routes));
        if (!authenticator.isOpen()) {
            router.route().handler(routes.authorizer::refuseUndeclared);
        }
    }

    public RequestBodyReader bodies() {
        return bodies;
    }

    public void get(String path, RouteRight right, Handler<RoutingContext> handler) {
        add(HttpMethod.GET, path, right, handler);
    }

    public void post(String path, RouteRight right, Handler<RoutingContext> handler) {
        add(HttpMethod.POST, path, right, handler);
    }

    /** Adds a POST route whose handler takes the body as a record. */
    public <T extends SpecificRecord> void post(
            String path, RouteRight right, Class<T> type, BiConsumer<RoutingContext, T> handler) {
        post(path, right, http -> bodies.readJson(http, type, body -> handler.accept(http, body)));
    }

    public void delete(String path, RouteRight right, Handler<RoutingContext> handler) {
        add(HttpMethod.DELETE, path, right, handler);
    }

    /** Adds a route that takes, with any method, what no earlier route has taken. The route is listed as a GET. */
    public void fallback(String path, RouteRight right, Handler<RoutingContext> handler) {
        declared.add("GET " + path);
        router.route(path).handler(http -> authorizer.pass(http, right, handler));
    }

    /** Adds a route for ordinary HTTP clients, which may give their token as a password. The route is listed as a GET. */
    public void contentRoute(String path, Set<HttpMethod> methods, RouteRight right, Handler<RoutingContext> handler) {
        declared.add("GET " + path);
        Route route = router.route(path);
        methods.forEach(route::method);
        route.handler(http -> authorizer.pass(RequestAuthorizer.takingPasswords(http), right, handler));
    }

    /** Lets the routes below the path take a token as a password too. Call this before declaring them. */
    public void takePasswords(String path) {
        router.route(path)
                .handler(http -> RequestAuthorizer.takingPasswords(http).next());
    }

    /** Adds a POST route whose body is the command. Its key is {@code :name} in the path, or else {@code name} in the query. */
    public void command(
            String path,
            Service service,
            Class<? extends SpecificRecord> type,
            Class<? extends SpecificRecord> answer) {
        commands.add(new CommandRoute(path, AvroModel.schemaOf(type), AvroModel.schemaOf(answer)));
        post(path, RouteRight.toSend(service, type), http -> {
            String name = path.contains(":name") ? QueryString.nameOnly(http) : QueryString.nameInQuery(http);
            bodies.readJson(http, type, command -> HttpCommands.submit(http, service, name, command));
        });
    }

    /** Adds a route for a command whose answer is empty. */
    public void command(String path, Service service, Class<? extends SpecificRecord> type) {
        command(path, service, type, Done.class);
    }

    List<CommandRoute> commands() {
        return commands;
    }

    private void add(HttpMethod method, String path, RouteRight right, Handler<RoutingContext> handler) {
        declared.add(method + " " + path);
        router.route(method, path).handler(http -> authorizer.pass(requireUtf8(http), right, handler));
    }

    /** Refuses a URL that is not UTF-8. Vert.x would replace each bad byte, and so map different names to one spool. */
    private static RoutingContext requireUtf8(RoutingContext http) {
        String target = http.request().uri();
        if (target.chars().anyMatch(character -> character > '~')) {
            throw Problem.BAD_NAME.exception(
                    "the URL has bytes that are not ASCII; write them as percent escapes of UTF-8");
        }
        if (target.indexOf('%') >= 0) {
            UserContent.decode(target);
        }
        return http;
    }
}
