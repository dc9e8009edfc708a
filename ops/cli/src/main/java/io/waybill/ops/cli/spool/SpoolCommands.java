package io.waybill.ops.cli.spool;

import static java.util.Objects.requireNonNullElse;

import io.waybill.client.Fields;
import io.waybill.client.Message;
import io.waybill.client.MessageStatus;
import io.waybill.client.NodeApi;
import io.waybill.client.Pattern;
import io.waybill.client.Replay;
import io.waybill.client.Spool;
import io.waybill.ops.cli.session.BodyOptions;
import io.waybill.ops.cli.session.CliSession;
import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.cli.session.HelpText;
import io.waybill.ops.cli.session.TransferBar;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.ArgGroup;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The {@code waybill spool} commands, which write, replay and manage spools, the durable queues of messages. */
@Command(
        description = "Hold messages until their readers are back.",
        synopsisSubcommandLabel = "COMMAND",
        footer = {HelpText.EXAMPLE, "  waybill spool put orders hello"})
public final class SpoolCommands extends QueueCommands {
    private static final String SEQ = "The message's number.";

    public SpoolCommands(CliSession session) {
        super(session);
    }

    @Command(
            description = "Spool a message, and print its number once it is durable.",
            footer = {HelpText.EXAMPLE, "  waybill spool put orders 'two crates' --key 1=55 --keyword add --expires 12h"
            })
    void put(
            @Mixin BodyOptions body,
            @Mixin PutOptions options,
            @Option(names = "--lines", paramLabel = "F", description = "Spool each line that is not empty; - is stdin.")
                    @Nullable
                    String lines) {
        BiFunction<Spool, byte[], CompletableFuture<Long>> spooler = options.spooler();
        if (lines == null) {
            byte[] bytes = body.read(session.console);
            long seq;
            try (TransferBar progress = new TransferBar(session, "Sending", () -> bytes.length)) {
                seq = spooler.apply(
                                body.open(session.client(builder -> builder.onUpload(progress::onFractionDone))), bytes)
                        .join();
            }
            session.output().seq(seq);
        } else if (body.sources() == 0) {
            new LineSpooler(session, spool(body.spool), spooler, body.requestId, options.isForLocalSite())
                    .spoolLinesOf(lines);
        } else {
            throw BodyOptions.bodySourceError();
        }
    }

    @Command(
            description = "Print the checkpoint, the consumed messages that match, then the unconsumed ones.",
            footer = {HelpText.EXAMPLE, "  waybill spool replay orders --key 1=55.. --follow"})
    void replay(
            @Parameters(paramLabel = "NAME", description = NAME) String name,
            @Mixin PatternOptions pattern,
            @Option(names = "--no-play-through", description = "Stop after the consumed messages.")
                    boolean noPlayThrough,
            @Option(names = "--follow", description = "Go on with new messages as they come.") boolean follow,
            @Option(
                            names = "--exec",
                            paramLabel = "CMD",
                            description =
                                    "Give each message to CMD on stdin, and advance the replay pointer when it exits 0.")
                    @Nullable
                    String command) {
        Pattern given = pattern.pattern();
        Replay replay = Replay.all();
        replay = noPlayThrough ? replay.withoutPlayThrough() : replay;
        replay = follow ? replay.following() : replay;
        DeliveryPrinter subscriber = command == null
                ? new DeliveryPrinter(session, follow)
                : new DeliveryHandler(session, follow, name, command);
        session.console.onTerminate(() -> {
            subscriber.finish();
            return follow ? 0 : ExitCode.REFUSED;
        });
        subscriber.take(
                spool(name), replay.matching(pattern.isGiven() || noPlayThrough ? given : subscriber.defaultPattern()));
    }

    static final class Pointer {
        @Option(names = "--replay", paramLabel = "SEQ", description = "Mark the messages up to SEQ as consumed.")
        private @Nullable Long replay;

        @Option(
                names = "--checkpoint",
                paramLabel = "SEQ",
                description = "Start replays at SEQ, or at the beginning with 0.")
        private long checkpoint;
    }

    @Command(
            description = "Move a spool's replay pointer or its checkpoint pointer.",
            footer = {HelpText.EXAMPLE, "  waybill spool pointer orders --replay 66"})
    void pointer(
            @Parameters(paramLabel = "NAME", description = NAME) String name,
            @ArgGroup(multiplicity = "1") Pointer pointer) {
        if (pointer.replay != null) {
            spool(name).setReplayPointer(pointer.replay);
        } else {
            spool(name).setCheckpointPointer(pointer.checkpoint);
        }
        session.output().done();
    }

    @Command(
            description = "Write a checkpoint and discard the consumed messages that match, as one step.",
            footer = {HelpText.EXAMPLE, "  waybill spool checkpoint orders --file state.bin"})
    void checkpoint(
            @Mixin BodyOptions body,
            @Mixin PatternOptions pattern,
            @Option(
                            names = "--prepend",
                            description = "The checkpoint covers nothing: all that is left is replayed after it.")
                    boolean prepend) {
        Message message = Message.of(body.read(session.console));
        Spool spool = body.open(session.client());
        Pattern discard = pattern.pattern();
        session.output()
                .seq(sideEffectReporter(body.spool)
                        .checkpoint(
                                () -> prepend ? spool.prepend(message, discard) : spool.checkpoint(message, discard)));
    }

    @Command(
            description = "Discard the consumed messages that match, and all expired ones.",
            footer = {HelpText.EXAMPLE, "  waybill spool discard orders --until 7d"})
    void discard(@Parameters(paramLabel = "NAME", description = NAME) String name, @Mixin PatternOptions pattern) {
        Pattern chosen = pattern.pattern();
        sideEffectReporter(name).discard(() -> spool(name).discard(chosen));
        session.output().done();
    }

    @Command(
            name = "play-through",
            description = "Start or stop the delivery of unconsumed messages to all subscribers.",
            footer = {HelpText.EXAMPLE, "  waybill spool play-through orders off"})
    void playThrough(
            @Parameters(paramLabel = "NAME", description = NAME) String name,
            @Parameters(paramLabel = "on|off", description = "It is on at first.") String state) {
        if (!state.equals("on") && !state.equals("off")) {
            throw new CommandFailure(ExitCode.USAGE, "BadParameter", "say on or off, not \"" + state + "\"");
        }
        session.submit("spool", name, "SetPlayThrough", Fields.of("on", state.equals("on")));
    }

    @Command(
            description = "Withdraw a message that is not consumed.",
            footer = {HelpText.EXAMPLE, "  waybill spool cancel orders 67"})
    void cancel(
            @Parameters(paramLabel = "NAME", description = NAME) String name,
            @Parameters(paramLabel = "SEQ", description = SEQ) long seq) {
        sideEffectReporter(name).cancel(seq, () -> spool(name).cancel(seq));
        printStatus(seq, MessageStatus.CANCELLED);
    }

    @Command(
            description = "Say whether a message is SPOOLED, DONE, CANCELLED or EXPIRED.",
            footer = {HelpText.EXAMPLE, "  waybill spool inquire orders 67"})
    void inquire(
            @Parameters(paramLabel = "NAME", description = NAME) String name,
            @Parameters(paramLabel = "SEQ", description = SEQ) long seq) {
        printStatus(seq, spool(name).inquire(seq));
    }

    @Command(
            name = "wait",
            description = "Wait until a message is consumed. Exits 1 if it never will be.",
            footer = {HelpText.EXAMPLE, "  waybill spool wait orders 67 --timeout 5m"})
    void waitFor(
            @Parameters(paramLabel = "NAME", description = NAME) String name,
            @Parameters(paramLabel = "SEQ", description = SEQ) long seq,
            @Option(
                            names = "--timeout",
                            paramLabel = "DURATION",
                            description = "Give up after this long. Default: never.")
                    @Nullable
                    Duration timeout) {
        MessageStatus status =
                spool(name).waitFor(seq, requireNonNullElse(timeout, ChronoUnit.MILLENNIA.getDuration()));
        printStatus(seq, status);
        if (status != MessageStatus.DONE) {
            throw new CommandFailure(ExitCode.REFUSED, "NotDone", "message " + seq + " of " + name + " is " + status);
        }
    }

    @Command(
            description = "Limit a spool's size, and say when its messages go by themselves.",
            footer = {HelpText.EXAMPLE, "  waybill spool advise orders --max-messages 100000"})
    void advise(@Parameters(paramLabel = "NAME", description = NAME) String name, @Mixin AdviseOptions options) {
        Fields advice = options.fields();
        sideEffectReporter(name).advise(() -> session.submit("spool", name, "Advise", advice));
    }

    @Command(
            description = "List a spool's MQTT sessions, and whether each holds messages that could otherwise go.",
            footer = {HelpText.EXAMPLE, "  waybill spool sessions mqtt"})
    void sessions(@Parameters(paramLabel = "NAME", description = NAME) String name) {
        session.output()
                .list(
                        session.api().list("/v1/spools/" + NodeApi.segment(name) + "/sessions", "sessions"),
                        List.of("client", "awaySince", "ends", "subscriptions", "oldest", "holding"),
                        "No MQTT sessions.");
    }

    @Command(
            name = "end-session",
            description = "End an MQTT client's session, so that no more messages are kept for it.",
            footer = {HelpText.EXAMPLE, "  waybill spool end-session mqtt old-tablet"})
    void endSession(
            @Parameters(paramLabel = "NAME", description = NAME) String name,
            @Parameters(paramLabel = "CLIENT", description = "The client id.") String client) {
        Fields removed = session.api().command("spool", name, "EndSession", Fields.of("client", client));
        sideEffectReporter(name).sessionEnded(removed);
        session.output().done();
    }

    @Command(
            description = "Remove a spool, with its groups, routes and MQTT sessions. Its name can be used again.",
            footer = {HelpText.EXAMPLE, "  waybill spool remove orders --force"})
    void remove(
            @Parameters(paramLabel = "NAME", description = NAME) String name,
            @Option(names = "--force", description = "Also while it has messages or dead letters.") boolean force) {
        sideEffectReporter(name).removeSpool(() -> spool(name).remove(force));
        session.output().done();
    }

    @Command(
            description = "List the spools.",
            footer = {HelpText.EXAMPLE, "  waybill spool list"})
    void list() {
        session.output()
                .list(
                        session.api().list("/v1/spools", "spools"),
                        List.of("name", "messages", "bytes", "lastSeq", "replayPointer", "checkpointPointer"),
                        "No spools yet. Try: waybill spool put orders hello");
    }

    @Command(
            description = "Show a spool's counts, pointers and limits, and what it has dropped.",
            footer = {HelpText.EXAMPLE, "  waybill spool show orders"})
    void show(@Parameters(paramLabel = "NAME", description = NAME) String name) {
        session.output()
                .details(
                        session.api().get("/v1/spools/" + NodeApi.segment(name)).without("leases"));
    }

    private void printStatus(long seq, MessageStatus status) {
        session.output().result(Fields.of("seq", seq, "status", status.name()), status::name);
    }
}
