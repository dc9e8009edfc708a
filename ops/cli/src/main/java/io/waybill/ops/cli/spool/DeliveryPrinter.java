package io.waybill.ops.cli.spool;

import io.waybill.client.Delivery;
import io.waybill.client.Fields;
import io.waybill.client.Message;
import io.waybill.client.Pattern;
import io.waybill.client.Replay;
import io.waybill.client.Spool;
import io.waybill.client.Subscriber;
import io.waybill.ops.cli.session.CliOutput;
import io.waybill.ops.cli.session.CliSession;
import java.util.Locale;

/** Prints the messages of a replay. */
class DeliveryPrinter implements Subscriber {
    final CliSession session;
    private final CliOutput output;
    private boolean announce;

    /** With {@code announce}, it says on stderr when it is first connected. */
    DeliveryPrinter(CliSession session, boolean announce) {
        this.session = session;
        this.announce = announce;
        output = session.output();
    }

    @Override
    public void onConnected() {
        if (announce) {
            announce = false;
            session.note("ready");
        }
    }

    @Override
    public void onMessage(Delivery delivery) {
        Message message = delivery.message();

        Fields labels = MessageFields.labels(message).withoutNulls();
        output.result(
                Fields.of("seq", delivery.seq(), "replay", delivery.replay(), "checkpoint", delivery.checkpoint())
                        .with(MessageFields.of(message, delivery.time()))
                        .with("spooler", delivery.spooler())
                        .with(message.headers().isEmpty() ? labels.without("headers") : labels),
                () -> String.format(
                        Locale.ROOT,
                        "%8d  %-10s  %s%s",
                        delivery.seq(),
                        kindOf(delivery),
                        MessageFields.plain(message),
                        message.due().map(due -> "  (due " + due + ")").orElse("")));
    }

    /** Reports a gap on stderr, also with JSON, so that every line on stdout is a message. */
    @Override
    public void onMissed(long from, long to) {
        session.note(
                output.isJson()
                        ? "{\"missed\":{\"from\":" + from + ",\"to\":" + to + "}}"
                        : "Missed: a discard took " + from + ".." + to + " before they were delivered");
    }

    /** Selects the consumed messages to replay if the user has given no pattern. */
    Pattern defaultPattern() {
        return Pattern.all();
    }

    void take(Spool spool, Replay replay) {
        spool.replay(replay, this);
    }

    /** Returns when the process may end. */
    void finish() {}

    static String kindOf(Delivery delivery) {
        return delivery.checkpoint() ? "checkpoint" : delivery.replay() ? "replay" : "new";
    }
}
