package io.waybill.eventlog.trees;

import io.waybill.avro.ChunkRef;
import java.util.List;

/** Somewhere that chunks can be read from. A call carries a few megabytes at most. */
public interface ChunkSource {
    /** In the order asked for, and checked against their digests. */
    List<byte[]> read(List<ChunkRef> chunks);
}
