package io.waybill.client.internal;

import io.waybill.client.Fields;
import io.waybill.client.SpoolInfo;

/** Holds a spool's counts, pointers and limits, as the node described them. */
public record SpoolDescription(
        String name,
        long messages,
        long bytes,
        long lastSeq,
        long replayPointer,
        long checkpointPointer,
        boolean playThrough,
        long maxMessages,
        long maxBytes,
        boolean sweeping,
        long dropped,
        long expired)
        implements SpoolInfo {
    public SpoolDescription(Fields fields) {
        this(
                fields.text("name"),
                fields.number("messages"),
                fields.number("bytes"),
                fields.number("lastSeq"),
                fields.number("replayPointer"),
                fields.number("checkpointPointer"),
                fields.flag("playThrough"),
                fields.number("maxMessages"),
                fields.number("maxBytes"),
                fields.flag("sweeping"),
                countOf("dropped", fields),
                countOf("expired", fields));
    }

    private static long countOf(String name, Fields fields) {
        return fields.has(name) ? fields.number(name) : 0;
    }
}
