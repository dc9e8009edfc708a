package io.waybill.cluster.live;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Refusal;
import io.waybill.avro.cluster.Note;
import io.waybill.avro.cluster.Placed;
import io.waybill.avro.cluster.Post;
import io.waybill.avro.ece.Send;
import io.waybill.avro.ece.Sent;
import io.waybill.cluster.rules.ClusterProblems;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Futures;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Logs members' messages, and tells each sender when every member addressed has acknowledged its message. */
final class MessageDeliveryTracker {
    private static final int MAX_INLINE_BYTES = 64 * 1024;
    private static final int MAX_OPEN_SENDS = 16;
    private static final Duration DEPARTED_RETENTION = Duration.ofMinutes(1);

    private static final class Pending {
        private final WatchedMember sender;
        private final Send send;
        private final long seq;
        /** The members that have yet to acknowledge. This is null until the feed has reached the message. */
        private @Nullable Deque<WatchedMember> awaited;

        Pending(WatchedMember sender, Send send, long seq) {
            this.sender = sender;
            this.send = send;
            this.seq = seq;
        }
    }

    private final ClusterCoordinator.Environment environment;
    private final String cluster;
    private final Collection<WatchedMember> members;
    private final ClusterFeed feed;
    private final List<Pending> pending = new ArrayList<>();
    /** Maps each member that left recently to the feed position of the view in which it left. */
    private final Map<WatchedMember, Long> departed = new HashMap<>();

    MessageDeliveryTracker(
            ClusterCoordinator.Environment environment,
            String cluster,
            Collection<WatchedMember> members,
            ClusterFeed feed) {
        this.environment = environment;
        this.cluster = cluster;
        this.members = members;
        this.feed = feed;
    }

    void post(WatchedMember sender, Send send) {
        sender.openSends++;
        Futures.attempt(() -> noteOf(sender, send))
                .thenCompose(note -> environment
                        .service()
                        .report(
                                sender.principal,
                                new Call(
                                        cluster,
                                        sender.member.getNode() + "\t" + sender.member.getIncarnation() + "."
                                                + send.getId(),
                                        new Post(note))))
                .exceptionally(RefusedException::refusalOf)
                .thenAcceptAsync(
                        answer -> {
                            if (answer instanceof Placed placed) {
                                send.setBody(ByteBuffer.allocate(0));
                                pending.add(new Pending(sender, send, placed.getSeq()));
                                settle();
                            } else {
                                finish(sender, send, (Refusal) answer);
                            }
                        },
                        environment.timers());
    }

    void onDeparture(WatchedMember watched, long seq) {
        departed.put(watched, seq);
        environment.timers().after(DEPARTED_RETENTION, () -> departed.remove(watched));
    }

    void settle() {
        pending.removeIf(this::settle);
    }

    private boolean settle(Pending message) {
        if (message.seq > feed.last()) {
            return false;
        }
        if (message.awaited == null) {
            message.awaited = Stream.concat(
                            members.stream(),
                            departed.entrySet().stream()
                                    .filter(gone -> gone.getValue() > message.seq)
                                    .map(Map.Entry::getKey))
                    .filter(watched -> watched.isAddressedBy(message.seq, message.send.getTo()))
                    .collect(Collectors.toCollection(ArrayDeque::new));
            if (message.awaited.isEmpty()) {
                return finish(
                        message.sender,
                        message.send,
                        ClusterProblems.MEMBER_LEFT.refusal(
                                "%s left, and may not have got the message", message.send.getTo()));
            }
        }
        while (!message.awaited.isEmpty() && message.awaited.element().acknowledged >= message.seq) {
            message.awaited.remove();
        }
        WatchedMember next = message.awaited.peek();
        if (next != null && departed.containsKey(next)) {
            return finish(
                    message.sender,
                    message.send,
                    ClusterProblems.MEMBER_LEFT.refusal(
                            "%s left before it acknowledged the message; the members that stay get it",
                            next.member.getNode()));
        }
        return next == null && finish(message.sender, message.send, null);
    }

    private static boolean finish(WatchedMember sender, Send send, @Nullable Refusal refusal) {
        sender.openSends--;
        sender.tell(new Sent(send.getId(), refusal));
        return true;
    }

    private CompletableFuture<Note> noteOf(WatchedMember sender, Send send) {
        if (send.getBody().remaining() > MemberSession.MAX_MESSAGE_BYTES) {
            throw ClusterProblems.MESSAGE_TOO_LARGE.exception(
                    "the message has %d bytes, and the limit is %d",
                    send.getBody().remaining(), MemberSession.MAX_MESSAGE_BYTES);
        }
        if (sender.openSends > MAX_OPEN_SENDS) {
            throw Problem.UNAVAILABLE.exception(
                    "a member may have %d messages under way; send it again", MAX_OPEN_SENDS);
        }
        send.setTo(send.getTo() == null ? null : ClusterAdmission.checkNode(send.getTo()));
        Note note =
                new Note(sender.member, send.getTo(), send.getCorrelator(), send.getData(), send.getBody(), List.of());
        return send.getBody().remaining() <= MAX_INLINE_BYTES
                ? completedFuture(note)
                : environment
                        .host()
                        .chunks()
                        .put(send.getBody())
                        .thenApply(chunks -> Note.newBuilder(note)
                                .setBody(ByteBuffer.allocate(0))
                                .setChunks(chunks)
                                .build());
    }
}
