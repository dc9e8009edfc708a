package io.waybill.ops.node;

import com.sun.management.UnixOperatingSystemMXBean;
import io.waybill.eventlog.host.Warning;
import java.lang.management.ManagementFactory;
import java.lang.management.MemoryPoolMXBean;
import java.lang.management.MemoryType;
import java.lang.management.MemoryUsage;
import java.util.ArrayList;
import java.util.List;

/** Warns when this process nears its limit of open files or heap. */
final class ProcessLimits {
    private static final int HIGH_PERCENT = 80;

    /** An idle node has some hundreds of files open, and each peer and each log segment takes more. */
    private static final int FEWEST_FILES = 2048;

    private ProcessLimits() {}

    static List<Warning> warnings() {
        List<Warning> warnings = new ArrayList<>();
        if (ManagementFactory.getOperatingSystemMXBean() instanceof UnixOperatingSystemMXBean system) {
            long open = system.getOpenFileDescriptorCount();
            long most = system.getMaxFileDescriptorCount();
            if (most > 0 && (most < FEWEST_FILES || open * 100 > most * HIGH_PERCENT)) {
                warnings.add(new Warning(
                        "limits",
                        "FewFiles",
                        "the node has %d files open, and may have %d".formatted(open, most),
                        "raise ulimit -n, or LimitNOFILE in its systemd unit, to 65536 or more"));
            }
        }
        for (MemoryPoolMXBean pool : ManagementFactory.getMemoryPoolMXBeans()) {
            // Of the pools of the heap, only that of the long-lived objects has a threshold.
            MemoryUsage kept = pool.getType() == MemoryType.HEAP && pool.isUsageThresholdSupported()
                    ? pool.getCollectionUsage()
                    : null;
            if (kept != null && kept.getMax() > 0 && kept.getUsed() * 100 > kept.getMax() * HIGH_PERCENT) {
                warnings.add(new Warning(
                        "limits",
                        "HeapNearlyFull",
                        "%d of %d MiB were still in use after the last collection"
                                .formatted(kept.getUsed() >> 20, kept.getMax() >> 20),
                        "raise the heap, as with WAYBILL_JAVA_OPTS=-Xmx2g"));
            }
        }
        return warnings;
    }
}
