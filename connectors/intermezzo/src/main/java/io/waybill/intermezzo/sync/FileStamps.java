package io.waybill.intermezzo.sync;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.Kind;
import io.waybill.avro.intermezzo.Stamp;
import io.waybill.eventlog.trees.PermissionBits;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.time.Duration;
import java.time.Instant;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/** Reads and compares stamps, the file metadata that shows a change without a read of the content. No link is followed. */
final class FileStamps {
    private static final int TYPE = 0170000;

    private static final long SECOND = 1_000_000_000;

    /** This is longer than a tick of the kernel clock that sets file times. */
    private static final Duration FINE_TICK = Duration.ofMillis(12);

    private static final Duration COARSE_TICK = Duration.ofSeconds(2);

    private FileStamps() {}

    static @Nullable Stamp of(Path file) throws IOException {
        try {
            Map<String, Object> found =
                    Files.readAttributes(file, "unix:ino,mode,size,lastModifiedTime,ctime", NOFOLLOW_LINKS);
            return new Stamp(
                    (Long) found.get("ino"),
                    (Integer) found.get("mode"),
                    (Long) found.get("size"),
                    nanos(found.get("lastModifiedTime")),
                    nanos(found.get("ctime")),
                    null);
        } catch (NoSuchFileException absent) {
            return null;
        }
    }

    /** Returns null for a socket, a pipe or a device. */
    static @Nullable Kind kindOf(Stamp stamp) {
        return switch (stamp.getMode() & TYPE) {
            case 0100000 -> Kind.FILE;
            case 0040000 -> Kind.FOLDER;
            case 0120000 -> Kind.LINK;
            default -> null;
        };
    }

    static int permissions(Stamp stamp) {
        return stamp.getMode() & PermissionBits.ALL;
    }

    static boolean isMountPoint(@Nullable Stamp stamp) {
        return stamp != null && Boolean.TRUE.equals(stamp.getMountPoint());
    }

    /** Returns a stamp that matches no file, so that the next scan rereads the content. Its other attributes stay comparable. */
    static @Nullable Stamp doubted(@Nullable Stamp stamp) {
        return stamp == null
                ? null
                : Stamp.newBuilder(stamp).setChangedNanos(Long.MIN_VALUE).build();
    }

    static boolean isSameFolder(@Nullable Stamp known, @Nullable Stamp found) {
        return known != null && found != null && kindOf(found) == Kind.FOLDER && known.getInode() == found.getInode();
    }

    /** A second write within one tick would leave the stamp as it is, so a file is read only once that tick is over. */
    static void awaitNextTick(Stamp stamp) {
        long tick = (stamp.getChangedNanos() % SECOND == 0 ? COARSE_TICK : FINE_TICK).toNanos();
        for (long age = ageOf(stamp); age < tick && age > -tick; age = ageOf(stamp)) {
            LockSupport.parkNanos(tick - age);
        }
    }

    private static long ageOf(Stamp stamp) {
        return FileTime.from(Instant.now()).to(TimeUnit.NANOSECONDS) - stamp.getChangedNanos();
    }

    private static long nanos(@Nullable Object time) {
        return ((FileTime) requireNonNull(time)).to(TimeUnit.NANOSECONDS);
    }
}
