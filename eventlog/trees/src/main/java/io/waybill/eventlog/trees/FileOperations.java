package io.waybill.eventlog.trees;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import io.waybill.eventlog.base.Lists;
import io.waybill.eventlog.base.Threads;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.channels.FileChannel;
import java.nio.channels.OverlappingFileLockException;
import java.nio.file.AccessDeniedException;
import java.nio.file.DirectoryNotEmptyException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.NotDirectoryException;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.FileAttribute;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.PosixFilePermission;
import java.util.List;
import java.util.concurrent.CompletionException;
import java.util.concurrent.CompletionService;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorCompletionService;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Provides the few file operations that {@link Files} lacks. None of them follows a symbolic link. */
public final class FileOperations {

    /** Flushes that overlap share the file system's journal commits. */
    private static final int FLUSHERS = 32;

    /** A file system may refuse a write while it reports some blocks as free. */
    private static final int FULL_BYTES = 1 << 20;

    interface Work<T> {
        void on(List<T> items) throws IOException;
    }

    private FileOperations() {}

    /** Returns a file's attributes, or null if there is no such file. */
    public static @Nullable PosixFileAttributes attributes(Path file) throws IOException {
        try {
            return Files.readAttributes(file, PosixFileAttributes.class, NOFOLLOW_LINKS);
        } catch (NoSuchFileException absent) {
            return null;
        }
    }

    public static boolean isExecutable(PosixFileAttributes file) {
        return file.isRegularFile() && file.permissions().contains(PosixFilePermission.OWNER_EXECUTE);
    }

    public static String targetOf(Path link) throws IOException {
        String target = Files.readSymbolicLink(link).toString();
        if (target.indexOf('\uFFFD') >= 0) {
            throw new FileSystemException(link.toString(), null, "its target is not UTF-8");
        }
        return target;
    }

    /** Java drops a target's doubled and trailing slashes, so {@code ln} makes the links that have any. */
    public static void link(Path place, String target) throws IOException {
        if (Path.of(target).toString().equals(target)) {
            Files.createSymbolicLink(place, Path.of(target));
            return;
        }
        if (attributes(place) != null) {
            throw new FileAlreadyExistsException(place.toString());
        }
        Process ln = new ProcessBuilder("ln", "-s", "--", target, place.toString())
                .redirectErrorStream(true)
                .start();
        String output = new String(ln.getInputStream().readAllBytes(), UTF_8).strip();
        if (ln.onExit().join().exitValue() != 0) {
            throw new FileSystemException(place.toString(), null, output);
        }
    }

    /** Lists a folder in sorted order. The list is empty if there is no such folder. */
    public static List<Path> children(Path folder) throws IOException {
        try (Stream<Path> children = Files.list(folder)) {
            return children.sorted().toList();
        } catch (NoSuchFileException absent) {
            return List.of();
        }
    }

    public static void flush(List<Path> paths) throws IOException {
        inParallel(paths, FLUSHERS, some -> {
            for (Path path : some) {
                try (FileChannel channel = FileChannel.open(path, StandardOpenOption.READ, NOFOLLOW_LINKS)) {
                    channel.force(true);
                }
            }
        });
    }

    /** Splits the items among up to that many threads. A failure or an interrupt stops all threads before it is thrown. */
    static <T> void inParallel(List<T> items, int threads, Work<T> work) throws IOException {
        List<List<T>> slices = Lists.slices(items, items.size() / threads + 1);
        ExecutorService pool = Executors.newCachedThreadPool(Threads.named("files"));
        CompletionService<Boolean> ends = new ExecutorCompletionService<>(pool);
        try {
            slices.forEach(some -> ends.submit(() -> {
                work.on(some);
                return true;
            }));
            for (int left = slices.size(); left > 0; left--) {
                ends.take().get();
            }
        } catch (ExecutionException e) {
            if (e.getCause() instanceof IOException failure) {
                throw failure;
            }
            throw e.getCause() instanceof RuntimeException failure ? failure : new CompletionException(e.getCause());
        } catch (InterruptedException e) {
            Threads.stop(pool);
            Thread.currentThread().interrupt();
            throw new InterruptedIOException("interrupted while writing files");
        } finally {
            Threads.stop(pool);
        }
    }

    /** Replaces a small file in one durable step. The new file is created with the given attributes. */
    public static void replace(Path file, byte[] content, FileAttribute<?>... attributes) throws IOException {
        Path temporary = file.resolveSibling(file.getFileName() + ".new");
        Files.deleteIfExists(temporary);
        Files.write(
                Files.createFile(temporary, attributes), content, StandardOpenOption.WRITE, StandardOpenOption.SYNC);
        Files.move(temporary, file, StandardCopyOption.ATOMIC_MOVE);
        flush(List.of(file.toAbsolutePath().resolveSibling("")));
    }

    /** Deletes a file, or a folder with all in it, if it exists. */
    public static void delete(Path top) throws IOException {
        if (Files.isDirectory(top, NOFOLLOW_LINKS)) {
            for (Path child : children(top)) {
                delete(child);
            }
        }
        Files.deleteIfExists(top);
    }

    /**
     * Locks a folder of Waybill's own until the result is closed. A new folder, or one of the {@code earlier} formats,
     * is stamped with {@code format}. Any other format is refused.
     */
    public static FileChannel claim(Path folder, String kind, String format, String... earlier) throws IOException {
        FileChannel channel =
                FileChannel.open(folder.resolve("lock"), StandardOpenOption.CREATE, StandardOpenOption.WRITE);
        try {
            if (channel.tryLock() == null) {
                throw new OverlappingFileLockException();
            }
            Path stamp = folder.resolve("format");
            String wanted = kind + " " + format;
            String found = Files.exists(stamp) ? stampIn(stamp) : null;
            if (found == null || Stream.of(earlier).map(old -> kind + " " + old).anyMatch(found::equals)) {
                replace(stamp, (wanted + "\n").getBytes(UTF_8));
                found = wanted;
            }
            if (!found.equals(wanted)) {
                throw new FileSystemException(
                        folder.toString(),
                        null,
                        "it has the format \"%s\", and this needs \"%s\"; choose another folder, or upgrade"
                                .formatted(found, wanted));
            }
            return channel;
        } catch (OverlappingFileLockException alreadyLocked) {
            channel.close();
            throw new FileSystemException(folder.toString(), null, "another Waybill is using it; stop that first");
        } catch (IOException e) {
            channel.close();
            throw e;
        }
    }

    /** A stamp is one line, with a kind of folder and a number. */
    private static String stampIn(Path file) throws IOException {
        String text = new String(Files.readAllBytes(file), UTF_8).strip();
        if (!text.matches("(folder|mount|replica) [1-9]\\d*")) {
            throw new FileSystemException(
                    file.toString(), null, "it is damaged; delete this one file, and it is written again");
        }
        return text;
    }

    /** Whether a write may have failed on a full disk. The JDK says so only in the C library's text, which is localised. */
    public static boolean isFull(Path folder) throws IOException {
        return Files.getFileStore(folder).getUsableSpace() < FULL_BYTES;
    }

    /** Whether another process has locked the folder with {@link #claim}. */
    public static boolean isClaimed(Path folder) throws IOException {
        try (FileChannel channel = FileChannel.open(folder.resolve("lock"))) {
            return channel.tryLock(0, Long.MAX_VALUE, true) == null;
        }
    }

    /** Describes a failure with its reason, since the JDK's message for the commonest failures is just the path. */
    public static String describe(IOException failure) {
        String reason = failure instanceof AccessDeniedException
                ? "permission denied"
                : failure instanceof NoSuchFileException
                        ? "no such file or folder"
                        : failure instanceof FileAlreadyExistsException
                                ? "it exists already"
                                : failure instanceof DirectoryNotEmptyException
                                        ? "the folder is not empty"
                                        : failure instanceof NotDirectoryException ? "it is not a folder" : null;
        return failure.getMessage() + (reason == null ? "" : ": " + reason);
    }
}
