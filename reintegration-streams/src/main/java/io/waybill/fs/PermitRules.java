package io.waybill.fs;

import static io.waybill.eventlog.Decision.accept;

import io.waybill.avro.fs.Fileset;
import io.waybill.avro.fs.PermitGranted;
import io.waybill.avro.fs.PermitReleased;
import io.waybill.avro.fs.PermitRequested;
import io.waybill.avro.fs.RequestPermit;
import io.waybill.eventlog.Decision;
import java.time.Duration;

/** One replica at a time reintegrates. Every grant has a new epoch, which fences all that was sent under earlier ones. */
final class PermitRules {
    /** How long a holder has, once another replica waits. */
    static final Duration PATIENCE = Duration.ofSeconds(5);

    private PermitRules() {}

    /** A holder that asks again has lost its connection or an answer, and queues like any other. */
    static Decision request(RequestPermit command, Fileset fileset) {
        String replica = command.getReplica();
        boolean holds = replica.equals(fileset.getHolder());
        if (fileset.getHolder() == null || (holds && fileset.getWaiting().isEmpty())) {
            return accept(new PermitGranted(replica, fileset.getEpoch() + 1));
        }
        if (fileset.getWaiting().contains(replica)) {
            return accept();
        }
        return (holds ? release(fileset.getEpoch(), false, fileset) : accept()).and(new PermitRequested(replica));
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
