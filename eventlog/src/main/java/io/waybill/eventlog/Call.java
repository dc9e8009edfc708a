package io.waybill.eventlog;

import java.util.UUID;
import org.apache.avro.specific.SpecificRecord;

/** A command about a key. A repeat under the same key and request id gets the first answer and changes nothing. */
public record Call(String key, String requestId, SpecificRecord command) {
    /** A call under a fresh request id. */
    public static Call of(String key, SpecificRecord command) {
        return new Call(key, UUID.randomUUID().toString(), command);
    }

    public Call with(SpecificRecord other) {
        return new Call(key, requestId, other);
    }

    /** Keeps equal request ids apart where one key serves several things. No caller's id can hold the separator. */
    public Call within(String scope) {
        return new Call(key, scope + "\t" + requestId, command);
    }
}
