package io.waybill.eventlog.engine.site;

import io.waybill.avro.Refusal;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.host.Warning;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.FileStore;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Stops new writes before the node's disk is full, because neither Kafka nor RocksDB survives a write that fails.
 *
 * <p>Another program can fill the disk at a stroke. So the guard holds a ballast file, and deletes it when space runs
 * short, which lets the writes in flight finish.
 */
public final class DiskGuard {
    private static final Logger LOG = LoggerFactory.getLogger(DiskGuard.class);
    private static final long MAX_RESERVE_BYTES = 256 << 20;
    private static final long MAX_BALLAST_BYTES = 8 << 20;
    private static final long LAST_BYTES = 256 * 1024;

    private final FileStore disk;
    private final Path ballast;
    private final long reserve;
    private final int ballastBytes;
    private final DiskForecast forecast;
    private final long startedAt = System.nanoTime();
    private boolean holding;

    public DiskGuard(Path folder) {
        ballast = folder.resolve("ballast");
        try {
            disk = Files.getFileStore(folder);
            // Compaction writes a segment anew before it deletes the old one, and on a small disk that may be all the
            // data.
            reserve = Math.min(MAX_RESERVE_BYTES, disk.getTotalSpace() / 2);
            forecast = new DiskForecast(disk.getTotalSpace() - reserve);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        ballastBytes = (int) Math.min(MAX_BALLAST_BYTES, reserve / 2);
    }

    public long freeBytes() {
        try {
            return disk.getUsableSpace();
        } catch (IOException e) {
            throw new Fault("cannot measure the free space on " + disk + ": " + e.getMessage(), e);
        }
    }

    /** Returns the refusal for a full disk, or empty while it has free space. */
    public Optional<Refusal> objection() {
        long free = freeBytes();
        return free >= reserve
                ? Optional.empty()
                : Optional.of(Problem.DISK_FULL.refusal(
                        "the node's disk is full: %d MiB are free on %s, and it takes writes from %d MiB on; delete or discard what is not needed, and then prune",
                        free >> 20, disk, reserve >> 20));
    }

    /** Returns the refusal for a full disk, unless the commands may use the part of the reserve that is left. */
    public Optional<Refusal> objection(Supplier<Rulebook.Room> needed) {
        return objection()
                .filter(full -> freeBytes()
                        < switch (needed.get()) {
                            case FREE_SPACE -> Long.MAX_VALUE;
                            case RESERVE -> reserve / 2;
                            case END_OF_RESERVE -> reserve / 8;
                        });
    }

    /** Returns the days until the disk is full, which are infinite unless it is filling steadily. */
    public double daysLeft() {
        return forecast.timeLeft().map(left -> left.toSeconds() / 86_400.0).orElse(Double.POSITIVE_INFINITY);
    }

    public List<Warning> warnings() {
        return objection()
                .map(full -> new Warning(
                        "disk", full.getError(), full.getMessage(), "writes are taken again as soon as there is room"))
                .or(() -> forecast.review(freeBytes() - reserve, Duration.ofNanos(System.nanoTime() - startedAt)))
                .stream()
                .toList();
    }

    public void requireFreeSpace() {
        objection().ifPresent(refusal -> {
            throw new RefusedException(refusal);
        });
    }

    /** Checks the disk from now on, and more often while space is short. */
    public void watch(ScheduledExecutorService timer) {
        adjustBallast();
        timer.schedule(() -> watch(timer), holding && objection().isPresent() ? 10 : 200, TimeUnit.MILLISECONDS);
    }

    /** The ballast goes only at the very end, or the program that fills the disk would take its space too. */
    private void adjustBallast() {
        try {
            long free = disk.getUsableSpace();
            if (holding && free < LAST_BYTES) {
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
