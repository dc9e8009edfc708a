package io.waybill.hub.live;

import static java.util.Objects.requireNonNull;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import com.github.benmanes.caffeine.cache.Expiry;
import io.waybill.avro.imip.Field;
import io.waybill.avro.imip.ObjectKey;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.base.Timers;
import io.waybill.hub.protocol.ImipPacket;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Keeps responses in memory, up to a size. Keys are indexed by word, so a clean scans only those with its rarest word. */
public final class ObjectCache {
    /** An estimate of the memory that an entry's objects and its index entries take. */
    private static final int OVERHEAD_BYTES = 1024;

    private final Timers timers;
    private final Cache<ObjectKey, CacheEntry> entries;
    private final List<Map<String, Set<ObjectKey>>> index = Stream.<Map<String, Set<ObjectKey>>>generate(HashMap::new)
            .limit(CleanPattern.SLOTS)
            .toList();

    ObjectCache(long maxBytes, Timers timers) {
        long heap = Runtime.getRuntime().maxMemory();
        if (maxBytes > heap / 2) {
            throw Problem.BAD_PARAMETER.exception(
                    "a cache of %d bytes needs a heap of twice that, and this one has %d; lower cache-bytes, or raise -Xmx in WAYBILL_JAVA_OPTS",
                    maxBytes, heap);
        }
        this.timers = timers;
        entries = Caffeine.newBuilder()
                .maximumWeight(maxBytes)
                .weigher((ObjectKey key, CacheEntry cached) ->
                        weight(key, cached.response.fields(), cached.response.body().length))
                .ticker(timers::nanos)
                .expireAfter(Expiry.writing((ObjectKey key, CacheEntry cached) -> cached.usefulFor(timers.now())))
                .evictionListener((key, cached, cause) -> unindex(requireNonNull(key)))
                .executor(Runnable::run)
                .build();
    }

    static int weight(ObjectKey key, List<Field> fields, long bodyBytes) {
        return (int) (OVERHEAD_BYTES
                + bodyBytes
                + 3L * (key.getIdentifier().length() + key.getRequester().length())
                + fields.stream()
                        .mapToLong(field -> 100
                                + field.getName().length()
                                + field.getValue().length())
                        .sum());
    }

    public boolean isWorthKeeping(ImipPacket reply) {
        return new CacheEntry(reply, timers.now()).isUsable(timers.now());
    }

    /** Returns the entry for a key, whether it is fresh or stale. */
    @Nullable
    CacheEntry entry(ObjectKey key) {
        return entries.getIfPresent(key);
    }

    /** Returns the responses that can serve as stale fallbacks, each without its {@code cache_until}. */
    Map<ObjectKey, ImipPacket> staleFallbacks() {
        return entries.asMap().entrySet().stream()
                .filter(entry -> entry.getValue().canServeStale(timers.now()))
                .collect(Collectors.toMap(
                        Map.Entry::getKey,
                        entry -> entry.getValue().forJournal().without("cache_until")));
    }

    public void remove(ObjectKey key) {
        entries.invalidate(key);
        unindex(key);
    }

    /** Returns the cached response if it is fresh, and otherwise null. */
    @Nullable
    ImipPacket get(ObjectKey key) {
        CacheEntry cached = entries.getIfPresent(key);
        return cached != null && cached.isFresh(timers.now()) ? cached.response : null;
    }

    /** Caches a response. A response that is not worth keeping only removes the previous one. */
    public void put(ObjectKey key, ImipPacket response) {
        remove(key);
        CacheEntry entry = new CacheEntry(response, timers.now());
        if (entry.isUsable(timers.now())) {
            List<String> words = CleanPattern.slotsOf(key);
            for (int slot = 0; slot < CleanPattern.SLOTS; slot++) {
                index.get(slot)
                        .computeIfAbsent(words.get(slot), absent -> new HashSet<>(2))
                        .add(key);
            }
            entries.put(key, entry);
        }
    }

    /** Removes the entries that match, and returns how many entries were examined. */
    public int clean(CleanPattern clean) {
        List<ObjectKey> candidates = List.copyOf(IntStream.range(0, CleanPattern.SLOTS)
                .filter(slot -> !clean.slots().get(slot).equals(CleanPattern.ANY))
                .mapToObj(slot -> index.get(slot).getOrDefault(clean.slots().get(slot), Set.of()))
                .min(Comparator.comparingInt(Set::size))
                .orElseGet(() -> entries.asMap().keySet()));
        candidates.stream().filter(clean::matches).forEach(this::remove);
        return candidates.size();
    }

    long count() {
        entries.cleanUp();
        return entries.estimatedSize();
    }

    long bytes() {
        return entries.policy().eviction().orElseThrow().weightedSize().orElseThrow();
    }

    private void unindex(ObjectKey key) {
        List<String> words = CleanPattern.slotsOf(key);
        for (int slot = 0; slot < CleanPattern.SLOTS; slot++) {
            index.get(slot)
                    .computeIfPresent(
                            words.get(slot), (word, keys) -> keys.remove(key) && keys.isEmpty() ? null : keys);
        }
    }
}
