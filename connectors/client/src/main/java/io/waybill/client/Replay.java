package io.waybill.client;

import com.fasterxml.jackson.core.JsonGenerator;
import io.waybill.client.internal.JsonCodec;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Describes which messages a subscriber asks for. The object is immutable: each method returns a changed copy. */
public final class Replay {
    private final Pattern pattern;
    private final boolean playThrough;
    private final boolean follow;
    private final @Nullable String cursor;

    private Replay(Pattern pattern, boolean playThrough, boolean follow, @Nullable String cursor) {
        this.pattern = pattern;
        this.playThrough = playThrough;
        this.follow = follow;
        this.cursor = cursor;
    }

    /** Asks for the checkpoint, the consumed messages after it, and then the unconsumed messages that are there. */
    public static Replay all() {
        return new Replay(Pattern.all(), true, false, null);
    }

    /** Filters the consumed messages. The checkpoint and unconsumed messages are never filtered. */
    public Replay matching(Pattern pattern) {
        return new Replay(pattern, playThrough, follow, cursor);
    }

    /** Ends after the consumed messages. */
    public Replay withoutPlayThrough() {
        return new Replay(pattern, false, follow, cursor);
    }

    /** Goes on with new messages as they come, and reconnects for as long as it takes. */
    public Replay following() {
        return new Replay(pattern, playThrough, true, cursor);
    }

    /** Carries on after the delivery that had this {@link Delivery#cursor()}, such as one of an earlier process. */
    public Replay resumingAt(String cursor) {
        return new Replay(pattern, playThrough, follow, cursor);
    }

    boolean follows() {
        return follow;
    }

    void write(JsonGenerator json) throws IOException {
        pattern.write(json, "pattern");
        json.writeBooleanField("playThrough", playThrough);
        json.writeBooleanField("follow", follow);
        json.writeBooleanField("packed", true);
        JsonCodec.optional(json, "resume", cursor);
    }
}
