package io.waybill.eventlog.sites;

import io.waybill.avro.site.LaneId;
import io.waybill.eventlog.RefusedException;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;

/**
 * Carries out items whose effect may be repeated, such as versions of packages. The stream keeps their marks and moves one after
 * the effect, so an item comes again after a crash in between. No method blocks.
 */
public interface RepeatableEffect<T extends SpecificRecord> {
    /** Checks an item before its chunks are fetched. A {@link RefusedException} keeps the item at its sender. */
    default void check(LaneId lane, T item) {}

    /** Completes with a refusal, which keeps the item at its sender, or with any other answer. */
    CompletableFuture<SpecificRecord> apply(String site, T item);
}
