package io.waybill.intermezzo.cache;

import io.waybill.avro.ChunkRef;
import io.waybill.avro.fs.DirPage;
import io.waybill.avro.fs.LogPage;
import io.waybill.avro.fs.ReadDir;
import io.waybill.avro.fs.ReadLog;
import io.waybill.avro.intermezzo.Batch;
import io.waybill.avro.intermezzo.Grant;
import io.waybill.eventlog.chunks.ChunkSource;
import java.util.List;

/** The requests that a cache can send to a node. Each blocks, and throws if it is refused. */
public interface Upstream extends ChunkSource {
    Grant permit();

    /** Sends a batch, whose chunks the node reads from {@code backfetch}. Returns the log position that covers the batch. */
    long reintegrate(Batch batch, ChunkSource backfetch);

    LogPage getMl(ReadLog range);

    DirPage getDir(ReadDir range);

    /** Fetches chunks with the spec's GetFile. */
    @Override
    List<byte[]> read(List<ChunkRef> chunks);
}
