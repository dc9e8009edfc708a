package io.waybill.ops.console;

import io.waybill.avro.token.Right;
import io.waybill.eventlog.Need;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Something that a person should look at.
 *
 * @param urgent whether work is refused or lost meanwhile, and not only late
 * @param state a few words for its kind
 * @param service with {@code key}, what a caller must be allowed to read to be told; a null key is any one name
 * @param page the address within the console at which it can be seen or mended, or empty
 */
record Concern(
        boolean urgent,
        String state,
        String service,
        @Nullable String key,
        String where,
        String page,
        String what,
        String remedy) {
    Need need() {
        return new Need(Right.READ, service, key);
    }

    /** All but the rights. */
    Map<String, Object> shown() {
        return Map.of("urgent", urgent, "state", state, "where", where, "page", page, "what", what, "remedy", remedy);
    }
}
