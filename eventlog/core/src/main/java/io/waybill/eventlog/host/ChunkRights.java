package io.waybill.eventlog.host;

import io.waybill.avro.Blob;
import io.waybill.avro.Tree;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Need;
import java.util.stream.Stream;

/**
 * Which chunks a caller may read or name. A digest alone gives no right: the chunk must be part of something that the
 * caller may read, or the caller must have shown its bytes. Any other chunk is missing, as far as that caller can tell.
 * Every method blocks.
 */
public interface ChunkRights {
    static boolean isLimited(Bearer bearer) {
        return !Stream.of("spool", "pkg", "imip", "cluster", "fs")
                .allMatch(service -> bearer.may(Need.everywhere(Right.READ, service)));
    }

    /** The store as the bearer sees it. The surveys make claims, and are run in turn until the chunks in question are covered. */
    ChunkStore limitedTo(Bearer bearer, Runnable... surveys);

    /** Refuses a tree that names a chunk which that store lacks. Otherwise naming a chunk would be a way to read it. */
    void requireWithin(ChunkStore limited, Tree tree);

    /** Notes that a name of a service holds a tree. */
    void claim(String service, String name, Tree tree);

    /** Notes that a name of a service holds a blob. */
    void claim(String service, String name, Blob blob);
}
