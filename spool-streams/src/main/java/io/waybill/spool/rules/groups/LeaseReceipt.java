package io.waybill.spool.rules.groups;

import io.waybill.spool.rules.SpoolProblems;

/** A worker's proof that a message is its own to settle. */
public record LeaseReceipt(long lease, long seq) {
    private static final java.util.regex.Pattern FORM =
            java.util.regex.Pattern.compile("[1-9]\\d{0,17}-[1-9]\\d{0,17}");

    /** Throws unless it has the form of one. */
    public static String check(String text) {
        if (!FORM.matcher(text).matches()) {
            throw SpoolProblems.BAD_RECEIPT.exception(
                    "\"%s\" is not a receipt; pass the one that came with the message", text);
        }
        return text;
    }

    /** Takes one that has been checked. */
    static LeaseReceipt parse(String text) {
        int dash = text.indexOf('-');
        return new LeaseReceipt(Long.parseLong(text, 0, dash, 10), Long.parseLong(text, dash + 1, text.length(), 10));
    }

    @Override
    public String toString() {
        return lease + "-" + seq;
    }
}
