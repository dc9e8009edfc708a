package io.waybill.ops.cli.site;

import io.waybill.client.Fields;
import io.waybill.ops.cli.session.CliSession;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.function.Consumer;

/** Prints a stream of audit events, and skips those that a stream repeats after it has reconnected. */
final class EventPrinter implements Consumer<Fields> {
    private final CliSession session;
    /** The last number printed from each partition. Partitions commit at their own pace, so no one time says where all are. */
    private final Map<Long, Long> printed = new HashMap<>();

    private boolean announce;

    EventPrinter(CliSession session, boolean announce) {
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
