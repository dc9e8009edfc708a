package io.waybill.webdav;

import static java.util.Objects.requireNonNullElse;

import io.vertx.ext.web.RoutingContext;
import io.waybill.avro.fs.Conditions;
import io.waybill.avro.fs.IfList;
import io.waybill.avro.fs.IfTerm;
import io.waybill.eventlog.host.Bearer;
import io.waybill.fs.rules.state.FolderProblems;
import io.waybill.http.ExpectContinue;
import io.waybill.http.RequestAuthorizer;
import java.io.InputStream;
import java.time.Instant;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Translates a request's address, headers and body for the folder service. Most headers are validated on first use. */
final class DavRequest {
    static final int INFINITY = Integer.MAX_VALUE;

    private static final long DEFAULT_LOCK_SECONDS = 600;
    private static final int MAX_CLIENT_CHARS = 200;
    private static final Pattern SECONDS = Pattern.compile("(?i)Second-(\\d++)");

    private final RoutingContext http;
    private final CheckedBody body;
    private final DavAddress address;

    DavRequest(RoutingContext http, InputStream body) {
        this.http = http;
        this.body = new CheckedBody(body, this::header);
        address = DavAddress.parse(http.normalizedPath())
                .orElseThrow(() -> FolderProblems.NO_SUCH_PATH.exception(
                        "ask for /dav-at/TIME/FILESET/, with a time such as 2030-01-31T12:00:00Z"));
    }

    DavAddress address() {
        return address;
    }

    String method() {
        return http.request().method().name();
    }

    Bearer bearer() {
        return RequestAuthorizer.bearer(http);
    }

    CheckedBody body() {
        return body;
    }

    /** Returns the name that the client program gives itself in User-Agent. */
    String client() {
        String agent = requireNonNullElse(header("User-Agent"), "");
        return agent.substring(0, Math.min(agent.length(), MAX_CLIENT_CHARS));
    }

    /** Returns the Content-Length, which a chunked body does not have. */
    OptionalLong length() {
        String digits = header("Content-Length");
        return digits == null ? OptionalLong.empty() : OptionalLong.of(Long.parseLong(digits));
    }

    /** Returns whether the caller holds its body back until it is {@linkplain #inviteBody invited}. */
    boolean expectsContinue() {
        return header("Expect") != null;
    }

    void inviteBody() {
        ExpectContinue.inviteBody(http.request());
    }

    /** Returns a header's value, with repeated lines joined into one list. */
    @Nullable
    String header(String name) {
        List<String> lines = http.request().headers().getAll(name);
        return lines.isEmpty()
                ? null
                : String.join(name.equals("If") ? " " : ",", lines).strip();
    }

    String required(String name) {
        String value = header(name);
        if (value == null) {
            throw DavProblems.BAD_HEADER.exception("%s needs the header %s", method(), name);
        }
        return value;
    }

    /** Returns null if the header is missing or is not a date, since HTTP says to ignore such a header. */
    @Nullable
    Instant date(String name) {
        String value = header(name);
        return value == null ? null : HttpDates.parse(value);
    }

    /** Returns the Depth, which must be one of the given values or infinity. The default is infinity. */
    int depth(Integer... finite) {
        String value = requireNonNullElse(header("Depth"), "infinity");
        return value.equalsIgnoreCase("infinity")
                ? INFINITY
                : Stream.of(finite)
                        .filter(depth -> value.equals(depth.toString()))
                        .findFirst()
                        .orElseThrow(
                                () -> DavProblems.BAD_HEADER.exception("%s takes no Depth of \"%s\"", method(), value));
    }

    boolean overwrite() {
        String value = requireNonNullElse(header("Overwrite"), "T").toUpperCase(Locale.ROOT);
        if (!value.equals("T") && !value.equals("F")) {
            throw DavProblems.BAD_HEADER.exception("Overwrite is T or F, not \"%s\"", value);
        }
        return value.equals("T");
    }

    String destination() {
        return pathOf(required("Destination"))
                .orElseThrow(() -> DavProblems.ELSEWHERE.exception(
                        "the destination must be below %s on this host; to go elsewhere, download and upload",
                        address.href("", true)));
    }

    /** Returns the first valid value of the Timeout header. The fileset may grant less. */
    long lockSeconds() {
        for (String value : requireNonNullElse(header("Timeout"), "").split(",", -1)) {
            Matcher seconds = SECONDS.matcher(value.strip());
            if (seconds.matches() && seconds.group(1).length() < 18) {
                return Long.parseLong(seconds.group(1));
            }
            if (seconds.matches() || value.strip().equalsIgnoreCase("Infinite")) {
                return Long.MAX_VALUE;
            }
        }
        return DEFAULT_LOCK_SECONDS;
    }

    Conditions conditions() {
        String header = header("If");
        List<IfList> lists = header == null ? List.of() : IfHeader.parse(header, address.path(), this::pathOf);
        return new Conditions(
                lists,
                lists.stream()
                        .flatMap(list -> list.getTerms().stream())
                        .filter(term -> !term.getEntityTag())
                        .map(IfTerm::getValue)
                        .distinct()
                        .toList(),
                tags("If-Match"),
                tags("If-None-Match").stream()
                        .map(tag -> tag.replaceFirst("^W/", ""))
                        .toList(),
                date("If-Unmodified-Since"));
    }

    private List<String> tags(String name) {
        String value = header(name);
        List<String> tags = value == null
                ? List.of()
                : Stream.of(value.split(",", IfHeader.MAX_TERMS + 1))
                        .map(String::strip)
                        .toList();
        if (tags.size() > IfHeader.MAX_TERMS) {
            throw DavProblems.BAD_HEADER.exception("%s has over %d entity tags", name, IfHeader.MAX_TERMS);
        }
        return tags;
    }

    private Optional<String> pathOf(String reference) {
        return address.pathOf(reference, requireNonNullElse(header("Host"), ""));
    }
}
