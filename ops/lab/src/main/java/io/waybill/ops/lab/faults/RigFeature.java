package io.waybill.ops.lab.faults;

import io.waybill.ops.lab.rig.FakeClock;
import io.waybill.ops.lab.rig.LoopDisk;
import io.waybill.ops.lab.rig.ProxyMesh;
import java.util.Optional;

/** What a kind of fault needs built into the rig. Each feature slows the run, so it is there only if the plan asks for it. */
enum RigFeature {
    NOTHING,
    DISK,
    CLOCK,
    LINES_BETWEEN_BROKERS,
    LINES_BETWEEN_NODES;

    /** Returns what this machine lacks for this feature, as words that follow "needs". */
    Optional<String> lack() {
        return switch (this) {
            case NOTHING -> Optional.empty();
            case DISK -> LoopDisk.lack();
            case CLOCK -> FakeClock.lack();
            case LINES_BETWEEN_BROKERS, LINES_BETWEEN_NODES -> ProxyMesh.lack();
        };
    }
}
