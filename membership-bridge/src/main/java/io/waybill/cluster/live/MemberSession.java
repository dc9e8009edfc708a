package io.waybill.cluster.live;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.cluster.Member;
import io.waybill.avro.ece.Beat;
import io.waybill.avro.ece.Hello;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import java.util.function.Consumer;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Receives the frames of one member's connection. Use a session only on the service's thread. */
public final class MemberSession {
    public static final int MAX_MESSAGE_BYTES = 1 << 20;

    final MemberTransport transport;

    /** The member's clock, as sent in its latest Hello or Beat. */
    long sent;

    long welcomedAt;

    private final Consumer<MemberSession> onHello;
    private @Nullable Hello hello;
    private @Nullable String principal;
    private @Nullable ClusterCoordinator coordinator;
    private boolean ended;

    public MemberSession(MemberTransport transport, Consumer<MemberSession> onHello) {
        this.transport = transport;
        this.onHello = onHello;
    }

    /** Records the member's joins and messages under this principal, and not under its node's name. */
    public void actFor(String given) {
        principal = given;
    }

    public void receive(SpecificRecord frame) {
        try {
            if (hello == null) {
                hello = check(frame);
                sent = hello.getSent();
                onHello.accept(this);
            } else if (!ended) {
                sent = frame instanceof Beat beat ? beat.getSent() : sent;
                if (coordinator != null) {
                    coordinator.onFrame(this, frame);
                }
            }
        } catch (RefusedException e) {
            end(e.refusal());
        }
    }

    /** Call this when the other side has closed the connection. */
    public void onClosed() {
        if (!ended) {
            ended = true;
            if (coordinator != null) {
                coordinator.onClosed(this);
            }
        }
    }

    /** Sends a last frame and closes. The coordinator treats that as silence, since the member may not have received it. */
    public void end(SpecificRecord last) {
        if (!ended) {
            ended = true;
            transport.send(last);
            transport.close();
        }
    }

    boolean isEnded() {
        return ended;
    }

    public Hello hello() {
        return requireNonNull(hello);
    }

    String principal() {
        return principal != null ? principal : hello().getNode();
    }

    Member member() {
        return new Member(hello().getNode(), hello().getIncarnation());
    }

    void attachTo(ClusterCoordinator watcher) {
        coordinator = watcher;
    }

    private static Hello check(SpecificRecord frame) {
        if (!(frame instanceof Hello given) || given.getVersion() != 1) {
            throw Problem.BAD_RECORD.exception("the first line must be a Hello of version 1");
        }
        return Hello.newBuilder(given)
                .setCluster(Names.checkKey(given.getCluster()))
                .setNode(ClusterAdmission.checkNode(given.getNode()))
                .setIncarnation(Names.check("an incarnation", given.getIncarnation(), 64))
                .build();
    }
}
