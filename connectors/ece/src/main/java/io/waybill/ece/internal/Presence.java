package io.waybill.ece.internal;

import io.waybill.avro.ece.Beat;
import io.waybill.avro.ece.Deliver;
import io.waybill.avro.ece.Evicted;
import io.waybill.avro.ece.Grant;
import io.waybill.avro.ece.NextView;
import io.waybill.avro.ece.Welcome;
import io.waybill.ece.ClusterMessage;
import io.waybill.ece.EceException;
import io.waybill.ece.MembershipEvent;
import io.waybill.ece.NodeId;
import io.waybill.schemas.AvroModel;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** What a member knows: who it is, the view, and until when it is sure not to have been evicted. */
final class Presence {
    /** Callbacks that are further behind than this make the member leave until they have caught up. */
    private static final long MAX_QUEUED_BYTES = 64 << 20;

    private static final long ORIGIN = System.nanoTime();

    final Callbacks callbacks = new Callbacks(this::isInTouch);

    private final Set<Pipe> slaves = new HashSet<>();
    private volatile long leaseEnd;
    private @Nullable Welcome identity;
    private Roll roll = Roll.NONE;
    private long received;
    private boolean member;
    private boolean wasInTouch;

    /** Milliseconds that never run backwards. */
    static long clock() {
        return (System.nanoTime() - ORIGIN) / 1_000_000;
    }

    boolean isInTouch() {
        return clock() < leaseEnd;
    }

    boolean isSwamped() {
        return callbacks.queuedBytes() > MAX_QUEUED_BYTES;
    }

    synchronized boolean isMember() {
        return member;
    }

    synchronized long received() {
        return received;
    }

    synchronized Welcome identity() {
        if (identity == null) {
            throw new EceException(EceException.Code.ENOSERVICE, "NotSetUp", "the plugin has not been set up");
        }
        return identity;
    }

    synchronized Roll roll() {
        identity();
        return roll;
    }

    synchronized MembershipEvent membership() {
        return new MembershipEvent(
                MembershipEvent.Type.MEMBERSHIP,
                roll().transid(),
                roll.quorum() && isInTouch(),
                Roll.ids(roll.nodes()));
    }

    synchronized void onWelcome(Welcome welcome) {
        identity = welcome;
        if (!member) {
            member = true;
            received = 0;
            roll = new Roll(welcome.getTransid(), welcome.getQuorum(), welcome.getNodes(), welcome.getConfigured());
            leaseEnd = welcome.getGrant().getSent() + welcome.getGrant().getLeaseMillis();
            callbacks.onView(roll);
        }
        onGrant(welcome.getGrant());
    }

    synchronized void onGrant(Grant grant) {
        received = Math.max(received, grant.getThrough());
        leaseEnd = grant.getSent() + grant.getLeaseMillis();
        checkTouch();
    }

    synchronized void onView(NextView view) {
        received = view.getSeq();
        roll = roll.then(view);
        callbacks.onView(roll);
        relay(view);
    }

    synchronized void onMessage(Deliver message) {
        received = message.getSeq();
        callbacks.onMessage(new ClusterMessage(
                NodeId.of(message.getFrom()),
                (int) message.getCorrelator(),
                (int) message.getData(),
                AvroModel.bytesOf(message.getBody())));
        relay(message);
    }

    /** A closed connection may already have been taken for a leave. */
    synchronized void onDisconnected() {
        leaseEnd = 0;
        checkTouch();
    }

    synchronized void onEvicted(Evicted notice) {
        onDisconnected();
        if (member) {
            member = false;
            roll = new Roll(roll.transid(), false, List.of(), roll.configured());
            callbacks.onEvicted(notice.getReason());
            slaves.forEach(slave -> slave.send(notice).thenRun(slave::close));
            slaves.clear();
        }
    }

    synchronized void checkTouch() {
        if (wasInTouch != isInTouch()) {
            wasInTouch = !wasInTouch;
            callbacks.onTouch();
            if (!wasInTouch) {
                relay(new Grant(0L, 0L, received));
            }
        }
    }

    /** A slave starts from the present view, and its lease never outlasts this one. */
    synchronized boolean addSlave(Pipe slave, long sent) {
        if (member) {
            slave.send(new Welcome(
                    identity().getCluster(),
                    identity().getNode(),
                    roll.transid(),
                    roll.quorum(),
                    roll.nodes(),
                    roll.configured(),
                    identity().getTimeoutMillis(),
                    grantFor(sent)));
            slaves.add(slave);
        }
        return member;
    }

    synchronized void removeSlave(Pipe slave) {
        slaves.remove(slave);
    }

    synchronized void answerSlave(Pipe slave, Beat beat) {
        slave.send(grantFor(beat.getSent()));
    }

    private Grant grantFor(long sent) {
        return new Grant(sent, Math.max(leaseEnd - clock(), 0), received);
    }

    private void relay(SpecificRecord frame) {
        slaves.forEach(slave -> slave.send(frame));
    }
}
