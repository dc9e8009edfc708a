package io.waybill.ops.node.health;

import io.waybill.avro.token.Right;
import io.waybill.eventlog.RequiredRight;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Something that a person should look at. {@code waybill doctor}, the console and the alerts all show the same
 * findings.
 *
 * @param check the line of {@code doctor} that it belongs to, such as disk or links
 * @param name a stable name for its kind, as an error has
 * @param urgent whether work is refused or lost meanwhile, and not only late
 * @param cause a sentence that names the subject, so that it can stand alone
 */
record Finding(String check, String name, boolean urgent, Subject subject, String cause, String remedy) {
    /**
     * What a finding is about.
     *
     * @param service with {@code key}, what a caller must be allowed to read to be told of it; a null key is any one
     *     name
     * @param page the address within the console at which it can be seen, or empty
     */
    record Subject(String title, String service, @Nullable String key, String page) {
        RequiredRight need() {
            return new RequiredRight(Right.READ, service, key);
        }
    }

    Map<String, Object> shown() {
        return Map.of(
                "check", check,
                "name", name,
                "urgent", urgent,
                "subject", subject.title(),
                "page", subject.page(),
                "cause", cause,
                "remedy", remedy);
    }
}
