package io.waybill.ops.lab.rig;

import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.ops.process.ChildProcess;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Optional;

/** Shifts the wall clock of one child process with libfaketime. The process's monotonic clock is not changed. */
public final class ShiftedProcessClock {
    /** The library caches the offset for this long. Otherwise it would read the file at every clock call. */
    private static final Duration CACHED = Duration.ofSeconds(1);

    private final Path file;

    /** Takes effect when the process next starts. Creates the file, from which the library reads the offset. */
    public ShiftedProcessClock(Path file, ChildProcess process) throws IOException {
        this.file = file;
        write(Duration.ZERO);
        process.with(
                        "LD_PRELOAD",
                        library()
                                .orElseThrow(() -> new IOException("libfaketime is not installed"))
                                .toString())
                .with("FAKETIME_TIMESTAMP_FILE", file.toString())
                .with("FAKETIME_CACHE_DURATION", String.valueOf(CACHED.toSeconds()))
                .with("FAKETIME_DONT_FAKE_MONOTONIC", "1")
                // With libfaketime's monotonic fix, a JVM's timed waits return at once, and it spins.
                .with("FAKETIME_FORCE_MONOTONIC_FIX", "0")
                // A real jump leaves the times of files as they are.
                .with("NO_FAKE_STAT", "1")
                .afterEachRun(ShiftedProcessClock::removeSharedMemory);
    }

    public static Optional<String> missingPrerequisite() {
        return library().isPresent() ? Optional.empty() : Optional.of("libfaketime, from the package faketime");
    }

    private static Optional<Path> library() {
        List<Path> folders =
                new ArrayList<>(List.of(Path.of("/usr/local/lib"), Path.of("/usr/lib64"), Path.of("/usr/lib")));
        try {
            folders.addAll(FileOperations.children(Path.of("/usr/lib")));
        } catch (IOException absent) {
            return Optional.empty();
        }
        return folders.stream()
                .map(folder -> folder.resolve("faketime/libfaketimeMT.so.1"))
                .filter(Files::isRegularFile)
                .findFirst();
    }

    /** Removes the shared memory that the library leaves behind when its process is killed. */
    private static void removeSharedMemory(long pid) {
        for (String name : List.of("faketime_shm_", "sem.faketime_sem_")) {
            Path.of("/dev/shm", name + pid).toFile().delete();
        }
    }

    /** Sets the clock ahead by the offset, or back if that is negative, and waits until the process sees the change. */
    public void setOffset(Duration offset) throws IOException {
        write(offset);
        // The library counts the age of what it read in whole seconds.
        Futures.await(Futures.delay(CACHED.plusSeconds(1)));
    }

    private void write(Duration offset) throws IOException {
        Path fresh = Files.writeString(
                file.resolveSibling(file.getFileName() + ".new"),
                String.format(Locale.ROOT, "%+d\n", offset.toSeconds()));
        Files.move(fresh, file, StandardCopyOption.ATOMIC_MOVE);
    }
}
