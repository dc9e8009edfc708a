package io.waybill.eventlog.host;

import java.time.Instant;
import java.util.List;
import java.util.Optional;

/** Which backup a site has come from, and notes that all its nodes agree on. A backup holds none of the notes. */
public interface Lineage {
    /**
     * The restore that made this site.
     *
     * @param former the incarnation that the backup was taken of
     */
    record Origin(String former, Instant backedUp, Instant restored) {}

    Optional<Origin> origin();

    /** Tells this site from every other, and from itself before a wipe or a restore. */
    String incarnation();

    /** Returns the first value that any node has given under that name. It blocks. */
    String settle(String name, String value);

    /** As far as this node has heard. */
    Optional<String> note(String name);

    /** The values of the notes whose names start so, as far as this node has heard. */
    List<String> notes(String prefix);

    /** Hears what other nodes have noted. It blocks. */
    void catchUp();
}
