package io.waybill.http;

import static java.util.Objects.requireNonNullElse;

import io.vertx.ext.web.RoutingContext;
import io.waybill.eventlog.Problem;
import java.time.Instant;
import java.time.format.DateTimeParseException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Reads a request's query parameters. A parameter that the route does not know is refused, not ignored. */
public final class QueryString {
    private final RoutingContext http;

    public QueryString(RoutingContext http, String... known) {
        this.http = http;
        requireKnown(http, List.of(known));
    }

    public static void requireEmpty(RoutingContext http) {
        requireKnown(http, List.of());
    }

    private static void requireKnown(RoutingContext http, List<String> known) {
        for (String name : http.queryParams().names()) {
            if (!known.contains(name)) {
                throw Problem.BAD_PARAMETER.exception(
                        "there is no query parameter %s here; this route takes %s",
                        name, known.isEmpty() ? "none" : known);
            }
        }
    }

    public @Nullable String text(String name) {
        return http.queryParams().get(name);
    }

    public String required(String name) {
        String text = text(name);
        if (text == null) {
            throw Problem.BAD_PARAMETER.exception("the query parameter %s is missing", name);
        }
        return text;
    }

    public List<String> all(String name) {
        return http.queryParams().getAll(name);
    }

    public boolean flag(String name) {
        String text = requireNonNullElse(text(name), "false");
        if (!text.equals("true") && !text.equals("false")) {
            throw Problem.BAD_PARAMETER.exception("%s must be true or false, not \"%s\"", name, text);
        }
        return text.equals("true");
    }

    public int number(String name, int absent, int min, int max) {
        String text = text(name);
        long value = text == null ? absent : integer(name, text);
        if (value < min || value > max) {
            throw Problem.BAD_PARAMETER.exception("%s must be from %d to %d, not %d", name, min, max, value);
        }
        return (int) value;
    }

    public @Nullable Instant time(String name) {
        String text = text(name);
        return text == null ? null : time(name, text);
    }

    public static Instant time(String name, String text) {
        try {
            return Instant.ofEpochMilli(Instant.parse(text).toEpochMilli());
        } catch (DateTimeParseException | ArithmeticException e) {
            throw Problem.BAD_PARAMETER.exception(
                    "%s must be a time such as 2030-01-31T12:00:00Z, not \"%s\"", name, text);
        }
    }

    public static long integer(String name, String text) {
        try {
            return Long.parseLong(text);
        } catch (NumberFormatException e) {
            throw Problem.BAD_PARAMETER.exception("%s must be an integer, not \"%s\"", name, text);
        }
    }

    /** Returns the name in the path, and refuses any query parameter. */
    public static String nameOnly(RoutingContext http) {
        requireEmpty(http);
        return http.pathParam("name");
    }

    /** Returns the query parameter {@code name}, and refuses any other. */
    public static String nameInQuery(RoutingContext http) {
        return new QueryString(http, "name").required("name");
    }
}
