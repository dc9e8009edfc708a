package io.waybill.eventlog.engine.history;

import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.engine.kafka.KafkaLog;
import java.nio.file.Path;
import java.time.Duration;
import java.util.function.Consumer;
import java.util.function.LongSupplier;

/**
 * Paces a prune by the free space on a disk. Kafka gives space back some seconds after a deletion, and neither it nor
 * RocksDB survives a write that fails, so a prune that ran ahead would crash the node that it is meant to help.
 */
final class DiskSpaceThrottle {
    static final Problem NO_ROOM = new Problem("NoRoomToPrune", RefusalKind.CONFLICT);

    /** This much stays free for the node's own writes, and for those that a store has yet to flush. */
    private static final long MARGIN_BYTES = 24 << 20;

    /** This much stays free if the disk has it, since Kafka may compact a segment at any moment and frees the old one late. */
    private static final long WIDE_MARGIN_BYTES = 128 << 20;

    /** A prune needs this much for itself, since it must copy a whole segment before Kafka frees one. */
    private static final long WORKING_BYTES = 96 << 20;

    private static final long MAX_STEP_BYTES = 16 << 20;
    private static final Duration POLL_INTERVAL = Duration.ofMillis(500);
    private static final int MAX_PAUSES = 60;

    private final String place;
    private final LongSupplier freeBytes;
    private final Consumer<Duration> pause;
    private long margin = MARGIN_BYTES;
    private long allowance;

    DiskSpaceThrottle(String place, LongSupplier freeBytes, Consumer<Duration> pause) {
        this.place = place;
        this.freeBytes = freeBytes;
        this.pause = pause;
    }

    static DiskSpaceThrottle ofFolder(Path folder) {
        return new DiskSpaceThrottle(folder.toString(), folder.toFile()::getUsableSpace, DiskSpaceThrottle::sleep);
    }

    static DiskSpaceThrottle ofBrokers(KafkaLog log) {
        return new DiskSpaceThrottle("Kafka's disk", log::freeBytes, DiskSpaceThrottle::sleep);
    }

    private static void sleep(Duration time) {
        Futures.await(Futures.delay(time));
    }

    /**
     * Returns when so many bytes may be written, or refuses with {@link #NO_ROOM} if no room has come for a while.
     *
     * @param settle finishes the writes so far, and deletes what they have replaced, before the disk is measured
     */
    void take(long bytes, Runnable settle) {
        for (int pauses = 0; allowance < bytes; pauses++) {
            if (pauses == 0) {
                settle.run();
            } else if (pauses <= MAX_PAUSES) {
                pause.accept(POLL_INTERVAL);
            } else {
                throw NO_ROOM.exception(
                        "%s has %d MiB free, too little to go on; what was freed stays free. Discard or delete more, or make room there",
                        place, freeBytes.getAsLong() >> 20);
            }
            long free = freeBytes.getAsLong();
            margin = Math.max(margin, Math.min(free - WORKING_BYTES, WIDE_MARGIN_BYTES));
            allowance = Math.min((free - margin) / 2, MAX_STEP_BYTES);
        }
        allowance -= bytes;
    }
}
