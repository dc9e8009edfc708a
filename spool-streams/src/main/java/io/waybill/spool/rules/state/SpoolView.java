package io.waybill.spool.rules.state;

import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.spool.Block;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Losses;
import io.waybill.avro.spool.MessagesDiscarded;
import io.waybill.avro.spool.PendingDiscard;
import io.waybill.avro.spool.RetentionAdvised;
import io.waybill.avro.spool.SpoolHead;
import io.waybill.avro.spool.Vacancy;
import io.waybill.avro.spool.WhenFull;
import io.waybill.eventlog.Edition;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.View;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Reads one spool, a named and ordered list of messages, from the state. The {@link SpoolHead} row holds its counters,
 * pointers and settings, and a {@link Held} is a stored message with its number and time.
 *
 * <p>A discard is at first only a note in the head, which hides its messages from every reader. A timer then removes
 * them from their blocks. A discard spares the messages that a group, a route or a session waits for.
 */
public final class SpoolView {

    /** One command scans at most this many blocks: about a megabyte, or a few milliseconds. The limit must never shrink. */
    public static final int MAX_SCAN_BLOCKS = 64;

    private static final RetentionAdvised KEEP_ALL = new RetentionAdvised(0L, WhenFull.REFUSE, false, null, 0L);

    private final View view;
    private final Key<SpoolHead> headKey;
    private final SpoolHead head;
    private final boolean exists;

    /** The block that {@link #stored} last used, and the lowest number that it is known to be for. */
    private @Nullable Block recent;

    private long recentFrom;
    private @Nullable List<GroupView> groups;
    private @Nullable WaitingSessions sessions;

    public SpoolView(View view) {
        this(view, view.key());
    }

    public SpoolView(View view, String name) {
        this.view = view;
        headKey = SpoolTables.HEADS.and(name);
        SpoolHead stored = view.get(headKey);
        exists = stored != null;
        head = stored != null ? stored : emptyHead(name, view.get(SpoolTables.VACANCIES.and(name)));
        if (!exists && !blocksAfter(0, 1).isEmpty()) {
            throw new Fault("the spool " + name + " has messages, but the row that describes it is missing");
        }
    }

    private static SpoolHead emptyHead(String name, @Nullable Vacancy vacancy) {
        return SpoolHead.newBuilder()
                .setName(name)
                .setPending(new ArrayList<>())
                .setPassed(new ArrayList<>())
                .setLife(vacancy == null ? 0 : vacancy.getLife())
                .setLastId(vacancy == null ? 0 : vacancy.getLastId())
                .build();
    }

    /** Returns the key part for a spool's rows. A removed spool of that name has another, as its rows may not be gone yet. */
    public static String keyPrefixOf(String name, long life) {
        return life == 0 ? name : name + "\t" + life;
    }

    public String keyPrefix() {
        return keyPrefixOf(head.getName(), head.getLife());
    }

    public View view() {
        return view;
    }

    public List<GroupView> groups() {
        if (groups == null) {
            groups = head.getGroups() + head.getRoutes() == 0 ? List.of() : GroupView.all(this);
        }
        return groups;
    }

    /** Whether a group or route has yet to settle the message. */
    public boolean isOwed(Held spooled) {
        return groups().stream().anyMatch(group -> group.owes(spooled));
    }

    /** Whether an MQTT session waits for the message. The answer is also yes if there are too many sessions to check. */
    public boolean isAwaitedBySession(Held spooled) {
        if (!WaitingSessions.mayBeAwaited(spooled)) {
            return false;
        }
        if (sessions == null) {
            sessions = WaitingSessions.after("", this);
        }
        return sessions.next() != null || sessions.awaits(spooled);
    }

    /** Returns the loss counters for a change. They are part of the head, which the caller must store afterwards. */
    public Losses lossesToChange() {
        if (head.getLosses() == null) {
            head.setLosses(Losses.newBuilder().build());
        }
        return head.getLosses();
    }

    /** Returns how many blocks a command may scan if it has to ask every group about each message. */
    public int scanBlocks() {
        return Math.max(MAX_SCAN_BLOCKS / Math.max(head.getGroups() + head.getRoutes(), 1), 1);
    }

    /**
     * Returns an id for a lease, a group, a rewind or a connection. Ids follow the time, so that no receipt fits
     * another spool, or this spool after a restore.
     */
    public long nextId() {
        return Math.max(head.getLastId() + 1, now().toEpochMilli() * 1000);
    }

    public RetentionAdvised retention() {
        return retentionOf(head);
    }

    public static RetentionAdvised retentionOf(SpoolHead head) {
        return requireNonNullElse(head.getRetention(), KEEP_ALL);
    }

    public String name() {
        return head.getName();
    }

    public Instant now() {
        return view.now();
    }

    public Instant sureTime() {
        return view.sureTime();
    }

    public boolean exists() {
        return exists;
    }

    /** Returns the spool's head, or the head of an empty spool if the spool does not exist. */
    public SpoolHead head() {
        return head;
    }

    public Key<SpoolHead> headKey() {
        return headKey;
    }

    /** Whether the current command is decided by rules under which expired messages are removed automatically. */
    public boolean isSecondEdition() {
        return Edition.isAtLeast(view, Edition.SECOND);
    }

    /** Whether the current command is decided by rules that spare what MQTT sessions wait for, and count what is lost. */
    public boolean isThirdEdition() {
        return Edition.isAtLeast(view, Edition.THIRD);
    }

    public ExpiryIndex expiries() {
        return new ExpiryIndex(view, head);
    }

    public MessageBlocks blocks() {
        return new MessageBlocks(SpoolTables.BLOCKS.and(keyPrefix()));
    }

    /** Returns the first blocks that may hold numbers above {@code seq}. They may hold discarded messages too. */
    public List<Block> blocksAfter(long seq, int limit) {
        return blocks().after(view, Math.max(seq, head.getEmptyThrough()), limit);
    }

    /** Returns the message with that number, or null if it was discarded or removed. */
    @Nullable
    public Held find(long seq) {
        Held spooled = stored(seq);
        return spooled == null || isDiscarded(spooled) ? null : spooled;
    }

    /** Returns the message with that number while it is in its block, even if it is discarded and waits for the sweep. */
    @Nullable
    public Held stored(long seq) {
        if (seq < 1 || seq > head.getLastSeq()) {
            return null;
        }
        if (recent == null || seq < recentFrom || seq > recent.getThrough()) {
            recent = blocksAfter(seq - 1, 1).stream().findFirst().orElse(null);
            recentFrom = seq;
        }
        return recent == null ? null : MessageBlocks.find(recent, seq);
    }

    /**
     * Visits the stored messages above {@code after} and up to {@code last}, until the visitor returns false or that
     * many blocks have been read. Returns the number up to which all messages were accepted.
     */
    public long walk(long after, long last, int blocks, Predicate<Held> visitor) {
        long reached = after;
        for (int left = blocks, wanted = 1; reached < last && left > 0; wanted = Math.min(2 * wanted, 16)) {
            List<Block> some = blocksAfter(reached, Math.min(wanted, left));
            left -= some.size();
            for (Block block : some) {
                for (Held spooled : block.getMessages()) {
                    if (spooled.getSeq() > reached && (spooled.getSeq() > last || !visitor.test(spooled))) {
                        return Math.min(spooled.getSeq() - 1, last);
                    }
                }
                reached = Math.min(block.getThrough(), last);
            }
            reached = some.isEmpty() ? last : reached;
        }
        return reached;
    }

    /** Returns the number after which the messages from that time on begin, if the clock has only gone forwards. */
    public long lastBefore(Instant time) {
        long low = head.getEmptyThrough();
        for (long high = head.getLastSeq(); low < high; ) {
            long middle = (low + high) >>> 1;
            Held next = firstAfter(middle);
            if (next == null || !next.getTime().isBefore(time)) {
                high = middle;
            } else {
                low = next.getSeq();
            }
        }
        return low;
    }

    /** Returns the first stored message above that number, which may be a discarded one. */
    @Nullable
    public Held firstAfter(long seq) {
        return stored(walk(seq, head.getLastSeq(), 2, spooled -> false) + 1);
    }

    public boolean isDiscarded(Held spooled) {
        for (PendingDiscard pending : head.getPending()) {
            MessagesDiscarded discard = pending.getDiscard();
            long seq = spooled.getSeq();
            boolean selected = seq <= discard.getThrough()
                    && seq != discard.getSpared()
                    && SpoolMessages.matches(discard.getPattern(), spooled);
            if ((selected && !isOwed(spooled) && !(discard.getThirdEdition() && isAwaitedBySession(spooled)))
                    || (seq <= pending.getReach() && SpoolMessages.hasExpired(spooled, pending.getTime()))) {
                return true;
            }
        }
        return false;
    }

    /** Finds the first ordinary message above the replay pointer, or the number after the scan if one scan finds none. */
    public long firstUnconsumed() {
        long pointer = head.getReplayPointer();
        return firstOrdinary(pointer, 1)
                .or(() -> firstOrdinary(pointer, scanBlocks()))
                .orElseGet(() -> endOfScan(pointer, head.getLastSeq()) + 1);
    }

    private Optional<Long> firstOrdinary(long after, int blocks) {
        return messagesAfter(after, blocks)
                .filter(spooled -> !SpoolMessages.isCheckpoint(spooled))
                .map(Held::getSeq)
                .findFirst();
    }

    /** Returns the last number that a discard made now could affect. Expired messages can be anywhere. */
    public long discardReach() {
        return head.getExpiring() > 0 ? head.getLastSeq() : head.getReplayPointer();
    }

    /** Returns the number that one command's scan reaches if it starts above {@code seq} and stops at {@code last}. */
    public long endOfScan(long seq, long last) {
        List<Block> first = blocksAfter(seq, 1);
        if (first.isEmpty() || first.get(0).getThrough() >= last) {
            return last;
        }
        List<Block> blocks = blocksAfter(seq, scanBlocks());
        return blocks.size() < scanBlocks()
                ? last
                : Math.min(last, blocks.get(scanBlocks() - 1).getThrough());
    }

    public Stream<Held> messagesAfter(long seq, int blocks) {
        return blocksAfter(seq, blocks).stream()
                .flatMap(block -> block.getMessages().stream())
                .filter(spooled -> spooled.getSeq() > seq && !isDiscarded(spooled));
    }
}
