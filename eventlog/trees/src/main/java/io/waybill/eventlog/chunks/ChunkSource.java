package io.waybill.eventlog.chunks;

import io.waybill.avro.ChunkRef;
import io.waybill.eventlog.line.BandwidthEstimator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Reads chunks from a local or remote store. A call carries a few megabytes at most. */
public interface ChunkSource {
    /** Returns the chunks in the order asked for, checked against their digests. */
    List<byte[]> read(List<ChunkRef> chunks);

    /** Returns what calls have measured of the network line to the source, or null if the source is local. */
    default @Nullable BandwidthEstimator pace() {
        return null;
    }
}
