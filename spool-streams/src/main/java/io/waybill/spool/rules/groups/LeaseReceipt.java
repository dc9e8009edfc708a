package io.waybill.spool.rules.groups;

import io.waybill.spool.rules.state.SpoolProblems;

/** Proves that a worker holds the lease on a message, and so may settle it. */
public record LeaseReceipt(long lease, long seq) {
    private static final java.util.regex.Pattern FORM =
            java.util.regex.Pattern.compile("[1-9]\\d{0,17}-[1-9]\\d{0,17}");

    /** Throws unless the text has the form of a receipt. */
    public static String check(String text) {
        if (!FORM.matcher(text).matches()) {
            throw SpoolProblems.BAD_RECEIPT.exception(
                    "\"%s\" is not a receipt; pass the one that came with the message", text);
        }
        return text;
    }

    /** Parses a receipt that has passed {@link #check}. */
    static LeaseReceipt parse(String text) {
        int dash = text.indexOf('-');
        return new LeaseReceipt(Long.parseLong(text, 0, dash, 10), Long.parseLong(text, dash + 1, text.length(), 10));
    }

    @Override
    public String toString() {
        return lease + "-" + seq;
    }
}
