package io.waybill.eventlog;

import io.waybill.avro.token.Privilege;
import io.waybill.avro.token.Right;
import java.text.Normalizer;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/**
 * What it takes to do something.
 *
 * @param name empty for all of the service's names, and null if any one of them will do
 */
public record Need(Right right, String service, @Nullable String name) {
    public static final String TOKENS = "token";

    /** Brings the name to the form that prefixes are compared with. All about tokens is for administrators. */
    public Need {
        right = service.equals(TOKENS) ? Right.ADMIN : right;
        if (!hasNames(service)) {
            name = "";
        } else if (name != null && !name.isEmpty()) {
            name = Normalizer.normalize(name, Normalizer.Form.NFC);
            // With a slash at its end, the directory tools falls under the prefix tools/.
            name = service.equals("pkg") ? (name + "/").replaceAll("^/+|(?<=/)/+", "") : name;
        }
    }

    public static Need everywhere(Right right, String service) {
        return new Need(right, service, "");
    }

    public static Need somewhere(Right right, String service) {
        return new Need(right, service, null);
    }

    public Need on(String other) {
        return new Need(right, service, other);
    }

    public Need raisedTo(Right higher) {
        return new Need(higher, service, name);
    }

    public static boolean hasNames(String service) {
        return !service.equals("imip") && !service.equals("node") && !service.equals(TOKENS);
    }

    public boolean isMetBy(Privilege held) {
        return held.getRight().compareTo(right) >= 0
                && (held.getService().equals("*") || held.getService().equals(service))
                && (name == null || name.startsWith(held.getPrefix()));
    }

    /** Whether the privilege meets it for the name, or for some name that starts with it. */
    public boolean isPartlyMetBy(Privilege held) {
        return isMetBy(held)
                || (name != null
                        && held.getPrefix().startsWith(name)
                        && on(held.getPrefix()).isMetBy(held));
    }

    /** As {@code waybill token create} takes it. */
    @Override
    public String toString() {
        return right.name().toLowerCase(Locale.ROOT) + ":" + service
                + (name == null || name.isEmpty() ? "" : ":" + name);
    }
}
