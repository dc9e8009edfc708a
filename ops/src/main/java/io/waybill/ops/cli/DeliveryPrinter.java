package io.waybill.ops.cli;

import io.waybill.client.Delivery;
import io.waybill.client.Message;
import io.waybill.client.Subscriber;
import io.waybill.client.internal.Json;
import java.util.Locale;

/** Prints a replay. */
class DeliveryPrinter implements Subscriber {
    final Session session;
    private final Output output;
    private boolean announce;

    /** With {@code announce}, it says on stderr when it is first connected. */
    DeliveryPrinter(Session session, boolean announce) {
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
        byte[] body = message.body();

        output.result(
                json -> {
                    json.writeNumberField("seq", delivery.seq());
                    json.writeBooleanField("replay", delivery.replay());
                    json.writeBooleanField("checkpoint", delivery.checkpoint());
                    json.writeNumberField("entry", message.entry());
                    Output.writeBody(json, body);
                    Json.field(json, "time", delivery.time());
                    Json.field(json, "keys", message.keys());
                    Json.field(json, "keywords", message.keywords());
                    Json.field(json, "expires", message.expires().orElse(null));
                    Json.field(json, "sender", message.sender().orElse(null));
                    json.writeStringField("spooler", delivery.spooler());
                },
                () -> String.format(
                        Locale.ROOT, "%8d  %-10s  %s", delivery.seq(), kindOf(delivery), Output.describe(body)));
    }

    /** It goes to stderr in both forms, so that every line on stdout is a message. */
    @Override
    public void onMissed(long from, long to) {
        session.note(
                output.isJson()
                        ? "{\"missed\":{\"from\":" + from + ",\"to\":" + to + "}}"
                        : "Missed: a discard took " + from + ".." + to + " before they were delivered");
    }

    /** Returns when the process may end. */
    void finish() {}

    static String kindOf(Delivery delivery) {
        return delivery.checkpoint() ? "checkpoint" : delivery.replay() ? "replay" : "new";
    }
}
