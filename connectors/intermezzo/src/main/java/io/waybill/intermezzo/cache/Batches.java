package io.waybill.intermezzo.cache;

import io.waybill.avro.fs.Modification;
import io.waybill.avro.fs.Operation;
import io.waybill.eventlog.base.Lists;
import io.waybill.fs.rules.state.Inodes;
import java.util.List;

/** Cuts a list of records into stretches that are done, and recorded, together. */
public final class Batches {
    private Batches() {}

    /** A stretch ends after that many records, or once it has that much new content. */
    public static List<List<Modification>> of(List<Modification> records, int maxRecords, long maxBytes) {
        return Lists.slices(records, maxRecords, maxBytes, Batches::bytesIn);
    }

    public static boolean hasNewContent(Modification record) {
        return Inodes.isFile(record.getAfter())
                && (record.getBefore() == null || record.getOperation() == Operation.CLOSE);
    }

    public static long bytesIn(List<Modification> records) {
        return records.stream().mapToLong(Batches::bytesIn).sum();
    }

    private static long bytesIn(Modification record) {
        return hasNewContent(record) ? record.getAfter().getContent().getSize() : 0;
    }
}
