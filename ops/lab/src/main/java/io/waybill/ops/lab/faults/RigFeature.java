package io.waybill.ops.lab.faults;

import io.waybill.ops.lab.rig.LoopDisk;
import io.waybill.ops.lab.rig.ProxyMesh;
import io.waybill.ops.lab.rig.ShiftedProcessClock;
import java.util.Optional;

/** What a kind of fault needs built into the rig. Each feature slows the run, so it is there only if the plan asks for it. */
enum RigFeature {
    NOTHING,
    DISK,
    CLOCK,
    LINES_BETWEEN_BROKERS,
    LINES_BETWEEN_NODES;

    Optional<String> missingPrerequisite() {
        return switch (this) {
            case NOTHING -> Optional.empty();
            case DISK -> LoopDisk.missingPrerequisite();
            case CLOCK -> ShiftedProcessClock.missingPrerequisite();
            case LINES_BETWEEN_BROKERS, LINES_BETWEEN_NODES -> ProxyMesh.missingPrerequisite();
        };
    }
}
