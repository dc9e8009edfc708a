package io.waybill.hub;

import io.waybill.eventlog.Timers;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The other end of one connection, and the conversations that this end has open with it. */
public final class Peer {
    private record Open(Consumer<Packet> onReply, Runnable cancelTimer) {}

    private final Line line;
    private final Station station;
    private final Timers timers;
    private final Map<String, Open> open = new HashMap<>();
    private long nextRef;
    private int owed;
    private boolean closed;

    public Peer(Line line, Station station, Timers timers) {
        this.line = line;
        this.station = station;
        this.timers = timers;
    }

    /** A reply to an unknown ref is dropped. */
    public void receive(Packet packet) {
        if (packet.is("response") || packet.is("error") || packet.is("busy") || packet.is("welcome")) {
            complete(packet.yourRef(), packet);
        } else if (!closed) {
            station.onMessage(this, packet);
        }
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
            station.onClosed(this);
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

    String host() {
        return line.host();
    }

    void tell(Packet packet) {
        line.send(packet.withRefs(Packet.NO_REF, Packet.NO_REF));
    }

    void reply(Packet to, Packet reply) {
        if (!closed) {
            line.send(reply.withRefs(to.myRef(), Packet.NO_REF));
        }
    }

    /** What replies later to a message. Null, after an error, if the peer has that many conversations open already. */
    @Nullable
    Consumer<Packet> owe(Packet to, int limit) {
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
    void ask(Packet packet, Duration patience, Consumer<Packet> onReply) {
        String ref = Long.toString(nextRef++);
        open.put(
                ref,
                new Open(
                        onReply,
                        timers.after(
                                closed ? Duration.ZERO : patience,
                                () -> complete(
                                        ref, closed ? lost() : Failure.TIMEOUT.packet("no answer came in time")))));
        line.send(packet.withRefs(Packet.NO_REF, ref));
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
