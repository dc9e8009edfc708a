package io.waybill.ops.cli.session;

import picocli.CommandLine.Option;

/** The option {@code --rate} of the commands that move bulk data. */
public final class RateOption {
    @Option(
            names = "--rate",
            paramLabel = "RATE",
            converter = OptionValues.Rate.class,
            description = "Take no more of the line than this, as in 64kbit.")
    private long bytesPerSecond;

    /** Returns the limit, or zero for none. */
    public long bytesPerSecond() {
        return bytesPerSecond;
    }
}
