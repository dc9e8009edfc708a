package io.waybill.eventlog.host;

import java.time.Instant;
import java.util.Optional;

/** Tells which site this is, and which backup it was restored from. */
public interface Lineage {
    /** Describes the restore that made this site. */
    record Origin(Instant backedUp, Instant restored) {}

    Optional<Origin> origin();

    /** Returns an id that tells this site from every other, and from itself before a wipe. A restore keeps it. */
    String siteId();

    /** Returns the name under which a site of format 1 or 2 sent the message with that number in its outbox for another site. */
    String formerIncarnation(String site, long number);
}
