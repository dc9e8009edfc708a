package io.waybill.ops.cli.site;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.client.internal.Fields;
import io.waybill.client.internal.Json;
import io.waybill.client.internal.Transport;
import io.waybill.ops.cli.Session;
import java.time.Instant;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;

/** Prints a stream of events, and takes it up again after a lost connection without a gap or a repeat. */
final class EventFeed implements Transport.Feed {
    private final Session session;
    private final String path;
    private final Instant since;
    /** The number of the last event printed from each partition. */
    private final Map<Long, Long> printed = new HashMap<>();

    private boolean announce;

    EventFeed(Session session, String path, Instant since, boolean announce) {
        this.session = session;
        this.path = path;
        this.since = since;
        this.announce = announce;
    }

    /** Partitions commit at their own pace, so no one time says where all of them are. The numbers do. */
    @Override
    public Transport.Request request() {
        return Transport.Request.get(path + "&since=" + Transport.escape(since.toString()));
    }

    @Override
    public void take(Fields line) {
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
                                    new String(Json.object(line.object("event")), UTF_8)));
        }
    }
}
