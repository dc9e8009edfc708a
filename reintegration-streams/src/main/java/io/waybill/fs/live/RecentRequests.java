package io.waybill.fs.live;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.rules.dav.Place;
import java.text.Normalizer;
import java.time.Duration;
import java.util.Comparator;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.function.LongSupplier;
import java.util.stream.Stream;

/** What the programs that use this node have done in the last minutes, as far as it shows that a DELETE is a mistake. */
public final class RecentRequests {
    private static final int MAX_CHARS = 4 << 20;

    /** A path, as one program of one principal uses it. */
    record Target(String fileset, String principal, String client, String path) {
        Target at(String other) {
            return new Target(fileset, principal, client, other);
        }

        private int weight() {
            return 100 + fileset.length() + principal.length() + client.length() + path.length();
        }
    }

    /** The spelling of the latest look at a path. Each look has its own number. */
    private record Look(String spelling, boolean respelled, long number) {}

    private final Cache<Target, Upload> uploads;
    private final Cache<Target, Look> looks;

    /** The look after which a DELETE has been refused. */
    private final Cache<Target, Look> refusals;

    private final AtomicLong numbers = new AtomicLong();

    public RecentRequests(LongSupplier nanos) {
        // An upload may stall for up to two minutes before it fails.
        uploads = cache(Duration.ofMinutes(3), nanos);
        looks = cache(Duration.ofMinutes(1), nanos);
        refusals = cache(Duration.ofMinutes(1), nanos);
    }

    static boolean hasOtherSpellings(String path) {
        return Place.spellings(path).size() > 1;
    }

    Upload beginUpload(Target target, Consumer<Boolean> notes, LongSupplier nanos) {
        Target key = composed(target);
        Upload upload = new Upload(notes, nanos, going -> uploads.put(key, going));
        uploads.put(key, upload);
        return upload;
    }

    /** A DELETE can come before the node has noticed that the upload's connection was cut. */
    void failUpload(Target target) {
        Optional.ofNullable(uploads.getIfPresent(composed(target))).ifPresent(Upload::fail);
    }

    /** The target has the fileset's own spelling. */
    void noteLook(Target target, String spelling) {
        if (hasOtherSpellings(spelling)) {
            looks.asMap()
                    .merge(
                            target,
                            new Look(spelling, false, numbers.incrementAndGet()),
                            (old, now) -> new Look(
                                    spelling, old.respelled() || !old.spelling().equals(spelling), now.number()));
        }
    }

    /**
     * Whether the program has just found the path, or a folder above it, under two spellings. It may then take them for
     * two copies, and delete one. After each such look, only the first call for a path says so.
     */
    boolean isTakenForDuplicate(Target target) {
        Look latest = Stream.iterate(target.path(), path -> !path.isEmpty(), TreePaths::parentOf)
                .flatMap(path -> Stream.ofNullable(looks.getIfPresent(target.at(path))))
                .filter(Look::respelled)
                .max(Comparator.comparing(Look::number))
                .orElse(null);
        return latest != null && !latest.equals(refusals.asMap().put(target, latest));
    }

    private static Target composed(Target target) {
        return target.at(Normalizer.normalize(target.path(), Normalizer.Form.NFC));
    }

    private static <V> Cache<Target, V> cache(Duration term, LongSupplier nanos) {
        return Caffeine.newBuilder()
                .ticker(nanos::getAsLong)
                .expireAfterAccess(term)
                .executor(Runnable::run)
                .maximumWeight(MAX_CHARS)
                .<Target, V>weigher((target, value) -> target.weight())
                .build();
    }
}
