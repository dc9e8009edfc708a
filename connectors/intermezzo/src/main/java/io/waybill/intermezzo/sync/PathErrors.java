package io.waybill.intermezzo.sync;

import static java.util.Objects.requireNonNull;

import io.waybill.eventlog.trees.FileOperations;
import io.waybill.intermezzo.cache.CacheObserver;
import java.io.IOException;
import java.nio.file.FileSystemException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Predicate;

/** Tracks the paths that could not be read or written. Each error is reported once for as long as it lasts. */
final class PathErrors {
    private final CacheObserver observer;
    private final Map<String, String> open = new TreeMap<>();
    private final Map<String, String> cleared = new HashMap<>();
    private final Set<String> skipped = new HashSet<>();

    PathErrors(CacheObserver observer) {
        this.observer = observer;
    }

    void report(String path, IOException failure) {
        report(
                path,
                failure instanceof FileSystemException
                        ? FileOperations.describe(failure)
                        : path + ": " + failure.getMessage());
    }

    void report(String path, String message) {
        if (open.put(path, message) == null && !message.equals(cleared.get(path))) {
            observer.note("Not synced: " + message);
        }
    }

    /** Reports, once, a path that no fileset can hold. That does not count as an error. */
    void skip(String path, String why) {
        if (skipped.add(path)) {
            observer.note("Skipped " + path + ": " + why);
        }
    }

    /** Reports something that has been dealt with. */
    void tell(String message) {
        observer.note(message);
    }

    /** Clears the errors of those paths before they are tried again. */
    void retry(Predicate<String> paths) {
        cleared.clear();
        open.keySet().stream()
                .filter(paths)
                .toList()
                .forEach(path -> cleared.put(path, requireNonNull(open.remove(path))));
    }

    List<String> open() {
        return List.copyOf(open.values());
    }
}
