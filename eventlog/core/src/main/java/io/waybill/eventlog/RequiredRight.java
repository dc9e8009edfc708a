package io.waybill.eventlog;

import io.waybill.avro.token.Privilege;
import io.waybill.avro.token.Right;
import java.text.Normalizer;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** Describes a required right on a name of a service. The empty name means all names, and null means any one of them. */
public record RequiredRight(
        Right right, String service, @Nullable String name) {
    public static final String TOKENS = "token";

    /** Normalises the name for comparison with prefixes. Every operation on tokens requires an administrator. */
    public RequiredRight {
        right = service.equals(TOKENS) ? Right.ADMIN : right;
        if (!hasNames(service)) {
            name = "";
        } else if (name != null && !name.isEmpty()) {
            name = Normalizer.normalize(name, Normalizer.Form.NFC);
            // With a slash at its end, the directory tools falls under the prefix tools/.
            name = service.equals("pkg") ? (name + "/").replaceAll("^/+|(?<=/)/+", "") : name;
        }
    }

    public static RequiredRight everywhere(Right right, String service) {
        return new RequiredRight(right, service, "");
    }

    public static RequiredRight somewhere(Right right, String service) {
        return new RequiredRight(right, service, null);
    }

    public RequiredRight on(String other) {
        return new RequiredRight(right, service, other);
    }

    public RequiredRight raisedTo(Right higher) {
        return new RequiredRight(higher, service, name);
    }

    public static boolean hasNames(String service) {
        return !service.equals("imip") && !service.equals("node") && !service.equals(TOKENS);
    }

    public boolean isMetBy(Privilege granted) {
        return granted.getRight().compareTo(right) >= 0
                && (granted.getService().equals("*") || granted.getService().equals(service))
                && (name == null || name.startsWith(granted.getPrefix()));
    }

    /** Returns whether the privilege gives the right on the name, or on some name that starts with it. */
    public boolean isPartlyMetBy(Privilege granted) {
        return isMetBy(granted)
                || (name != null
                        && granted.getPrefix().startsWith(name)
                        && on(granted.getPrefix()).isMetBy(granted));
    }

    /** Returns the form that {@code waybill token create} takes. */
    @Override
    public String toString() {
        return right.name().toLowerCase(Locale.ROOT) + ":" + service
                + (name == null || name.isEmpty() ? "" : ":" + name);
    }
}
