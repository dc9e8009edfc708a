package io.waybill.eventlog.host;

import java.time.Instant;
import java.util.Optional;

/** Tells which site this is, by its id, name and secrets, and which backup it was restored from. */
public interface Lineage {
    /** Describes the restore that made this site. */
    record Origin(Instant backedUp, Instant restored) {}

    Optional<Origin> origin();

    /** Returns an id that tells this site from every other, and from itself before a wipe. A restore keeps it. */
    String siteId();

    /** Returns the name that the site has for good, as far as this node knows. */
    Optional<String> name();

    /** Gives the site a name for good unless it has one, and returns the one that it then has. This method blocks. */
    String claimName(String name);

    /**
     * Returns the secret that all the site's nodes share under a name, which is the fresh one if there was none. Secrets are in
     * no event, and leave the site only in its backups. This method blocks.
     */
    String secret(String name, String fresh);

    /** Returns the name under which a site of format 1 or 2 sent the message with that number in its outbox for another site. */
    String formerIncarnation(String site, long number);
}
