package io.waybill.ops.console;

import static io.waybill.http.RouteRight.OPEN;

import io.vertx.core.buffer.Buffer;
import io.vertx.ext.web.RoutingContext;
import io.waybill.http.Responses;
import io.waybill.http.RouteTable;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.Map;

/** The console's files, from the jar. They are the same for everybody, and get all their data from the API. */
public final class ConsoleRoutes implements RouteTable.Group {
    /** Trusted types make the browser refuse any string that a script would turn into markup. */
    private static final String POLICY =
            "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
                    + "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

    private static final Map<String, String> TYPES =
            Map.of("html", "text/html", "css", "text/css", "js", "text/javascript", "svg", "image/svg+xml");

    @Override
    public void mount(RouteTable routes) {
        routes.get("/", OPEN, http -> serve(http, "index.html"));
        routes.get("/console/:file", OPEN, http -> serve(http, http.pathParam("file")));
    }

    private static void serve(RoutingContext http, String name) {
        String type = name.matches("[a-z]+\\.[a-z]+") ? TYPES.get(name.substring(name.indexOf('.') + 1)) : null;
        try (InputStream file =
                type == null ? null : ConsoleRoutes.class.getResourceAsStream("/io/waybill/ops/console/" + name)) {
            if (file == null) {
                http.next();
                return;
            }
            http.response()
                    .putHeader("Content-Security-Policy", POLICY)
                    .putHeader("Referrer-Policy", "no-referrer")
                    .putHeader("Cache-Control", "no-cache");
            Responses.send(http, 200, type + "; charset=utf-8", Buffer.buffer(file.readAllBytes()));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
