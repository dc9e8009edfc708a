package io.waybill.ops.console;

import static io.waybill.http.RouteRight.OPEN;
import static java.util.Objects.requireNonNullElse;

import io.vertx.core.buffer.Buffer;
import io.vertx.ext.web.RoutingContext;
import io.waybill.http.HttpResponses;
import io.waybill.http.RouteTable;
import io.waybill.http.UserContent;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.Map;
import java.util.UUID;
import java.util.regex.Pattern;
import java.util.zip.GZIPOutputStream;

/** Serves the console's static files from the jar. They are the same for everybody, and get all their data from the API. */
final class StaticFileRoutes implements RouteTable.Group {
    /** Trusted types make the browser refuse any string that a script would turn into markup. */
    private static final String POLICY =
            "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
                    + "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

    private static final Map<String, String> TYPES =
            Map.of("html", "text/html", "css", "text/css", "js", "text/javascript", "svg", "image/svg+xml");

    private static final Pattern GZIP = Pattern.compile("\\bgzip\\b(?!\\s*;\\s*q=0(\\.0*)?\\s*(,|$))");

    @Override
    public void mount(RouteTable routes) {
        routes.get("/", OPEN, http -> serve(http, "index.html"));
        routes.get("/console/:file", OPEN, http -> serve(http, http.pathParam("file")));
    }

    private static void serve(RoutingContext http, String name) {
        String type = name.matches("[a-z]+\\.[a-z]+") ? TYPES.get(name.substring(name.indexOf('.') + 1)) : null;
        try (InputStream file =
                type == null ? null : StaticFileRoutes.class.getResourceAsStream("/io/waybill/ops/console/" + name)) {
            if (file == null) {
                http.next();
                return;
            }
            http.response()
                    .putHeader("Content-Security-Policy", POLICY)
                    .putHeader("Referrer-Policy", "no-referrer")
                    .putHeader("Cache-Control", "no-cache")
                    .putHeader("Vary", "Accept-Encoding");
            byte[] content = file.readAllBytes();
            String tag = "\"" + UUID.nameUUIDFromBytes(content) + "\"";
            http.response().putHeader("ETag", "W/" + tag);
            if (UserContent.matchesTag(requireNonNullElse(http.request().getHeader("If-None-Match"), ""), tag)) {
                http.response().setStatusCode(304).end();
                return;
            }
            if (GZIP.matcher(requireNonNullElse(http.request().getHeader("Accept-Encoding"), ""))
                    .find()) {
                http.response().putHeader("Content-Encoding", "gzip");
                content = gzip(content);
            }
            HttpResponses.send(http, 200, type + "; charset=utf-8", Buffer.buffer(content));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static byte[] gzip(byte[] content) throws IOException {
        ByteArrayOutputStream compressed = new ByteArrayOutputStream();
        try (GZIPOutputStream gzip = new GZIPOutputStream(compressed)) {
            gzip.write(content);
        }
        return compressed.toByteArray();
    }
}
