package io.waybill.ops.cli.session;

/** Text that the help of every command has. */
public final class HelpText {
    /** The first line of a command's footer. The lines after it are examples. */
    public static final String EXAMPLE = "%nExample:";

    private HelpText() {}
}
