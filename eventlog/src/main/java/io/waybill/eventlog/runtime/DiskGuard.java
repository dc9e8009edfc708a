package io.waybill.eventlog.runtime;

import io.waybill.avro.Refusal;
import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.FileStore;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import java.util.SplittableRandom;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Stops new writes before the node's disk is full, because neither Kafka nor RocksDB survives a write that fails.
 *
 * <p>Another program can fill the disk at a stroke. So the guard holds a ballast file, and deletes it when space runs
 * short, which lets the writes under way finish.
 */
final class DiskGuard {
    private static final Logger LOG = LoggerFactory.getLogger(DiskGuard.class);
    private static final Problem DISK_FULL = new Problem("DiskFull", RefusalKind.UNAVAILABLE);
    private static final long MAX_RESERVE_BYTES = 256 << 20;
    private static final long MAX_BALLAST_BYTES = 8 << 20;

    private final FileStore disk;
    private final Path ballast;
    private final long reserve;
    private final int ballastBytes;
    private boolean holding;

    /** Watches the disk that the folder is on. */
    DiskGuard(Path folder) {
        ballast = folder.resolve("ballast");
        try {
            disk = Files.getFileStore(folder);
            reserve = Math.min(MAX_RESERVE_BYTES, disk.getTotalSpace() / 8);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        ballastBytes = (int) Math.min(MAX_BALLAST_BYTES, reserve / 2);
        adjustBallast();
    }

    long freeBytes() {
        try {
            return disk.getUsableSpace();
        } catch (IOException e) {
            throw new Fault("cannot measure the free space on " + disk + ": " + e.getMessage(), e);
        }
    }

    /** Empty while there is room. */
    Optional<Refusal> objection() {
        long free = freeBytes();
        return free >= reserve
                ? Optional.empty()
                : Optional.of(DISK_FULL.refusal(
                        "the node's disk is full: %d MiB are free on %s, and it takes writes from %d MiB on; free some space, or prune",
                        free >> 20, disk, reserve >> 20));
    }

    void requireRoom() {
        objection().ifPresent(refusal -> {
            throw new RefusedException(refusal);
        });
    }

    /** Call it often. The ballast goes well below the reserve, so that its space does not reopen the node for writes. */
    synchronized void adjustBallast() {
        try {
            long free = disk.getUsableSpace();
            if (holding && free < reserve - ballastBytes) {
                LOG.warn("The disk is full, with {} bytes free; writes are refused until there is room", free);
                Files.deleteIfExists(ballast);
                holding = false;
            } else if (!holding && free > reserve + 2L * ballastBytes) {
                holding = true;
                // Random, because a file system may keep zeros in no space at all.
                byte[] filling = new byte[ballastBytes];
                new SplittableRandom().nextBytes(filling);
                Files.write(ballast, filling);
            }
        } catch (IOException e) {
            LOG.warn("Cannot adjust {}: {}", ballast, e.toString());
        }
    }
}
