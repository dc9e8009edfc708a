package io.waybill.client;

import io.waybill.client.internal.Fields;

/** A spool as the node described it. */
record ShownSpool(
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
    ShownSpool(Fields fields) {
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
