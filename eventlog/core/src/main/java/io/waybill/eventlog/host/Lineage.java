package io.waybill.eventlog.host;

import java.time.Instant;
import java.util.List;
import java.util.Optional;

/** Tells which backup a site was restored from, and keeps notes that all its nodes agree on. Backups omit the notes. */
public interface Lineage {
    /** Describes the restore that made this site. The backup was taken of the incarnation {@code former}. */
    record Origin(String former, Instant backedUp, Instant restored) {}

    Optional<Origin> origin();

    /** Returns an id that tells this site from every other, and from itself before a wipe or a restore. */
    String incarnation();

    /** Proposes a value for a note, and returns the first value that any node has given it. The call blocks. */
    String proposeNote(String name, String value);

    /** Returns a note, as far as this node has read them. */
    Optional<String> findNote(String name);

    /** Returns the values of the notes whose names have the prefix, as far as this node has read them. */
    List<String> notes(String prefix);

    /** Reads the notes that other nodes have written, and blocks. */
    void catchUp();
}
