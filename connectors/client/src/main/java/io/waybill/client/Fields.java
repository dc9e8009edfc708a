package io.waybill.client;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.waybill.client.internal.JsonCodec;
import java.io.IOException;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Holds an immutable JSON object, as {@link NodeApi} sends and returns it. A value is text, a number, a boolean,
 * another object, a list of those, or null. A value to be sent may also be a map, an {@link java.time.Instant}, or
 * bytes, which go as Base64. A getter throws {@link WaybillException} if the field is absent or of another type.
 */
public final class Fields {
    private final Map<String, @Nullable Object> values;

    private Fields(Map<String, @Nullable Object> values) {
        this.values = values;
    }

    /** Takes names and values in turn. */
    public static Fields of(@Nullable Object... pairs) {
        Map<String, @Nullable Object> values = new LinkedHashMap<>();
        for (int place = 0; place < pairs.length; place += 2) {
            values.put(String.valueOf(pairs[place]), pairs[place + 1]);
        }
        return new Fields(values);
    }

    public static Fields copyOf(Map<String, ? extends @Nullable Object> values) {
        return new Fields(new LinkedHashMap<>(values));
    }

    public static Fields parse(byte[] json) throws IOException {
        return JsonCodec.read(json);
    }

    public Fields with(String name, @Nullable Object value) {
        Fields more = without(name);
        more.values.put(name, value);
        return more;
    }

    public Fields with(Fields other) {
        Fields more = copyOf(values);
        more.values.putAll(other.values);
        return more;
    }

    public Fields without(String name) {
        Fields copy = copyOf(values);
        copy.values.remove(name);
        return copy;
    }

    public Fields withoutNulls() {
        Fields copy = copyOf(values);
        copy.values.values().removeIf(Objects::isNull);
        return copy;
    }

    /** Returns the names of the fields, in order. */
    public Set<String> names() {
        return Collections.unmodifiableSet(values.keySet());
    }

    /** Returns whether the field is present and not null. */
    public boolean has(String name) {
        return values.get(name) != null;
    }

    public @Nullable Object get(String name) {
        return values.get(name);
    }

    public String text(String name) {
        return get(name, String.class);
    }

    public long number(String name) {
        return get(name, Long.class);
    }

    public boolean flag(String name) {
        return get(name, Boolean.class);
    }

    public Fields object(String name) {
        return get(name, Fields.class);
    }

    public <T> List<T> list(String name, Class<T> type) {
        List<?> items = get(name, List.class);
        return items.isEmpty() ? List.of() : items.stream().map(type::cast).toList();
    }

    /** Reads a payload, which comes as text under its name, or else under that name with {@code Base64} added. */
    public byte[] bytes(String name) {
        return has(name) ? text(name).getBytes(UTF_8) : get(name + JsonCodec.BASE64, byte[].class);
    }

    public byte[] toJson() {
        return JsonCodec.object(JsonCodec.of(this));
    }

    @Override
    public String toString() {
        return new String(toJson(), UTF_8);
    }

    private <T> T get(String name, Class<T> type) {
        Object value = values.get(name);
        if (!type.isInstance(value)) {
            throw new WaybillException(
                    WaybillException.UNREACHABLE, "the server is not a Waybill node: its answer lacks " + name, null);
        }
        return type.cast(requireNonNull(value));
    }
}
