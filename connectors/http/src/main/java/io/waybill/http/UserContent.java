package io.waybill.http;

import static io.vertx.core.http.HttpHeaders.createOptimized;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpServerResponse;
import io.waybill.eventlog.Problem;
import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Helps the routes that serve users' content to ordinary HTTP clients, with sandbox headers, entity tags and URL paths. */
public final class UserContent {
    /** The headers are encoded in advance, so that they are copied into a response whole and not a character at a time. */
    private static final Map<CharSequence, CharSequence> SANDBOX = Map.of(
            createOptimized("X-Content-Type-Options"), createOptimized("nosniff"),
            createOptimized("Content-Security-Policy"), createOptimized("sandbox"),
            createOptimized("Cross-Origin-Resource-Policy"), createOptimized("same-origin"));

    private UserContent() {}

    /** Keeps content from acting under the console's origin: it gets an opaque origin, runs no script, and is not sniffed. */
    public static HttpServerResponse sandboxed(HttpServerResponse response, CharSequence contentType) {
        SANDBOX.forEach(response::putHeader);
        return response.putHeader(HttpHeaders.CONTENT_TYPE, contentType);
    }

    /** Returns whether a list of entity tags matches this tag. A weak tag counts as its strong form. */
    public static boolean matchesTag(@Nullable String tags, String tag) {
        return tags != null
                && Stream.of(tags.split(",", -1))
                        .map(String::strip)
                        .anyMatch(one -> one.equals("*") || one.equals(tag) || one.equals("W/" + tag));
    }

    /** Splits a path as it was sent, and decodes each segment. Empty segments are left out. */
    public static List<String> segments(String path) {
        List<String> segments = new ArrayList<>();
        for (String segment : path.split("/", -1)) {
            if (!segment.isEmpty()) {
                segments.add(isPlain(segment) ? segment : decode(segment));
            }
        }
        return segments;
    }

    private static boolean isPlain(String segment) {
        for (int at = 0; at < segment.length(); at++) {
            if (segment.charAt(at) == '%' || segment.charAt(at) > '~') {
                return false;
            }
        }
        return true;
    }

    static String decode(String segment) {
        byte[] sent = segment.getBytes(ISO_8859_1);
        ByteArrayOutputStream bytes = new ByteArrayOutputStream(sent.length);
        try {
            for (int place = 0; place < sent.length; place += sent[place] == '%' ? 3 : 1) {
                bytes.write(sent[place] == '%' ? HexFormat.fromHexDigits(segment, place + 1, place + 3) : sent[place]);
            }
            return UTF_8.newDecoder()
                    .decode(ByteBuffer.wrap(bytes.toByteArray()))
                    .toString();
        } catch (CharacterCodingException | IllegalArgumentException | IndexOutOfBoundsException e) {
            throw Problem.BAD_NAME.exception("the URL is not UTF-8 with percent escapes");
        }
    }
}
