package io.waybill.fs.live;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.rules.dav.ResolvedPath;
import java.text.Normalizer;
import java.time.Duration;
import java.util.Comparator;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.function.LongSupplier;
import java.util.stream.Stream;

/** Remembers the last minutes' uploads and lookups on this node, to recognise a DELETE that a client sends by mistake. */
public final class RecentRequests {
    private static final int MAX_CHARS = 4 << 20;

    record Target(String fileset, String principal, String client, String path) {
        Target at(String other) {
            return new Target(fileset, principal, client, other);
        }

        private int weight() {
            return 100 + fileset.length() + principal.length() + client.length() + path.length();
        }
    }

    /** The spelling of the latest lookup of a path, and whether an earlier one differed. Each has its own number. */
    private record Lookup(String spelling, boolean respelled, long number) {}

    private final Cache<Target, UploadTracker> uploads;
    private final Cache<Target, Lookup> lookups;

    /** For each path, the lookup because of which a DELETE has already been refused. */
    private final Cache<Target, Lookup> refusals;

    private final AtomicLong numbers = new AtomicLong();

    public RecentRequests(LongSupplier nanos) {
        // An upload may stall for up to two minutes before it fails.
        uploads = cache(Duration.ofMinutes(3), nanos);
        lookups = cache(Duration.ofMinutes(1), nanos);
        refusals = cache(Duration.ofMinutes(1), nanos);
    }

    static boolean hasOtherSpellings(String path) {
        return ResolvedPath.spellings(path).size() > 1;
    }

    UploadTracker beginUpload(Target target, Consumer<Boolean> notes, LongSupplier nanos) {
        Target key = composed(target);
        UploadTracker upload = new UploadTracker(notes, nanos, renewed -> uploads.put(key, renewed));
        uploads.put(key, upload);
        return upload;
    }

    /** Fails the upload to a path, if any. A DELETE can arrive before the node notices that the upload was cut off. */
    void failUpload(Target target) {
        Optional.ofNullable(uploads.getIfPresent(composed(target))).ifPresent(UploadTracker::fail);
    }

    /** Records a lookup. The target's path is spelt as the fileset stores it, and {@code spelling} as the client asked. */
    void noteLookup(Target target, String spelling) {
        if (hasOtherSpellings(spelling)) {
            lookups.asMap()
                    .merge(
                            target,
                            new Lookup(spelling, false, numbers.incrementAndGet()),
                            (old, now) -> new Lookup(
                                    spelling, old.respelled() || !old.spelling().equals(spelling), now.number()));
        }
    }

    /**
     * Returns whether the client has just found the path, or a folder above it, under two Unicode spellings. The client
     * may then take them for two copies and delete one. Only the first call for a path after such a lookup returns
     * true.
     */
    boolean isTakenForDuplicate(Target target) {
        Lookup latest = Stream.iterate(target.path(), path -> !path.isEmpty(), TreePaths::parentOf)
                .flatMap(path -> Stream.ofNullable(lookups.getIfPresent(target.at(path))))
                .filter(Lookup::respelled)
                .max(Comparator.comparing(Lookup::number))
                .orElse(null);
        return latest != null && !latest.equals(refusals.asMap().put(target, latest));
    }

    private static Target composed(Target target) {
        return target.at(Normalizer.normalize(target.path(), Normalizer.Form.NFC));
    }

    private static <V> Cache<Target, V> cache(Duration expiry, LongSupplier nanos) {
        return Caffeine.newBuilder()
                .ticker(nanos::getAsLong)
                .expireAfterAccess(expiry)
                .executor(Runnable::run)
                .maximumWeight(MAX_CHARS)
                .<Target, V>weigher((target, value) -> target.weight())
                .build();
    }
}
