package io.waybill.cluster.live;

import io.waybill.avro.cluster.FeedItem;
import io.waybill.avro.cluster.Member;
import io.waybill.avro.cluster.Note;
import io.waybill.avro.cluster.Transition;
import io.waybill.avro.ece.Deliver;
import io.waybill.avro.ece.Evicted;
import io.waybill.avro.ece.NextView;
import io.waybill.cluster.rules.ClusterTables;
import io.waybill.eventlog.Problem;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** The coordinator's record of one member: its connection, if it has one, and how far it has got in the feed. */
final class WatchedMember {
    private static final long WINDOW_BYTES = 4 << 20;

    private record Unacknowledged(long seq, long bytes) {}

    final Member member;
    final long since;

    /** Silence is counted only while this process runs, so that its own pauses evict nobody. */
    Duration silence = Duration.ZERO;
    /** How long the member has had items in flight without acknowledging any. */
    Duration ackWait = Duration.ZERO;

    long acknowledged;
    boolean leaving;
    boolean saidBye;
    int openSends;
    String principal = "";

    private final Deque<Unacknowledged> inFlight = new ArrayDeque<>();
    private @Nullable MemberSession session;
    private long cursor;
    private long inFlightBytes;
    private boolean fetching;

    WatchedMember(Member member, long since) {
        this.member = member;
        this.since = since;
    }

    @Nullable
    MemberSession session() {
        return session == null || session.isEnded() ? null : session;
    }

    boolean isOn(MemberSession some) {
        return session == some;
    }

    void attach(MemberSession next, long after) {
        dismiss(Problem.UNAVAILABLE.refusal("a newer connection replaces this one"));
        session = next;
        principal = next.principal();
        cursor = after;
        acknowledged = after;
        inFlight.clear();
        inFlightBytes = 0;
        silence = Duration.ZERO;
        ackWait = Duration.ZERO;
    }

    void dismiss(SpecificRecord last) {
        if (session != null) {
            session.end(last);
        }
    }

    void tell(SpecificRecord frame) {
        MemberSession live = session();
        if (live != null) {
            live.transport.send(frame);
        }
    }

    long cursor() {
        return cursor;
    }

    boolean isAwaited() {
        return !inFlight.isEmpty();
    }

    boolean isAddressedBy(long seq, @Nullable String to) {
        return since < seq && (to == null || to.equals(member.getNode()));
    }

    void acknowledge(long received) {
        acknowledged = Math.max(acknowledged, Math.min(received, cursor));
        while (!inFlight.isEmpty() && inFlight.element().seq() <= acknowledged) {
            inFlightBytes -= inFlight.remove().bytes();
            ackWait = Duration.ZERO;
        }
    }

    /** Sends the feed items that the member has not had, as far as its window allows. */
    void pump(ClusterFeed feed) {
        while (session() != null && !fetching && cursor < feed.last() && inFlightBytes < WINDOW_BYTES) {
            FeedItem item = feed.recent(cursor + 1);
            if (item == null) {
                fetch(feed);
            } else {
                offer(item);
            }
        }
    }

    private void fetch(ClusterFeed feed) {
        long from = cursor;
        fetching = true;
        feed.older(from, items -> {
            fetching = false;
            if (cursor == from && !items.isEmpty() && items.get(0).getSeq() != from + 1) {
                dismiss(new Evicted("it is too far behind"));
            } else if (cursor == from) {
                items.stream().filter(item -> item.getSeq() <= feed.last()).forEach(this::offer);
            }
            pump(feed);
        });
    }

    private void offer(FeedItem item) {
        cursor = item.getSeq();
        if (item.getContent() instanceof Transition view) {
            tell(new NextView(
                    cursor,
                    view.getTransid(),
                    view.getQuorum(),
                    nameOf(view.getJoined()),
                    nameOf(view.getLeft()),
                    view.getConfigured()));
        } else if (item.getContent() instanceof Note note && isAddressedBy(cursor, note.getTo())) {
            tell(new Deliver(cursor, note.getFrom().getNode(), note.getCorrelator(), note.getData(), note.getBody()));
        } else {
            return;
        }
        inFlight.add(new Unacknowledged(cursor, ClusterTables.weight(item)));
        inFlightBytes += ClusterTables.weight(item);
    }

    private static List<String> nameOf(@Nullable Member member) {
        return member == null ? List.of() : List.of(member.getNode());
    }
}
