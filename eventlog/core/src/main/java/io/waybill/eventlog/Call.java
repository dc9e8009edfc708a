package io.waybill.eventlog;

import java.util.UUID;
import org.apache.avro.specific.SpecificRecord;

/**
 * A command about a key. A repeat under the same key and request id gets the first answer and changes nothing.
 *
 * @param fingerprint of what the caller asked for, which tells a repeat from another call under its id; zero matches any
 */
public record Call(String key, String requestId, SpecificRecord command, long fingerprint) {
    /** The principal of timers and workers. */
    public static final String NODE = "waybill";

    /** The principal of outside producers. */
    public static final String INBOX = "inbox";

    /** The principal of every other caller, on a node without access control. */
    public static final String ANONYMOUS = "anonymous";

    public Call(String key, String requestId, SpecificRecord command) {
        this(key, requestId, command, 0);
    }

    /** A call under a fresh request id. */
    public static Call of(String key, SpecificRecord command) {
        return new Call(key, UUID.randomUUID().toString(), command);
    }

    public Call with(SpecificRecord other) {
        return new Call(key, requestId, other, fingerprint);
    }

    /** Keeps equal request ids apart where one key serves several things. No caller's id can hold the separator. */
    public Call within(String scope) {
        return new Call(key, scope + "\t" + requestId, command, fingerprint);
    }
}
