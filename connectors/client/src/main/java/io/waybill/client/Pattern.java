package io.waybill.client;

import com.fasterxml.jackson.core.JsonGenerator;
import io.waybill.client.internal.JsonCodec;
import java.io.IOException;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** Selects the messages that meet all of its constraints. It is immutable: each method returns a narrower copy. */
public final class Pattern {
    private static final Pattern ALL = new Pattern(Map.of(), Map.of());

    private final Map<Integer, Object> keys;
    private final Map<String, Object> others;

    private Pattern(Map<Integer, Object> keys, Map<String, Object> others) {
        this.keys = keys;
        this.others = others;
    }

    public static Pattern all() {
        return ALL;
    }

    /** A message without that key does not match. */
    public Pattern key(int key, Range range) {
        Map<Integer, Object> more = new TreeMap<>(keys);
        more.put(key, bounds(range));
        return new Pattern(more, others);
    }

    public Pattern seq(Range range) {
        return with("seq", bounds(range));
    }

    /** Selects the messages spooled at or after that time. */
    public Pattern since(Instant time) {
        return with("since", time);
    }

    /** Selects the messages spooled at or before that time. */
    public Pattern until(Instant time) {
        return with("until", time);
    }

    public Pattern sender(String sender) {
        return with("sender", sender);
    }

    public Pattern spooler(String spooler) {
        return with("spooler", spooler);
    }

    /** Selects the messages with exactly these keywords, in this order. */
    public Pattern keywords(List<String> keywords) {
        return with("keywords", List.copyOf(keywords));
    }

    void write(JsonGenerator json, String field) throws IOException {
        if (!keys.isEmpty() || !others.isEmpty()) {
            JsonCodec.field(json, field, with("keys", keys).others);
        }
    }

    private Pattern with(String name, Object constraint) {
        Map<String, Object> more = new TreeMap<>(others);
        more.put(name, constraint);
        return new Pattern(keys, more);
    }

    private static Map<String, Long> bounds(Range range) {
        Map<String, Long> bounds = new TreeMap<>();
        if (range.low() != Long.MIN_VALUE) {
            bounds.put("low", range.low());
        }
        if (range.high() != Long.MAX_VALUE) {
            bounds.put("high", range.high());
        }
        return bounds;
    }
}
