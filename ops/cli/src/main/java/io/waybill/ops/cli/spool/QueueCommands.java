package io.waybill.ops.cli.spool;

import static java.util.Objects.requireNonNullElse;

import io.waybill.client.Fields;
import io.waybill.client.Group;
import io.waybill.client.Job;
import io.waybill.client.Message;
import io.waybill.client.NodeApi;
import io.waybill.client.Range;
import io.waybill.client.Spool;
import io.waybill.client.SpoolRoute;
import io.waybill.client.Work;
import io.waybill.eventlog.base.Lists;
import io.waybill.ops.cli.session.CliOutput;
import io.waybill.ops.cli.session.CliSession;
import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.cli.session.HelpText;
import io.waybill.ops.cli.session.OptionValues;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The {@code spool} commands about groups and routes. */
class QueueCommands {
    static final String NAME = "The spool.";

    private static final int AT_ONCE = 256;
    private static final Range ALL = new Range(1, Long.MAX_VALUE);

    /** The spool and group arguments with which most of these commands start. */
    static class Target {
        @Parameters(index = "0", paramLabel = "NAME", description = NAME)
        String spool = "";

        @Parameters(index = "1", paramLabel = "GROUP", description = "The group.")
        String group = "";
    }

    static final class Receipts extends Target {
        @Parameters(index = "2..*", arity = "1..*", paramLabel = "RECEIPT", description = "As take has printed it.")
        private List<String> all = new ArrayList<>();
    }

    static final class Cause {
        @Option(names = "--error", paramLabel = "TEXT", description = "What went wrong. A dead letter keeps it.")
        private String error = "";
    }

    final CliSession session;

    QueueCommands(CliSession session) {
        this.session = session;
    }

    @Command(
            description = "Create, change, rewind, pause or remove a group of workers.",
            footer = {HelpText.EXAMPLE, "  waybill spool group orders packers --subject 'eu/#' --max-tries 3"})
    void group(@Mixin Target target, @Mixin GroupOptions options) {
        options.applyTo(open(target), target.group, sideEffectReporter(target.spool));
        session.output().done();
    }

    @Command(
            description = "List a spool's groups.",
            footer = {HelpText.EXAMPLE, "  waybill spool groups orders"})
    void groups(@Parameters(paramLabel = "NAME", description = NAME) String name) {
        session.output()
                .list(
                        pages(name, "/groups").map(group -> group.without("route")),
                        List.of("group", "waiting", "inFlight", "dead", "lost", "oldest", "paused", "subjects"),
                        "No groups yet. The first take or work makes one.");
    }

    @Command(
            description =
                    "Give each of a group's messages to a command on stdin. Exit 0 acknowledges it; any other fails the try.",
            footer = {HelpText.EXAMPLE, "  waybill spool work orders packers --exec ./pack --workers 4"})
    void work(
            @Mixin Target target,
            @Option(names = "--exec", required = true, paramLabel = "CMD", description = "A shell command.")
                    String command,
            @Option(
                            names = "--workers",
                            defaultValue = "1",
                            paramLabel = "N",
                            description = "How many run at once. Default: 1.")
                    int count,
            @Option(names = "--once", description = "Exit when nothing waits or is in flight.") boolean once) {
        if (OptionValues.positive("--workers", count) > 1024 || command.isBlank()) {
            throw new CommandFailure(
                    ExitCode.USAGE, "BadParameter", "give --exec a command, and --workers at most 1024");
        }
        Work work = Work.withThreads(count).withoutFetchingAhead();
        Runnable sayIfMade = sideEffectReporter(target.spool).beforeUsing(target.group);
        new JobRunner(session, command, target.spool, target.group).serve(once ? work.untilIdle() : work, () -> {
            sayIfMade.run();
            if (!once) {
                session.note("ready");
            }
        });
    }

    @Command(
            description = "Lease messages, and print them with their receipts.",
            footer = {HelpText.EXAMPLE, "  waybill spool take orders packers --count 10 --wait 30s"})
    void take(
            @Mixin Target target,
            @Option(
                            names = "--count",
                            defaultValue = "1",
                            paramLabel = "N",
                            description = "At most this many. Default: 1.")
                    int count,
            @Option(
                            names = "--wait",
                            defaultValue = "0s",
                            paramLabel = "DURATION",
                            description = "Wait this long for the first.")
                    Duration wait) {
        Group group = open(target);
        OptionValues.positive("--count", count);
        Runnable sayIfMade = sideEffectReporter(target.spool).beforeUsing(target.group);
        for (int left = count; left > 0; ) {
            List<Job> jobs = group.take(Math.min(left, AT_ONCE), left == count ? wait : Duration.ZERO);
            if (left == count) {
                sayIfMade.run();
            }
            jobs.forEach(job -> print(
                    Fields.of("seq", job.seq(), "try", job.tries(), "receipt", job.receipt()),
                    job.message(),
                    job.time(),
                    "try " + job.tries() + "  " + job.receipt()));
            left = jobs.size() < AT_ONCE ? 0 : left - AT_ONCE;
        }
    }

    @Command(
            description = "Settle messages as done.",
            footer = {HelpText.EXAMPLE, "  waybill spool ack orders packers 1893456000000000-17"})
    void ack(@Mixin Receipts receipts) {
        settle(receipts, open(receipts)::acknowledge);
    }

    @Command(
            description = "Fail a try. The message comes again after the backoff, or is dead if that was its last.",
            footer = {HelpText.EXAMPLE, "  waybill spool retry orders packers 1893456000000000-17 --error 'no crates'"})
    void retry(@Mixin Receipts receipts, @Mixin Cause cause) {
        Group group = open(receipts);
        settle(receipts, some -> group.retry(some, cause.error.isEmpty() ? "retried by hand" : cause.error));
    }

    @Command(
            description = "Make messages dead letters at once.",
            footer = {
                HelpText.EXAMPLE,
                "  waybill spool bury orders packers 1893456000000000-17 --error 'no such customer'"
            })
    void bury(@Mixin Receipts receipts, @Mixin Cause cause) {
        Group group = open(receipts);
        settle(receipts, some -> group.bury(some, cause.error.isEmpty() ? "buried by hand" : cause.error));
    }

    @Command(
            description = "Start the ack wait of leased messages afresh.",
            footer = {HelpText.EXAMPLE, "  waybill spool extend orders packers 1893456000000000-17"})
    void extend(@Mixin Receipts receipts) {
        settle(receipts, open(receipts)::extend);
    }

    @Command(
            description = "List a group's dead letters, try them again, or delete them.",
            footer = {HelpText.EXAMPLE, "  waybill spool dead orders packers --redrive"})
    void dead(
            @Mixin Target target,
            @Option(names = "--redrive", description = "Give them all their tries again.") boolean redrive,
            @Option(names = "--drop", description = "Delete them.") boolean drop,
            @Option(names = "--seq", paramLabel = "A..B", description = "Only those with these numbers.") @Nullable
                    Range given) {
        Range numbers = requireNonNullElse(given, ALL);
        if (numbers.low() > numbers.high()) {
            throw new CommandFailure(ExitCode.USAGE, "BadRange", "--seq takes the lower number first");
        }
        if (redrive && drop) {
            throw new CommandFailure(ExitCode.USAGE, "BadParameter", "give --redrive or --drop, not both");
        }
        Group group = open(target);
        if (redrive || drop) {
            long count = redrive ? group.redrive(numbers) : group.dropDead(numbers);
            String done = redrive ? "redriven" : "dropped";
            session.output().result(Fields.of(done, count), () -> CliOutput.counted(count, "dead letter") + " " + done);
            return;
        }
        group.dead()
                .takeWhile(letter -> letter.seq() <= numbers.high())
                .filter(letter -> letter.seq() >= numbers.low())
                .forEach(letter -> print(
                        Fields.of("seq", letter.seq(), "tries", letter.tries(), "error", letter.error()),
                        letter.message(),
                        letter.time(),
                        "try " + letter.tries() + "  (" + letter.error() + ")"));
    }

    @Command(
            description = "Copy a spool's messages to another, here or at another site, each once and in order.",
            footer = {
                HelpText.EXAMPLE,
                "  waybill spool route readings --to shore:alarms --subject '+/alarm' --priority urgent"
            })
    void route(
            @Parameters(paramLabel = "NAME", description = NAME) String name,
            @Option(
                            names = "--to",
                            required = true,
                            paramLabel = "[SITE:]SPOOL",
                            description = "Where to. Put local: before a name that has a colon.")
                    String to,
            @Option(
                            names = "--subject",
                            paramLabel = "FILTER",
                            description = "Only messages that match one of these. Default: all.")
                    @Nullable
                    List<String> subjects,
            @Option(
                            names = "--priority",
                            defaultValue = "normal",
                            paramLabel = "urgent|normal|bulk",
                            description = "On the link. Default: normal.")
                    String priority,
            @Option(names = "--from-now", description = "A new route leaves out what the spool has already.")
                    boolean fromNow,
            @Option(names = "--remove", description = "Remove the route.") boolean remove) {
        int colon = to.indexOf(':');
        SpoolRoute route = colon < 0
                ? SpoolRoute.to(to)
                : SpoolRoute.to(to.substring(colon + 1)).atSite(to.substring(0, colon));
        SpoolRoute wanted = route.withSubjects(requireNonNullElse(subjects, List.of()))
                .withPriority(PutOptions.priorityOf(priority));
        if (remove) {
            sideEffectReporter(name).changeRoute(() -> spool(name).removeRoute(wanted));
        } else {
            sideEffectReporter(name).changeRoute(() -> spool(name).route(fromNow ? wanted.fromNow() : wanted));
            if (colon < 0) {
                session.note("The copies go to the spool " + to + " at this site. For another site, write SITE:SPOOL.");
            }
        }
        session.output().done();
    }

    @Command(
            description = "List a spool's routes.",
            footer = {HelpText.EXAMPLE, "  waybill spool routes readings"})
    void routes(@Parameters(paramLabel = "NAME", description = NAME) String name) {
        session.output()
                .list(
                        pages(name, "/routes")
                                .map(route -> Fields.of(
                                        "to", route.get("group"),
                                        "waiting", route.get("waiting"),
                                        "lost", route.get("lost"),
                                        "priority",
                                                route.object("route")
                                                        .text("priority")
                                                        .toLowerCase(Locale.ROOT),
                                        "subjects", route.get("subjects"))),
                        List.of("to", "waiting", "lost", "priority", "subjects"),
                        "No routes.");
    }

    Spool spool(String name) {
        return session.client().spool(name);
    }

    SideEffectReporter sideEffectReporter(String name) {
        return new SideEffectReporter(session, name);
    }

    private Group open(Target target) {
        return spool(target.spool).group(target.group);
    }

    private Stream<Fields> pages(String name, String kind) {
        return session.api().list("/v1/spools/" + NodeApi.segment(name) + kind, "groups");
    }

    /** Settles receipts in batches. Each batch is atomic, so a failure reports how many receipts were settled. */
    private void settle(Receipts receipts, Consumer<List<String>> call) {
        int done = 0;
        try {
            for (List<String> some : Lists.slices(receipts.all, AT_ONCE)) {
                call.accept(some);
                done += some.size();
            }
        } finally {
            if (done > 0 && done < receipts.all.size()) {
                session.note("The first " + done + " receipts were taken.");
            }
        }
        session.output().done();
    }

    private void print(Fields head, Message message, Instant time, String standing) {
        session.output()
                .result(
                        head.with(MessageFields.labels(message)).with(MessageFields.of(message, time)),
                        () -> String.format(
                                Locale.ROOT,
                                "%8d  %s  %s",
                                (Long) head.get("seq"),
                                standing,
                                MessageFields.plain(message)));
    }
}
