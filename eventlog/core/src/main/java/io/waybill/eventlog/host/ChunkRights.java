package io.waybill.eventlog.host;

import io.waybill.avro.Blob;
import io.waybill.avro.Tree;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.RightsHolder;
import java.util.stream.Stream;

/**
 * Decides which chunks a caller may read or name. A digest alone gives no right: the chunk must be part of something
 * that the caller may read, or the caller must have stored its bytes. Any other chunk appears to that caller as
 * missing. Every method blocks.
 */
public interface ChunkRights {
    static boolean isLimited(RightsHolder holder) {
        return !Stream.of("spool", "pkg", "imip", "cluster", "fs")
                .allMatch(service -> holder.may(RequiredRight.everywhere(Right.READ, service)));
    }

    /** Returns the store as the holder sees it. The surveys claim chunks, and run in turn until the wanted ones are claimed. */
    ChunkStore limitedTo(RightsHolder holder, Runnable... surveys);

    /** Refuses a tree that names a chunk which the limited store lacks. Otherwise naming a chunk would be a way to read it. */
    void requireWithin(ChunkStore limited, Tree tree);

    /** Records that a name of a service holds a tree, so that readers of that name may read its chunks. */
    void claim(String service, String name, Tree tree);

    /** Records that a name of a service holds a blob, so that readers of that name may read its chunks. */
    void claim(String service, String name, Blob blob);
}
