package io.waybill.eventlog.testkit;

import io.waybill.avro.Blob;
import io.waybill.avro.Tree;
import io.waybill.eventlog.host.Bearer;
import io.waybill.eventlog.host.ChunkRights;
import io.waybill.eventlog.host.ChunkStore;
import io.waybill.eventlog.host.Lineage;
import java.util.List;
import java.util.Optional;

/** Stands in for a site that was never restored and whose callers may read every chunk. It fails a test that needs more. */
record UnrestrictedSite(ChunkStore chunks) implements ChunkRights, Lineage {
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

    @Override
    public Optional<Origin> origin() {
        return Optional.empty();
    }

    @Override
    public String incarnation() {
        return "first";
    }

    @Override
    public String proposeNote(String name, String value) {
        throw needsEngine();
    }

    @Override
    public Optional<String> findNote(String name) {
        return Optional.empty();
    }

    @Override
    public List<String> notes(String prefix) {
        return List.of();
    }

    @Override
    public void catchUp() {}

    private static AssertionError needsEngine() {
        return new AssertionError("limited tokens and restores are tested on the engine");
    }
}
