package io.waybill.eventlog.chunks;

import io.waybill.avro.ChunkRef;
import io.waybill.eventlog.line.Pace;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Somewhere that chunks can be read from. A call carries a few megabytes at most. */
public interface ChunkSource {
    /** In the order asked for, and checked against their digests. */
    List<byte[]> read(List<ChunkRef> chunks);

    /** What calls have measured of the line to it. Null if there is none. */
    default @Nullable Pace pace() {
        return null;
    }
}
