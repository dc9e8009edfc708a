package io.waybill.hub.live;

import static java.util.Objects.requireNonNull;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import com.github.benmanes.caffeine.cache.Expiry;
import io.waybill.avro.imip.Field;
import io.waybill.avro.imip.ObjectKey;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.base.Timers;
import io.waybill.hub.protocol.Packet;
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

/** Responses in memory, within a size. An index on each word lets a clean look only at entries that share its rarest. */
public final class ObjectCache {
    /** About what an entry's objects and its places in the index take. */
    private static final int OVERHEAD_BYTES = 1024;

    private final Timers timers;
    private final Cache<ObjectKey, CacheEntry> entries;
    private final List<Map<String, Set<ObjectKey>>> index = Stream.<Map<String, Set<ObjectKey>>>generate(HashMap::new)
            .limit(Clean.SLOTS)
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

    public boolean isWorthKeeping(Packet reply) {
        return new CacheEntry(reply, timers.now()).isOfUse(timers.now());
    }

    /** Fresh or not. */
    @Nullable
    CacheEntry entry(ObjectKey key) {
        return entries.getIfPresent(key);
    }

    /** Those that can stand in, each with its freshness taken away. */
    Map<ObjectKey, Packet> standIns() {
        return entries.asMap().entrySet().stream()
                .filter(entry -> entry.getValue().canStandIn(timers.now()))
                .collect(Collectors.toMap(
                        Map.Entry::getKey,
                        entry -> entry.getValue().forJournal().without("cache_until")));
    }

    /** Takes away what is there, for a response that cannot be kept after all. */
    public void remove(ObjectKey key) {
        entries.invalidate(key);
        unindex(key);
    }

    /** Null unless it is fresh. */
    @Nullable
    Packet get(ObjectKey key) {
        CacheEntry cached = entries.getIfPresent(key);
        return cached != null && cached.isFresh(timers.now()) ? cached.response : null;
    }

    /** A response that is not worth keeping only takes away the one before it. */
    public void put(ObjectKey key, Packet response) {
        remove(key);
        CacheEntry entry = new CacheEntry(response, timers.now());
        if (entry.isOfUse(timers.now())) {
            List<String> words = Clean.slotsOf(key);
            for (int slot = 0; slot < Clean.SLOTS; slot++) {
                index.get(slot)
                        .computeIfAbsent(words.get(slot), absent -> new HashSet<>(2))
                        .add(key);
            }
            entries.put(key, entry);
        }
    }

    /** Returns how many entries it looked at. */
    public int clean(Clean clean) {
        List<ObjectKey> candidates = List.copyOf(IntStream.range(0, Clean.SLOTS)
                .filter(slot -> !clean.slots().get(slot).equals(Clean.ANY))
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
        List<String> words = Clean.slotsOf(key);
        for (int slot = 0; slot < Clean.SLOTS; slot++) {
            index.get(slot)
                    .computeIfPresent(
                            words.get(slot), (word, keys) -> keys.remove(key) && keys.isEmpty() ? null : keys);
        }
    }
}
