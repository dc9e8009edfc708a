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

/** What a cache can ask of a node. Each request blocks, and throws a refusal. */
public interface Upstream extends ChunkSource {
    Grant permit();

    /** The node backfetches from the supplier while this runs. Returns the place in the fileset's log that covers the batch. */
    long reintegrate(Batch batch, ChunkSource backfetch);

    LogPage getMl(ReadLog range);

    DirPage getDir(ReadDir range);

    /** GetFile. */
    @Override
    List<byte[]> read(List<ChunkRef> chunks);
}
