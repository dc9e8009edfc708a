package io.waybill.ops.cli.site;

import io.waybill.client.Fields;
import io.waybill.eventlog.engine.history.Prune;
import io.waybill.ops.cli.session.CliOutput;
import io.waybill.ops.cli.session.CliSession;
import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.cli.session.HelpText;
import io.waybill.ops.cli.session.OptionValues;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** {@code waybill prune} frees a running site's old events and unused chunks. */
@Command(
        description =
                "Free a running site's old events, and the old chunks that nothing needs. The state stays as it is.",
        footer = {HelpText.EXAMPLE, "  waybill prune --before 90d"})
public final class PruneCommand implements Callable<Integer> {
    @Option(
            names = "--before",
            paramLabel = "TIME",
            required = true,
            converter = OptionValues.Past.class,
            description = "The horizon: a time, or how long ago. The history before it is gone for good.")
    private Instant before;

    @Option(
            names = "--grace",
            paramLabel = "D",
            description =
                    "Keep the chunks that callers stored or asked about within this time, for calls under way. Default: 1h.")
    private Duration grace = Duration.ofHours(1);

    @Mixin
    private StorageOptions storage;

    private final CliSession session;

    public PruneCommand(CliSession session) {
        this.session = session;
    }

    @Override
    public Integer call() throws IOException {
        if (before.isAfter(Instant.now().plus(Duration.ofMinutes(1)))) {
            throw new CommandFailure(
                    ExitCode.USAGE,
                    "BadParameter",
                    "--before " + before + " is in the future; to give up all history, say --before now");
        }
        Prune.Freed freed = storage.onRunningSite(session, site -> Prune.before(before, grace, site));
        session.output()
                .result(
                        Fields.of("events", freed.events(), "chunks", freed.chunks(), "chunkBytes", freed.chunkBytes()),
                        () -> "freed %s, and %s with %d bytes"
                                .formatted(
                                        CliOutput.counted(freed.events(), "event"),
                                        CliOutput.counted(freed.chunks(), "chunk"),
                                        freed.chunkBytes()));
        return 0;
    }
}
