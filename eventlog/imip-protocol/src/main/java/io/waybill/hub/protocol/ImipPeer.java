package io.waybill.hub.protocol;

import io.waybill.eventlog.base.Timers;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Represents the other end of one connection of IMIP, the hub's protocol, and matches its replies to open requests. */
public final class ImipPeer {
    /** This message says that an answer is coming slowly. It goes to conduits, and to peers whose hello asks for it. */
    public static final String PROGRESS = "progress";

    /** An answer that has begun to arrive may pause for this long. */
    public static final Duration MAX_ANSWER_STALL = Duration.ofSeconds(30);

    private static final long SECOND = Duration.ofSeconds(1).toNanos();

    private record OpenRequest(Consumer<ImipPacket> onReply, Runnable onProgress, Runnable cancelTimer, long since) {}

    private final PeerConnection connection;
    private final PacketHandler handler;
    private final Timers timers;
    private final Map<String, OpenRequest> open = new HashMap<>();
    private long nextRef;
    private int repliesOwed;
    private boolean closed;
    private boolean takesProgress;
    private long heardAt;

    public ImipPeer(PeerConnection connection, PacketHandler handler, Timers timers) {
        this.connection = connection;
        this.handler = handler;
        this.timers = timers;
        heardAt = timers.nanos();
    }

    /** Dispatches a received message. A reply to an unknown ref is dropped. */
    public void receive(ImipPacket packet) {
        heardAt = timers.nanos();
        takesProgress |=
                packet.type().startsWith("hello_") && packet.get(PROGRESS).equals("yes");
        if (packet.is(PROGRESS)) {
            noteProgress(packet.yourRef());
        } else if (packet.is("response") || packet.is("error") || packet.is("busy") || packet.is("welcome")) {
            complete(packet.yourRef(), packet);
        } else if (!closed) {
            handler.onMessage(this, packet);
        }
    }

    /** Records that more of a message has arrived. If it answers an open request, that request's timeout starts again. */
    public void noteProgress(String ref) {
        heardAt = timers.nanos();
        OpenRequest asked = open.get(ref);
        if (asked != null && heardAt - asked.since() >= SECOND) {
            asked.cancelTimer().run();
            await(ref, MAX_ANSWER_STALL, asked.onProgress(), asked.onReply());
            asked.onProgress().run();
        }
    }

    public void tellProgress(ImipPacket request) {
        if (takesProgress || connection.isConduit()) {
            reply(request, ImipPacket.of(PROGRESS));
        }
    }

    public boolean isConduit() {
        return connection.isConduit();
    }

    /** Returns whether no byte has arrived for that long. Is always false for a conduit, which detects silence itself. */
    public boolean isSilentFor(Duration time) {
        return !connection.isConduit() && timers.nanos() - heardAt >= time.toNanos();
    }

    /** Answers a message that could not be read, of which only the first line is known, and closes. */
    public void reject(ImipPacket head, ImipPacket error) {
        connection.send(error.withRefs(head.myRef(), ImipPacket.NO_REF));
        complete(head.yourRef(), error);
        close();
    }

    public void close() {
        if (!closed) {
            closed = true;
            connection.close();
            handler.onClosed(this);
            List.copyOf(open.keySet()).forEach(ref -> complete(ref, lost()));
        }
    }

    /** Returns whether this end waits for a reply, and so must keep reading. */
    public boolean isAwaited() {
        return !open.isEmpty();
    }

    /** Returns whether the peer waits for a reply. */
    public boolean isOwed() {
        return repliesOwed > 0;
    }

    public boolean isClosed() {
        return closed;
    }

    public String host() {
        return connection.host();
    }

    public void tell(ImipPacket packet) {
        connection.send(packet.withRefs(ImipPacket.NO_REF, ImipPacket.NO_REF));
    }

    public void reply(ImipPacket to, ImipPacket reply) {
        if (!closed) {
            connection.send(reply.withRefs(to.myRef(), ImipPacket.NO_REF));
        }
    }

    /** Returns a consumer that sends the reply later. At the limit of open requests, replies with an error and returns null. */
    public @Nullable Consumer<ImipPacket> deferReply(ImipPacket to, int limit) {
        if (repliesOwed >= limit) {
            reply(to, ImipError.OVERLOADED.packet("this connection has " + limit + " requests open"));
            return null;
        }
        repliesOwed++;
        return reply -> {
            repliesOwed--;
            reply(to, reply);
        };
    }

    /** Sends a request. The consumer gets exactly one reply, which is an error on a timeout or a closed connection. */
    public void ask(ImipPacket packet, Duration timeout, Consumer<ImipPacket> onReply) {
        ask(packet, timeout, () -> {}, onReply);
    }

    /** Sends a request, and also runs {@code onProgress} about once a second while a slow reply is arriving. */
    public void ask(ImipPacket packet, Duration timeout, Runnable onProgress, Consumer<ImipPacket> onReply) {
        String ref = Long.toString(nextRef++);
        await(ref, timeout, onProgress, onReply);
        connection.send(packet.withRefs(ImipPacket.NO_REF, ref));
    }

    private void await(String ref, Duration timeout, Runnable onProgress, Consumer<ImipPacket> onReply) {
        open.put(
                ref,
                new OpenRequest(
                        onReply,
                        onProgress,
                        timers.after(
                                closed ? Duration.ZERO : timeout,
                                () -> complete(
                                        ref, closed ? lost() : ImipError.TIMEOUT.packet("no answer came in time"))),
                        timers.nanos()));
    }

    private void complete(String ref, ImipPacket reply) {
        OpenRequest asked = open.remove(ref);
        if (asked != null) {
            asked.cancelTimer().run();
            asked.onReply().accept(reply);
        }
    }

    private static ImipPacket lost() {
        return ImipError.CONNECTION_LOST.packet("the connection closed before the answer came");
    }
}
