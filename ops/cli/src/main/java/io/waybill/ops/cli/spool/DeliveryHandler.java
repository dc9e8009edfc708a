package io.waybill.ops.cli.spool;

import io.waybill.client.Delivery;
import io.waybill.client.Fields;
import io.waybill.client.NodeApi;
import io.waybill.client.Pattern;
import io.waybill.client.Range;
import io.waybill.client.Replay;
import io.waybill.client.Spool;
import io.waybill.client.WaybillException;
import io.waybill.eventlog.base.Futures;
import io.waybill.ops.cli.session.CliSession;
import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CancellationException;
import java.util.concurrent.Semaphore;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Gives each replayed message to a shell command, and marks it consumed when the command succeeds. Messages are fetched
 * ahead, so the handler checks each one's status with the node just before it runs the command.
 */
final class DeliveryHandler extends DeliveryPrinter {
    private static final Duration RETRY_PAUSE = Duration.ofSeconds(1);
    private static final Duration LONGEST_POLL = Duration.ofSeconds(10);

    private final String name;
    private final CommandRunner runner;
    private final boolean follow;
    private final NodeApi node;
    /** This is held while a message is handled, so that SIGTERM lets the message finish. */
    private final Semaphore handling = new Semaphore(1, true);

    private volatile boolean stopping;
    private @Nullable Object life;
    private @Nullable String lastCursor;

    /** Drops what was fetched ahead of a pause. */
    private static final class PausedException extends RuntimeException {
        private static final long serialVersionUID = 1;
    }

    DeliveryHandler(CliSession session, boolean follow, String name, String command) {
        super(session, follow);
        this.name = name;
        this.follow = follow;
        runner = new CommandRunner(session, command);
        node = session.api();
    }

    @Override
    void take(Spool spool, Replay replay) {
        try {
            while (!replayOn(spool, replay)) {
                // The node holds the rest back until the pause ends.
            }
        } finally {
            runner.end();
        }
    }

    /** Returns false if a pause has cut the replay short. */
    private boolean replayOn(Spool spool, Replay replay) {
        try {
            spool.replay(lastCursor == null ? replay : replay.resumingAt(lastCursor), this);
            return true;
        } catch (PausedException paused) {
            return false;
        }
    }

    @Override
    void finish() {
        stopping = true;
        runner.noteSignal();
        handling.acquireUninterruptibly();
        runner.end();
    }

    @Override
    public void onMessage(Delivery delivery) {
        if (delivery.replay() || isWanted(delivery.seq())) {
            carryOut(delivery);
        }
        lastCursor = delivery.cursor();
    }

    /** Selects the consumed messages that no worker has handled. After a checkpoint it selects all, to rebuild a state. */
    @Override
    Pattern defaultPattern() {
        try {
            Fields spool = withRetries(() -> node.get("/v1/spools/" + NodeApi.segment(name)));
            checkSameSpool(spool);
            return spool.has("carriedOutThrough") && spool.number("checkpointPointer") == 0
                    ? Pattern.all().seq(new Range(spool.number("carriedOutThrough") + 1, Long.MAX_VALUE))
                    : Pattern.all();
        } catch (WaybillException refusal) {
            if (!refusal.error().equals("NoSuchSpool")) {
                throw refusal;
            }
            return Pattern.all();
        }
    }

    /** Waits until a message is due. Returns false if it was cancelled, has expired or is gone. */
    private boolean isWanted(long seq) {
        for (long wait = 0; ; ) {
            String path = "/v1/spools/" + NodeApi.segment(name) + "/messages/" + seq + "?waitMillis=" + wait;
            Fields now;
            try {
                now = withRetries(() -> node.get(path));
            } catch (WaybillException refusal) {
                if (refusal.error().equals("NoSuchMessage") && exists(seq)) {
                    return false;
                }
                throw refusal;
            }
            checkSameSpool(now);
            if (now.has("paused") && now.flag("paused")) {
                throw new PausedException();
            }
            wait = now.has("dueInMillis") ? Math.min(now.number("dueInMillis"), LONGEST_POLL.toMillis()) : 0;
            if (List.of("CANCELLED", "EXPIRED").contains(now.text("status"))) {
                return false;
            } else if (wait == 0) {
                return true;
            } else if (!now.text("status").equals("SPOOLED")) {
                // The node does not hold a request for a message in this status, so the wait is here.
                Futures.delay(Duration.ofMillis(wait)).join();
            }
        }
    }

    /** Whether the spool has ever had that message. A spool forgets the status of messages that are long gone. */
    private boolean exists(long seq) {
        Fields spool = withRetries(() -> node.get("/v1/spools/" + NodeApi.segment(name)));
        checkSameSpool(spool);
        return seq <= spool.number("lastSeq");
    }

    /** Fails if the spool has been removed and created again, since the fetched messages belong to the old one. */
    private void checkSameSpool(Fields answer) {
        life = life == null ? answer.get("life") : life;
        if (life != null && answer.has("life") && !life.equals(answer.get("life"))) {
            throw new CommandFailure(ExitCode.REFUSED, "SpoolRemoved", "the spool " + name + " has been removed");
        }
    }

    private void carryOut(Delivery delivery) {
        handling.acquireUninterruptibly();
        try {
            int status = run(delivery);
            if (status != 0) {
                throw new CommandFailure(
                        ExitCode.REFUSED,
                        "HandlerFailed",
                        "the command exited with " + status + " on message " + delivery.seq()
                                + "; the pointer has not moved, so it will come again");
            }
            if (!delivery.replay()) {
                consume(delivery.seq());
            }
            runner.checkOutput();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new CancellationException("the replay was interrupted");
        } finally {
            handling.release();
        }
    }

    private int run(Delivery delivery) throws IOException, InterruptedException {
        Map<String, String> variables = MessageFields.variables(name, delivery.seq(), delivery.message());
        variables.put("WAYBILL_KIND", kindOf(delivery));
        return runner.run(variables, delivery.message().body(), null).status();
    }

    private void consume(long seq) {
        Fields move = Fields.of("seq", seq, "carriedOut", true, "life", life).withoutNulls();
        try {
            withRetries(() -> node.command("spool", name, "SetReplayPointer", move));
        } catch (WaybillException refusal) {
            if (!refusal.error().equals("PointerBackwards")) {
                // PointerBackwards only means that another subscriber is further on.
                throw refusal;
            }
        }
    }

    /** Makes a call. With {@code --follow}, it retries through any outage. */
    private Fields withRetries(Supplier<Fields> call) {
        while (true) {
            try {
                return call.get();
            } catch (WaybillException failure) {
                if (!follow || stopping || !failure.isUnanswered()) {
                    throw failure;
                }
                Futures.delay(RETRY_PAUSE).join();
            }
        }
    }
}
