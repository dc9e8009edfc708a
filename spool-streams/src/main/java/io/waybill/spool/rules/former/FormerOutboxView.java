package io.waybill.spool.rules.former;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElseGet;

import io.waybill.avro.spool.CopiesQueued;
import io.waybill.avro.spool.FormerOutbox;
import io.waybill.avro.spool.FormerOutboxes;
import io.waybill.avro.spool.FormerPage;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Lane;
import io.waybill.avro.spool.LinkLedger;
import io.waybill.avro.spool.MessagesHeld;
import io.waybill.avro.spool.OutboxInfo;
import io.waybill.avro.spool.Position;
import io.waybill.avro.spool.Priority;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.View;
import io.waybill.eventlog.base.Lists;
import io.waybill.eventlog.sites.rules.ItemPageReader;
import io.waybill.spool.rules.state.MessageBlocks;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.SpoolTables;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Reads one site's outbox of format 1 or 2, whose messages are in one {@link Lane} for each spool and priority. */
final class FormerOutboxView {

    private static final int PAGE_BLOCKS = 12;

    private final View view;
    private final OutboxInfo head;

    FormerOutboxView(View view) {
        this.view = view;
        OutboxInfo stored = view.get(headKey());
        head = stored != null ? stored : new OutboxInfo(view.key(), 0L, 0L, 0L, null);
        if (stored == null && !lanesByAge(1).isEmpty()) {
            throw new Fault("messages wait for " + view.key() + ", but the row that describes them is missing");
        }
    }

    OutboxInfo head() {
        return head;
    }

    Key<OutboxInfo> headKey() {
        return SpoolTables.OUTBOXES.and(view.key());
    }

    Key<Lane> laneKey(String spool, Priority priority) {
        return lanesOf(priority).and(spool);
    }

    Key<Lane> ageKey(long oldest) {
        return SpoolTables.LANES_BY_AGE.and(view.key()).and(oldest);
    }

    Key<MessagesHeld> holdKey(String spool) {
        return SpoolTables.HOLDS.and(view.key()).and(spool);
    }

    MessageBlocks blocks(String spool, Priority priority) {
        return new MessageBlocks(
                SpoolTables.OUTBOX_BLOCKS.and(keyPrefix(priority)).and(spool));
    }

    @Nullable
    Lane lane(String spool, Priority priority) {
        return view.get(laneKey(spool, priority));
    }

    @Nullable
    MessagesHeld hold(String spool) {
        return view.get(holdKey(spool));
    }

    /** Returns the oldest lanes. The scan starts at the oldest message, so that it need not step over deleted rows. */
    List<Lane> lanesByAge(int limit) {
        Position oldest = head.getOldest();
        return view.scan(
                SpoolTables.LANES_BY_AGE.and(view.key()),
                ageKey(oldest == null ? head.getLastSeq() : oldest.getSeq()),
                limit);
    }

    /** Returns the first messages of the lane that has the oldest. */
    FormerPage firstPage() {
        if (head.getMessages() == 0) {
            return new FormerPage("", Priority.NORMAL, List.of());
        }
        Lane oldest = lanesByAge(1).get(0);
        Priority priority = Stream.of(Priority.values())
                .filter(each -> oldest.equals(lane(oldest.getSpool(), each)))
                .findFirst()
                .orElseThrow();
        List<Held> messages =
                blocks(oldest.getSpool(), priority)
                        .after(view, oldest.getOldest().getSeq() - 1, PAGE_BLOCKS)
                        .stream()
                        .flatMap(block -> block.getMessages().stream())
                        .toList();
        return new FormerPage(
                oldest.getSpool(),
                priority,
                Lists.slices(
                                messages,
                                messages.size(),
                                ItemPageReader.PAGE_WEIGHT,
                                held -> SpoolMessages.weight(held.getMessage()))
                        .get(0));
    }

    /** Lists a partition's outboxes. A site that was only ever received from has a ledger and no outbox. */
    static FormerOutboxes list(View view) {
        return new FormerOutboxes(Stream.concat(
                        view.keys(SpoolTables.OUTBOXES, SpoolTables.OUTBOXES, Integer.MAX_VALUE).stream(),
                        view.keys(SpoolTables.LEDGERS, SpoolTables.LEDGERS, Integer.MAX_VALUE).stream())
                .map(key -> new String(key.bytes(), 1, key.bytes().length - 2, UTF_8))
                .distinct()
                .map(site -> {
                    Key<CopiesQueued> routes = SpoolTables.ROUTE_MARKS.and(site);
                    LinkLedger ledger = requireNonNullElseGet(
                            view.get(SpoolTables.LEDGERS.and(site)),
                            () -> LinkLedger.newBuilder().build());
                    return new FormerOutbox(site, ledger, view.scan(routes, routes, Integer.MAX_VALUE));
                })
                .toList());
    }

    private Key<Lane> lanesOf(Priority priority) {
        return SpoolTables.LANES.and(keyPrefix(priority));
    }

    /** The prefix is unambiguous, because no site has a colon in its name. */
    private String keyPrefix(Priority priority) {
        return priority == Priority.NORMAL ? view.key() : view.key() + ":" + priority;
    }
}
