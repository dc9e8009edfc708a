package io.waybill.eventlog;

import java.util.UUID;
import org.apache.avro.specific.SpecificRecord;

/**
 * A call is a command about a key. A repeat under the same key and request id gets the first answer and changes
 * nothing.
 *
 * @param fingerprint a hash of the request, which tells a repeat from another call under the same id; zero matches any
 */
public record Call(String key, String requestId, SpecificRecord command, long fingerprint) {
    /** Timers and workers submit their commands under this principal. */
    public static final String NODE = "waybill";

    /** The commands of outside producers are submitted under this principal. */
    public static final String INBOX = "inbox";

    /** Every other caller has this principal, on a node without access control. */
    public static final String ANONYMOUS = "anonymous";

    public Call(String key, String requestId, SpecificRecord command) {
        this(key, requestId, command, 0);
    }

    /** Creates a call with a fresh request id. */
    public static Call of(String key, SpecificRecord command) {
        return new Call(key, UUID.randomUUID().toString(), command);
    }

    public Call with(SpecificRecord other) {
        return new Call(key, requestId, other, fingerprint);
    }

    /** Prefixes the request id with a scope, for a key that serves several things. No caller's id can contain the tab. */
    public Call within(String scope) {
        return new Call(key, scope + "\t" + requestId, command, fingerprint);
    }
}
