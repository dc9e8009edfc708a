package io.waybill.ops.cli.spool;

import io.waybill.client.Fields;
import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.cli.session.OptionValues;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The options of {@code spool advise}. */
final class AdviseOptions {
    @Option(names = "--max-messages", paramLabel = "N", description = "0 lifts the limit.")
    private @Nullable Long maxMessages;

    @Option(
            names = "--max-bytes",
            paramLabel = "SIZE",
            converter = OptionValues.Size.class,
            description = "Counts bodies. 0 lifts the limit.")
    private @Nullable Long maxBytes;

    @Option(
            names = "--keep-for",
            paramLabel = "DURATION",
            description =
                    "Drop messages at this age, settled or not. 0s keeps them. It lifts an earlier --keep-settled-for.")
    private @Nullable Duration keepFor;

    @Option(
            names = "--keep-settled-for",
            paramLabel = "DURATION",
            description =
                    "Drop messages at this age, unless a group, a route or a session waits for them. 0s keeps them.")
    private @Nullable Duration keepSettledFor;

    @Option(
            names = "--when-full",
            paramLabel = "refuse|drop-settled|drop-oldest",
            description = "What a full spool does with a new message. At first it refuses.")
    private @Nullable String whenFull;

    @Option(names = "--drop-acked", description = "Drop a message once every group and route has settled it.")
    private boolean dropAcked;

    @Option(names = "--keep-acked", description = "End --drop-acked.")
    private boolean keepAcked;

    @Option(
            names = "--end-sessions-after",
            paramLabel = "DURATION",
            description =
                    "End the session of an MQTT client that has been away this long. 0s leaves that to the client.")
    private @Nullable Duration endSessionsAfter;

    Fields fields() {
        if (whenFull != null
                && !List.of("refuse", "drop-settled", "drop-oldest").contains(whenFull)) {
            throw new CommandFailure(
                    ExitCode.USAGE,
                    "BadParameter",
                    "--when-full takes refuse, drop-settled or drop-oldest, not \"" + whenFull + "\"");
        }
        if (dropAcked && keepAcked) {
            throw new CommandFailure(ExitCode.USAGE, "BadParameter", "give --drop-acked or --keep-acked, not both");
        }
        return Fields.of("maxMessages", maxMessages, "maxBytes", maxBytes)
                .with("keepForMillis", millisOf(keepFor))
                .with("keepSettledForMillis", millisOf(keepSettledFor))
                .with(
                        "whenFull",
                        whenFull == null
                                ? null
                                : whenFull.toUpperCase(Locale.ROOT).replace('-', '_'))
                .with("dropAcked", (dropAcked || keepAcked) ? dropAcked : null)
                .with("endSessionsAfterMillis", millisOf(endSessionsAfter))
                .withoutNulls();
    }

    private static @Nullable Long millisOf(@Nullable Duration time) {
        return time == null ? null : TimeUnit.MILLISECONDS.convert(time);
    }
}
