package io.waybill.ops.cli.session;

import picocli.CommandLine.Option;

/** The limit that the commands which move bulk data take. */
public final class RateOption {
    @Option(
            names = "--rate",
            paramLabel = "RATE",
            converter = Values.Rate.class,
            description = "Take no more of the line than this, as in 64kbit.")
    private long bytesPerSecond;

    /** Zero is no limit. */
    public long bytesPerSecond() {
        return bytesPerSecond;
    }
}
