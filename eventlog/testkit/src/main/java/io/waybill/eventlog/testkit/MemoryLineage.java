package io.waybill.eventlog.testkit;

import io.waybill.eventlog.host.Lineage;
import java.util.Optional;

/** Says which site a host in memory is, and whether it was restored. */
record MemoryLineage(String siteId, Optional<Origin> origin) implements Lineage {
    @Override
    public String formerIncarnation(String site, long number) {
        return siteId;
    }
}
