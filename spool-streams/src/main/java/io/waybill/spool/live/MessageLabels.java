package io.waybill.spool.live;

import static io.waybill.spool.rules.state.SpoolProblems.BAD_DELAY;
import static io.waybill.spool.rules.state.SpoolProblems.BAD_HEADER;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.spool.Message;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import io.waybill.spool.rules.state.Subjects;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Checks what a message carries for groups and routes: its subject, headers, order key, delay and the spools it has passed. */
final class MessageLabels {
    static final int MAX_HOPS = 64;
    static final Duration LONGEST_DELAY = Duration.ofDays(3653);

    static final int MAX_HEADERS = 64;

    /** Headers of this size fit in one environment variable of a worker's command, even when escaped. */
    static final int MAX_HEADER_BYTES = 32 * 1024;

    private static final Pattern HEADER_NAME = Pattern.compile("[\\w.-]{1,255}");

    private MessageLabels() {}

    static boolean hasAny(Message message) {
        return message.getSubject() != null
                || message.getHeaders() != null
                || message.getOrderKey() != null
                || message.getDue() != null
                || message.getDelayMillis() != null
                || message.getVia() != null
                || message.getMqtt() != null;
    }

    /** Checks the labels of the given message, and sets them on the copy in normal form. */
    static void copy(Message given, Message copy) {
        copy.setSubject(given.getSubject() == null ? null : Subjects.check(given.getSubject()));
        copy.setHeaders(given.getHeaders() == null || given.getHeaders().isEmpty() ? null : check(given.getHeaders()));
        copy.setOrderKey(given.getOrderKey() == null ? null : Names.check("an order key", given.getOrderKey()));
        copy.setDue(given.getDue());
        if (given.getMqtt() != null) {
            MqttPublications.copy(given, copy);
        }
        List<String> via = given.getVia();
        if (via != null && via.size() > MAX_HOPS) {
            throw Problem.BAD_PARAMETER.exception("a message passes %d routes at most", MAX_HOPS);
        }
        copy.setVia(
                via == null
                        ? null
                        : via.stream()
                                .map(place -> Names.check("a spool on the way", place, 2 * Names.MAX_BYTES))
                                .toList());
    }

    /** Checks the delay of a caller's message, and returns when the message is due, or null if it has no delay. */
    static @Nullable Instant dueOf(Message given, Instant now) {
        Long delay = given.getDelayMillis();
        if (delay != null && given.getDue() != null) {
            throw BAD_DELAY.exception("give a delay or a due time, not both");
        }
        if (delay != null && delay < 0) {
            throw BAD_DELAY.exception("a delay cannot be negative");
        }
        Instant due = delay == null ? given.getDue() : now.plusMillis(delay);
        if (due != null && due.isAfter(now.plus(LONGEST_DELAY))) {
            throw BAD_DELAY.exception("the longest delay is ten years");
        }
        if (due != null && given.getExpires() != null && !given.getExpires().isAfter(due)) {
            throw BAD_DELAY.exception("the message would expire at %s, before its delay is over", given.getExpires());
        }
        return due == null ? null : due.truncatedTo(ChronoUnit.MILLIS);
    }

    static boolean isHeader(String name, String value) {
        return HEADER_NAME.matcher(name).matches() && value.chars().noneMatch(Character::isISOControl);
    }

    private static Map<String, String> check(Map<String, String> headers) {
        long bytes = 0;
        for (Map.Entry<String, String> header : headers.entrySet()) {
            String name = header.getKey();
            if (!HEADER_NAME.matcher(name).matches()) {
                throw BAD_HEADER.exception(
                        "\"%s\" is not a header's name, which has 1 to 255 ASCII letters, digits, dots, dashes or underscores",
                        name);
            }
            if (header.getValue().chars().anyMatch(Character::isISOControl)) {
                throw BAD_HEADER.exception("the header %s has a control character; put such data in the body", name);
            }
            bytes += name.length() + header.getValue().getBytes(UTF_8).length;
        }
        if (headers.size() > MAX_HEADERS || bytes > MAX_HEADER_BYTES) {
            throw BAD_HEADER.exception(
                    "there are %d headers of %d bytes, and the limits are %d and %d",
                    headers.size(), bytes, MAX_HEADERS, MAX_HEADER_BYTES);
        }
        return headers;
    }
}
