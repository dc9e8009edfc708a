package io.waybill.intermezzo.sync;

import io.waybill.eventlog.base.Threads;
import io.waybill.intermezzo.cache.CacheObserver;
import io.waybill.intermezzo.cache.ChangeSignal;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.ClosedWatchServiceException;
import java.nio.file.FileSystems;
import java.nio.file.NoSuchFileException;
import java.nio.file.NotDirectoryException;
import java.nio.file.Path;
import java.nio.file.StandardWatchEventKinds;
import java.nio.file.WatchKey;
import java.nio.file.WatchService;
import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * Reports in which folders something has changed, as a hint for the next scan. This is the JDK's watch service, and the
 * scan registers each folder that it enters. The library directory-watcher walks the tree again for that: on 100,000
 * files in 1,000 folders it takes 1.3 s, or 5.9 s with its hashes, against 0.14 s.
 */
final class FolderWatcher implements AutoCloseable {
    private static final Duration QUIET = Duration.ofMillis(15);

    private final @Nullable WatchService service;
    private final CacheObserver observer;
    private final Map<WatchKey, String> paths = new ConcurrentHashMap<>();
    private final Set<String> dirty = ConcurrentHashMap.newKeySet();
    private final AtomicBoolean overflowed = new AtomicBoolean();
    private boolean complete;

    private FolderWatcher(@Nullable WatchService service, CacheObserver observer) {
        this.service = service;
        this.observer = observer;
        complete = service != null;
    }

    static FolderWatcher none(CacheObserver observer) {
        return new FolderWatcher(null, observer);
    }

    static FolderWatcher start(ChangeSignal signal, CacheObserver observer) {
        try {
            WatchService service = FileSystems.getDefault().newWatchService();
            FolderWatcher watcher = new FolderWatcher(service, observer);
            Threads.named("watcher")
                    .newThread(() -> watcher.listen(service, signal))
                    .start();
            return watcher;
        } catch (IOException e) {
            observer.note("Changes are found by scanning alone: " + e.getMessage());
            return none(observer);
        }
    }

    /** Registers a folder. Call it before the folder is read, and again when it has moved. */
    void watch(Path folder, String path) {
        try {
            if (service != null) {
                paths.put(
                        folder.register(
                                service,
                                StandardWatchEventKinds.ENTRY_CREATE,
                                StandardWatchEventKinds.ENTRY_DELETE,
                                StandardWatchEventKinds.ENTRY_MODIFY),
                        path);
            }
        } catch (NoSuchFileException
                | NotDirectoryException
                | AccessDeniedException
                | ClosedWatchServiceException unreadable) {
            // Reading the folder fails in the same way, and reports it.
        } catch (IOException e) {
            if (complete) {
                observer.note("Some changes are found by scanning alone: " + e.getMessage()
                        + "; raise fs.inotify.max_user_watches");
            }
            complete = false;
        }
    }

    boolean isComplete() {
        return complete;
    }

    void markDirty(String path) {
        dirty.add(path);
    }

    /** Returns the changed folders since the last call, or empty if events were lost. */
    Optional<Set<String>> drain() {
        Set<String> taken = new TreeSet<>(dirty);
        taken.forEach(dirty::remove);
        return overflowed.getAndSet(false) ? Optional.empty() : Optional.of(taken);
    }

    @Override
    public void close() throws IOException {
        if (service != null) {
            service.close();
        }
    }

    private void listen(WatchService events, ChangeSignal signal) {
        try {
            while (true) {
                WatchKey key = events.take();
                String path = paths.get(key);
                if (key.pollEvents().stream().anyMatch(event -> event.kind() == StandardWatchEventKinds.OVERFLOW)
                        || (path == null && key.isValid())) {
                    overflowed.set(true);
                }
                if (!key.reset()) {
                    paths.remove(key);
                }
                if (path != null) {
                    dirty.add(path);
                }
                signal.raiseAfter(QUIET);
            }
        } catch (InterruptedException | ClosedWatchServiceException stopped) {
            // The folder has been closed.
        }
    }
}
