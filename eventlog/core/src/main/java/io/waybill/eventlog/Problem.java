package io.waybill.eventlog;

import io.waybill.avro.Refusal;
import io.waybill.avro.RefusalKind;
import java.util.Locale;

/**
 * A problem is a named reason to refuse a call. Services declare their own beside these. Callers retry a refusal of the
 * kind {@code UNAVAILABLE} under the same request id, so a rule, whose answer is remembered, never gives that kind.
 */
public record Problem(String name, RefusalKind kind) {
    public static final Problem BAD_NAME = new Problem("BadName", RefusalKind.INVALID);
    public static final Problem BAD_PARAMETER = new Problem("BadParameter", RefusalKind.INVALID);
    public static final Problem BAD_RECORD = new Problem("BadRecord", RefusalKind.INVALID);
    public static final Problem DISK_FULL = new Problem("DiskFull", RefusalKind.UNAVAILABLE);
    public static final Problem FORBIDDEN = new Problem("Forbidden", RefusalKind.FORBIDDEN);
    public static final Problem TOO_LARGE = new Problem("CommandTooLarge", RefusalKind.TOO_LARGE);
    public static final Problem REQUEST_ID_REUSED = new Problem("RequestIdReused", RefusalKind.CONFLICT);

    /** A removal would lose something, and was not forced. */
    public static final Problem NOT_EMPTY = new Problem("NotEmpty", RefusalKind.CONFLICT);

    /** The call was not carried out, and may be tried again. */
    public static final Problem UNAVAILABLE = new Problem("Unavailable", RefusalKind.UNAVAILABLE);
    /** The call may or may not have been carried out. Repeating it under its request id tells which. */
    public static final Problem OUTCOME_UNKNOWN = new Problem("OutcomeUnknown", RefusalKind.UNAVAILABLE);

    public static final Problem DAMAGED = new Problem("Damaged", RefusalKind.FAULT);
    public static final Problem INTERNAL = new Problem("InternalError", RefusalKind.FAULT);

    private static final int MAX_MESSAGE_CHARS = 2000;

    /** Formats the refusal without a locale, because decisions are repeated on other machines. */
    public Refusal refusal(String format, Object... arguments) {
        String message = String.format(Locale.ROOT, format, arguments);
        return new Refusal(
                name,
                kind,
                message.length() <= MAX_MESSAGE_CHARS ? message : message.substring(0, MAX_MESSAGE_CHARS) + "...");
    }

    public RefusedException exception(String format, Object... arguments) {
        return new RefusedException(refusal(format, arguments));
    }

    public boolean is(Refusal refusal) {
        return name.equals(refusal.getError());
    }
}
