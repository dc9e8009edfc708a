package io.waybill.ops.cli.spool;

import io.waybill.client.Group;
import io.waybill.client.GroupSettings;
import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.cli.session.OptionValues;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;
import picocli.CommandLine.TypeConversionException;

/** The options of {@code spool group}. */
final class GroupOptions {
    @Option(
            names = "--subject",
            paramLabel = "FILTER",
            description = "Only messages that match one of these, such as a/+/c or a/#. Default: all.")
    private List<String> subjects = new ArrayList<>();

    @Option(
            names = "--from",
            paramLabel = "start|now|SEQ|TIME",
            description = "Where it starts. This rewinds a group that exists. Default: start.")
    private @Nullable String from;

    @Option(names = "--ack-wait", paramLabel = "DURATION", description = "How long a lease lasts. Default: 30s.")
    private @Nullable Duration ackWait;

    @Option(names = "--max-tries", paramLabel = "N", description = "After that many, a message is dead. Default: 5.")
    private @Nullable Integer maxTries;

    @Option(
            names = "--backoff",
            paramLabel = "DURATION",
            description = "The pause after the first failed try. It doubles with each. Default: 1s.")
    private @Nullable Duration backoff;

    @Option(names = "--pause", description = "Hand out no more messages.")
    private boolean pause;

    @Option(names = "--resume", description = "End the pause.")
    private boolean resume;

    @Option(names = "--remove", description = "Remove the group, with its dead letters.")
    private boolean remove;

    void applyTo(Group group, String name, SideEffectReporter effects) {
        boolean sets = !subjects.isEmpty()
                || Stream.of(from, ackWait, maxTries, backoff).anyMatch(Objects::nonNull);
        if (pause && resume) {
            throw new CommandFailure(ExitCode.USAGE, "BadParameter", "give --pause or --resume, not both");
        }
        if (remove && (sets || pause || resume)) {
            throw new CommandFailure(ExitCode.USAGE, "BadParameter", "--remove takes no other option");
        }
        if (remove) {
            effects.removeGroup(name, group::remove);
            return;
        }
        GroupSettings settings = GroupSettings.unchanged();
        settings = subjects.isEmpty() ? settings : settings.withSubjects(subjects);
        settings = ackWait == null ? settings : settings.withAckWait(ackWait);
        settings = maxTries == null ? settings : settings.withMaxTries(maxTries);
        settings = backoff == null ? settings : settings.withBackoff(backoff);
        settings = pause || resume ? settings.paused(pause) : settings;
        GroupSettings wanted = from == null ? settings : startingAt(from, settings);
        effects.configureGroup(name, from != null, () -> group.configure(wanted));
    }

    private static GroupSettings startingAt(String from, GroupSettings settings) {
        try {
            return switch (from) {
                case "start" -> settings.from(1);
                case "now" -> settings.fromNow();
                default ->
                    from.matches("\\d{1,18}")
                            ? settings.from(Math.max(Long.parseLong(from), 1))
                            : settings.from(new OptionValues.Past().convert(from));
            };
        } catch (TypeConversionException e) {
            throw new CommandFailure(
                    ExitCode.USAGE,
                    "BadParameter",
                    "--from takes start, now, a message's number or a time; " + e.getMessage());
        }
    }
}
