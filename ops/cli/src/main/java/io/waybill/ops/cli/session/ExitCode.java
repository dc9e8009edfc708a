package io.waybill.ops.cli.session;

/** The exit codes of a command that does not succeed. */
public final class ExitCode {
    public static final int REFUSED = 1;
    public static final int USAGE = 2;

    /** The node cannot be reached, or the outcome is unknown. */
    public static final int NO_ANSWER = 3;

    private ExitCode() {}
}
