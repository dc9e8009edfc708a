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

/** Holds what a member knows: its identity, the view, and its lease, during which it cannot have been evicted. */
final class MemberState {
    /** Callbacks that are further behind than this make the member leave until they have caught up. */
    private static final long MAX_QUEUED_BYTES = 64 << 20;

    private static final long ORIGIN = System.nanoTime();

    final CallbackDispatcher callbacks = new CallbackDispatcher(this::hasLease);

    private final Set<FrameChannel> slaves = new HashSet<>();
    private volatile long leaseEnd;
    private @Nullable Welcome identity;
    private MembershipView view = MembershipView.NONE;
    private long received;
    private boolean member;
    private boolean hadLease;

    /** Returns a monotonic time in milliseconds. */
    static long clock() {
        return (System.nanoTime() - ORIGIN) / 1_000_000;
    }

    boolean hasLease() {
        return clock() < leaseEnd;
    }

    boolean hasCallbackBacklog() {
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

    synchronized MembershipView view() {
        identity();
        return view;
    }

    synchronized MembershipEvent membership() {
        return new MembershipEvent(
                MembershipEvent.Type.MEMBERSHIP,
                view().transid(),
                view.quorum() && hasLease(),
                MembershipView.ids(view.nodes()));
    }

    synchronized void onWelcome(Welcome welcome) {
        identity = welcome;
        if (!member) {
            member = true;
            received = 0;
            view = new MembershipView(
                    welcome.getTransid(), welcome.getQuorum(), welcome.getNodes(), welcome.getConfigured());
            leaseEnd = welcome.getGrant().getSent() + welcome.getGrant().getLeaseMillis();
            callbacks.onView(view);
        }
        onGrant(welcome.getGrant());
    }

    synchronized void onGrant(Grant grant) {
        received = Math.max(received, grant.getThrough());
        leaseEnd = grant.getSent() + grant.getLeaseMillis();
        checkLease();
    }

    synchronized void onView(NextView next) {
        received = next.getSeq();
        view = view.then(next);
        callbacks.onView(view);
        relay(next);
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

    /** Ends the lease, because the coordinator may already have taken the closed connection for a leave. */
    synchronized void onDisconnected() {
        leaseEnd = 0;
        checkLease();
    }

    synchronized void onEvicted(Evicted notice) {
        onDisconnected();
        if (member) {
            member = false;
            view = new MembershipView(view.transid(), false, List.of(), view.configured());
            callbacks.onEvicted(notice.getReason());
            slaves.forEach(slave -> slave.send(notice).thenRun(slave::close));
            slaves.clear();
        }
    }

    synchronized void checkLease() {
        if (hadLease != hasLease()) {
            hadLease = !hadLease;
            callbacks.onLeaseChanged();
            if (!hadLease) {
                relay(new Grant(0L, 0L, received));
            }
        }
    }

    /** Welcomes a slave with the present view, if this is a member. The slave's lease never outlasts the master's. */
    synchronized boolean addSlave(FrameChannel slave, long sent) {
        if (member) {
            slave.send(new Welcome(
                    identity().getCluster(),
                    identity().getNode(),
                    view.transid(),
                    view.quorum(),
                    view.nodes(),
                    view.configured(),
                    identity().getTimeoutMillis(),
                    grantFor(sent)));
            slaves.add(slave);
        }
        return member;
    }

    synchronized void removeSlave(FrameChannel slave) {
        slaves.remove(slave);
    }

    synchronized void answerSlave(FrameChannel slave, Beat beat) {
        slave.send(grantFor(beat.getSent()));
    }

    private Grant grantFor(long sent) {
        return new Grant(sent, Math.max(leaseEnd - clock(), 0), received);
    }

    private void relay(SpecificRecord frame) {
        slaves.forEach(slave -> slave.send(frame));
    }
}
