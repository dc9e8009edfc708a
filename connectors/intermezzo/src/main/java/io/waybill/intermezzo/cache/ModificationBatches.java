package io.waybill.intermezzo.cache;

import io.waybill.avro.fs.Modification;
import io.waybill.avro.fs.Operation;
import io.waybill.eventlog.base.Lists;
import io.waybill.fs.rules.state.Inodes;
import java.util.List;

/** Splits a list of modification records into batches, each of which is carried out and committed together. */
public final class ModificationBatches {
    private ModificationBatches() {}

    /** A batch ends after {@code maxRecords} records, or once it has {@code maxBytes} of new content. */
    public static List<List<Modification>> of(List<Modification> records, int maxRecords, long maxBytes) {
        return Lists.slices(records, maxRecords, maxBytes, ModificationBatches::bytesIn);
    }

    public static boolean hasNewContent(Modification record) {
        return Inodes.isFile(record.getAfter())
                && (record.getBefore() == null || record.getOperation() == Operation.CLOSE);
    }

    public static long bytesIn(List<Modification> records) {
        return records.stream().mapToLong(ModificationBatches::bytesIn).sum();
    }

    private static long bytesIn(Modification record) {
        return hasNewContent(record) ? record.getAfter().getContent().getSize() : 0;
    }
}
