package io.waybill.eventlog.line;

import java.util.List;

/** Lists the attributes that can differ within a run, which is a batch of a replay's messages, in their order on the wire. */
public enum RunField {
    ENTRY,
    KEYS,
    KEYWORDS,
    EXPIRES,
    SENDER,
    SPOOLER,
    SUBJECT,
    HEADERS,
    ORDER_KEY,
    DUE,
    ORIGIN,
    ORIGIN_TIME;

    public static final long NO_TIME = Long.MIN_VALUE;

    /** Stands for the length of a text that is absent. */
    public static final int NO_TEXT = -1;

    public static final List<RunField> ALL = List.of(values());

    /** Returns the field's bit in the set of changes. */
    @SuppressWarnings("EnumOrdinal") // The order is part of the protocol.
    public int bit() {
        return 1 << ordinal();
    }
}
