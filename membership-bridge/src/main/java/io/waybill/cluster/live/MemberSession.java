package io.waybill.cluster.live;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.cluster.Member;
import io.waybill.avro.ece.Beat;
import io.waybill.avro.ece.Hello;
import io.waybill.cluster.MemberLine;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import java.util.function.Consumer;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** What comes in on one connection. Use it on the service's thread only. */
public final class MemberSession {
    final MemberLine line;

    /** The member's clock at its latest line. */
    long sent;

    long welcomedAt;

    private final Consumer<MemberSession> onHello;
    private @Nullable Hello hello;
    private @Nullable String principal;
    private @Nullable Coordinator coordinator;
    private boolean ended;

    public MemberSession(MemberLine line, Consumer<MemberSession> onHello) {
        this.line = line;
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

    /** The other side has closed the connection. */
    public void onClosed() {
        if (!ended) {
            ended = true;
            if (coordinator != null) {
                coordinator.onClosed(this);
            }
        }
    }

    /** Says a last thing and closes. To the coordinator that is silence, since the member may not have heard it. */
    public void end(SpecificRecord last) {
        if (!ended) {
            ended = true;
            line.send(last);
            line.close();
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

    void attachTo(Coordinator watcher) {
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
