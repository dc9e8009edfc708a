package io.waybill.hub.protocol;

import io.waybill.eventlog.base.Timers;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The other end of one connection, and the conversations that this end has open with it. */
public final class Peer {
    /** Says that the answer to a request is on its way, over a slow line. Only a peer that has asked for it in its hello gets it. */
    public static final String PROGRESS = "progress";

    /** How long an answer that has begun to come may pause. */
    public static final Duration ANSWER_PAUSE = Duration.ofSeconds(30);

    private static final long SECOND = Duration.ofSeconds(1).toNanos();

    private record Open(Consumer<Packet> onReply, Runnable onProgress, Runnable cancelTimer, long since) {}

    private final PeerLine line;
    private final PacketHandler handler;
    private final Timers timers;
    private final Map<String, Open> open = new HashMap<>();
    private long nextRef;
    private int owed;
    private boolean closed;
    private boolean takesProgress;
    private long heardAt;

    public Peer(PeerLine line, PacketHandler handler, Timers timers) {
        this.line = line;
        this.handler = handler;
        this.timers = timers;
        heardAt = timers.nanos();
    }

    /** A reply to an unknown ref is dropped. */
    public void receive(Packet packet) {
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

    /** More has come of a message, which answers that ref if any. The time for that answer starts again. */
    public void noteProgress(String ref) {
        heardAt = timers.nanos();
        Open asked = open.get(ref);
        if (asked != null && heardAt - asked.since() >= SECOND) {
            asked.cancelTimer().run();
            await(ref, ANSWER_PAUSE, asked.onProgress(), asked.onReply());
            asked.onProgress().run();
        }
    }

    public void tellProgress(Packet request) {
        if (takesProgress || line.isWatched()) {
            reply(request, Packet.of(PROGRESS));
        }
    }

    public boolean isWatched() {
        return line.isWatched();
    }

    /** Whether not a byte has come for that long, on a line that does not watch for that itself. */
    public boolean isSilentFor(Duration time) {
        return !line.isWatched() && timers.nanos() - heardAt >= time.toNanos();
    }

    /** Answers a message that could not be read, of which only the first line is known, and closes. */
    public void reject(Packet head, Packet error) {
        line.send(error.withRefs(head.myRef(), Packet.NO_REF));
        complete(head.yourRef(), error);
        close();
    }

    public void close() {
        if (!closed) {
            closed = true;
            line.close();
            handler.onClosed(this);
            List.copyOf(open.keySet()).forEach(ref -> complete(ref, lost()));
        }
    }

    /** Whether this end waits for a reply, and so must keep reading. */
    public boolean isAwaited() {
        return !open.isEmpty();
    }

    /** Whether the peer waits for a reply. */
    public boolean isOwed() {
        return owed > 0;
    }

    public boolean isClosed() {
        return closed;
    }

    public String host() {
        return line.host();
    }

    public void tell(Packet packet) {
        line.send(packet.withRefs(Packet.NO_REF, Packet.NO_REF));
    }

    public void reply(Packet to, Packet reply) {
        if (!closed) {
            line.send(reply.withRefs(to.myRef(), Packet.NO_REF));
        }
    }

    /** What replies later to a message. Null, after an error, if the peer has that many conversations open already. */
    public @Nullable Consumer<Packet> owe(Packet to, int limit) {
        if (owed >= limit) {
            reply(to, Failure.OVERLOADED.packet("this connection has " + limit + " requests open"));
            return null;
        }
        owed++;
        return reply -> {
            owed--;
            reply(to, reply);
        };
    }

    /** The consumer gets just one reply, which is an error if the time runs out or the connection closes. */
    public void ask(Packet packet, Duration patience, Consumer<Packet> onReply) {
        ask(packet, patience, () -> {}, onReply);
    }

    /** As above. While a reply takes long to come in, it says so about once a second. */
    public void ask(Packet packet, Duration patience, Runnable onProgress, Consumer<Packet> onReply) {
        String ref = Long.toString(nextRef++);
        await(ref, patience, onProgress, onReply);
        line.send(packet.withRefs(Packet.NO_REF, ref));
    }

    private void await(String ref, Duration patience, Runnable onProgress, Consumer<Packet> onReply) {
        open.put(
                ref,
                new Open(
                        onReply,
                        onProgress,
                        timers.after(
                                closed ? Duration.ZERO : patience,
                                () -> complete(
                                        ref, closed ? lost() : Failure.TIMEOUT.packet("no answer came in time"))),
                        timers.nanos()));
    }

    private void complete(String ref, Packet reply) {
        Open asked = open.remove(ref);
        if (asked != null) {
            asked.cancelTimer().run();
            asked.onReply().accept(reply);
        }
    }

    private static Packet lost() {
        return Failure.CONNECTION_LOST.packet("the connection closed before the answer came");
    }
}
