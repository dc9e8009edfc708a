package io.waybill.eventlog.testkit;

import io.waybill.avro.Blob;
import io.waybill.avro.Tree;
import io.waybill.eventlog.host.Bearer;
import io.waybill.eventlog.host.ChunkRights;
import io.waybill.eventlog.host.ChunkStore;

/** Stands in for a site whose callers may read every chunk. It fails a test that needs more. */
record UnrestrictedSite(ChunkStore chunks) implements ChunkRights {
    @Override
    public ChunkStore limitedTo(Bearer bearer, Runnable... surveys) {
        if (ChunkRights.isLimited(bearer)) {
            throw needsEngine();
        }
        return chunks;
    }

    @Override
    public void requireWithin(ChunkStore limited, Tree tree) {
        throw needsEngine();
    }

    @Override
    public void claim(String service, String name, Tree tree) {
        throw needsEngine();
    }

    @Override
    public void claim(String service, String name, Blob blob) {
        throw needsEngine();
    }

    private static AssertionError needsEngine() {
        return new AssertionError("limited tokens are tested on the engine");
    }
}
