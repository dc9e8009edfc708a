package io.waybill.fs.rules;

import static io.waybill.eventlog.Decision.accept;
import static io.waybill.eventlog.Decision.refuse;

import io.waybill.avro.fs.ExtendPermit;
import io.waybill.avro.fs.Fileset;
import io.waybill.avro.fs.PermitExtended;
import io.waybill.avro.fs.PermitGranted;
import io.waybill.avro.fs.PermitReleased;
import io.waybill.avro.fs.PermitRequested;
import io.waybill.avro.fs.RequestPermit;
import io.waybill.eventlog.Context;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Edition;
import io.waybill.fs.rules.state.FolderProblems;
import java.time.Duration;

/**
 * Decides who holds a fileset's permit, which lets one replica at a time reintegrate (send in) its changes. Every grant
 * has a new epoch, which fences everything that was sent under earlier grants.
 */
final class PermitRules {
    /** How long a holder may keep the permit once another replica waits for it. */
    static final Duration HOLD_TIMEOUT = Duration.ofSeconds(5);

    private static final Duration MAX_HOLD_TIMEOUT = Duration.ofSeconds(25);

    /** The queue is bounded because it is in the fileset's row, which every change writes and every log page carries. */
    private static final int MAX_WAITING = 256;

    private PermitRules() {}

    /** Grants the permit or queues the replica. A holder that asks again, after a lost connection or answer, queues too. */
    static Decision request(RequestPermit command, Fileset fileset, Context context) {
        String replica = command.getReplica();
        boolean holds = replica.equals(fileset.getHolder());
        if (fileset.getHolder() == null || (holds && fileset.getWaiting().isEmpty())) {
            return accept(new PermitGranted(replica, fileset.getEpoch() + 1));
        }
        if (fileset.getWaiting().contains(replica)) {
            return accept();
        }
        if (context.edition() >= Edition.SECOND
                && !holds
                && fileset.getWaiting().size() >= MAX_WAITING) {
            return refuse(
                    FolderProblems.PERMIT_QUEUE_FULL,
                    "%d replicas wait for the permit of %s already; ask again later",
                    fileset.getWaiting().size(),
                    fileset.getName());
        }
        return (holds ? release(fileset.getEpoch(), false, fileset) : accept()).and(new PermitRequested(replica));
    }

    /** Gives a distant holder more time. It needs several round trips, and would never finish while a near replica asks. */
    static Decision extend(ExtendPermit command, Fileset fileset) {
        boolean asked = fileset.getHolder() != null
                && command.getEpoch() == fileset.getEpoch()
                && !fileset.getWaiting().isEmpty();
        return asked
                ? accept(new PermitExtended(Math.min(command.getMillis(), MAX_HOLD_TIMEOUT.toMillis())))
                : accept();
    }

    static Decision release(long epoch, boolean expired, Fileset fileset) {
        if (fileset.getHolder() == null || epoch != fileset.getEpoch()) {
            return accept();
        }
        Decision released = accept(new PermitReleased(expired));
        return fileset.getWaiting().isEmpty()
                ? released
                : released.and(new PermitGranted(fileset.getWaiting().get(0), epoch + 1));
    }
}
