package io.waybill.ops.cli.site;

import io.waybill.client.Fields;
import io.waybill.ops.cli.session.Session;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.function.Consumer;

/** Prints a stream of events, and takes it up again after a lost connection without a gap or a repeat. */
final class EventFeed implements Consumer<Fields> {
    private final Session session;
    /** The last number printed from each partition. Partitions commit at their own pace, so no one time says where all are. */
    private final Map<Long, Long> printed = new HashMap<>();

    private boolean announce;

    EventFeed(Session session, boolean announce) {
        this.session = session;
        this.announce = announce;
    }

    @Override
    public void accept(Fields line) {
        if (announce) {
            announce = false;
            session.note("ready");
        }
        if (line.has("event") && line.number("number") > printed.getOrDefault(line.number("partition"), 0L)) {
            printed.put(line.number("partition"), line.number("number"));
            session.output()
                    .result(
                            line,
                            () -> String.format(
                                    Locale.ROOT,
                                    "%-24s  %s  %s  by %s  %s",
                                    line.text("time"),
                                    line.text("key"),
                                    line.text("type"),
                                    line.text("principal"),
                                    line.object("event")));
        }
    }
}
