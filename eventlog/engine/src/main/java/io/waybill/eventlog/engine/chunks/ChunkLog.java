package io.waybill.eventlog.engine.chunks;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.CompletableFuture.completedFuture;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import io.waybill.avro.Chunk;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.Sha256;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.chunks.Chunker;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.engine.kafka.KafkaLog;
import io.waybill.eventlog.engine.kafka.SharedTopics;
import io.waybill.eventlog.host.ChunkStore;
import io.waybill.schemas.MalformedException;
import io.waybill.schemas.SchemaRegistry;
import io.waybill.schemas.TopicCodec;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.utils.Bytes;
import org.jspecify.annotations.Nullable;

/**
 * Stores chunks in a topic, with a local index from digest to offset and size.
 *
 * <p>The index is brought up to date only when it lacks something, so it needs no thread. The topic has one partition,
 * which keeps a body's chunks next to each other: the fetch for one chunk brings the following ones into the cache.
 *
 * <p>When a caller is told that a chunk is there, {@link ChunkPins} keeps a concurrent prune from freeing it.
 */
public final class ChunkLog implements ChunkStore, AutoCloseable {
    private static final String TOPIC = SharedTopics.CHUNKS;
    public static final TopicPartition PARTITION = new TopicPartition(TOPIC, 0);

    @SuppressWarnings("ArrayRecordComponent")
    private record Copy(long offset, byte[] value) {}

    private record OffsetRange(long from, long to) {
        OffsetRange and(long offset) {
            return new OffsetRange(offset == to ? from : offset, offset + 1);
        }

        boolean has(long offset) {
            return from <= offset && offset < to;
        }
    }

    public final ChunkIndex index;
    public final ChunkPins pins;

    private final KafkaLog log;
    private final TopicCodec codec;
    private final Executor executor;
    private final Runnable requireRoom;
    private final KafkaConsumer<byte[], byte[]> reader;
    private final Map<ChunkRef, CompletableFuture<ChunkRef>> writing = new ConcurrentHashMap<>();
    private volatile long forgottenBelow;
    /** Holds the latest unbroken range of offsets that this process has written, each after hashing the chunk. */
    private final AtomicReference<OffsetRange> hashed = new AtomicReference<>(new OffsetRange(0, 0));

    private final Cache<Bytes, Copy> fetched = Caffeine.newBuilder()
            .maximumWeight(16 << 20)
            .weigher((Bytes digest, Copy copy) -> copy.value().length)
            .executor(Runnable::run)
            .build();

    public ChunkLog(
            KafkaLog log,
            SchemaRegistry registry,
            PruneHorizons horizons,
            Path indexFolder,
            Executor executor,
            Runnable requireRoom) {
        this.log = log;
        this.executor = executor;
        this.requireRoom = requireRoom;
        codec = new TopicCodec(registry, TOPIC, Chunk.getClassSchema());
        pins = new ChunkPins(log, registry, horizons, executor);
        index = new ChunkIndex(indexFolder);
        reader = log.newReader(PARTITION);
    }

    @Override
    public CompletableFuture<List<ChunkRef>> put(ByteBuffer body) {
        return CompletableFuture.supplyAsync(() -> cutAndSend(body), executor).thenCompose(Futures::all);
    }

    @Override
    public CompletableFuture<ChunkRef> putChunk(byte[] chunk) {
        requireRoom.run();
        return putEvenIfFull(chunk);
    }

    @Override
    public CompletableFuture<ChunkRef> putWithRef(ChunkRef ref, byte[] chunk) {
        requireRoom.run();
        return store(ref, () -> Chunks.pack(chunk));
    }

    /** Stores a chunk even on a full disk, because a prune must store its baselines before it can free space. */
    public CompletableFuture<ChunkRef> putEvenIfFull(byte[] chunk) {
        return store(Chunks.refOf(chunk), () -> Chunks.pack(chunk));
    }

    @Override
    public CompletableFuture<ChunkRef> putPacked(Chunk chunk) {
        requireRoom.run();
        return store(Chunks.refOf(Chunks.unpackUntrusted(chunk)), () -> chunk);
    }

    private CompletableFuture<ChunkRef> store(ChunkRef ref, Supplier<Chunk> encoded) {
        return index.offsetOf(ref)
                .map(offset -> pins.pin(List.of(ref))
                        .thenCompose(fence -> offset >= fence ? completedFuture(ref) : write(ref, encoded)))
                .orElseGet(() -> write(ref, encoded));
    }

    /** Callers who store the same chunk at the same time share one write. */
    private CompletableFuture<ChunkRef> write(ChunkRef ref, Supplier<Chunk> encoded) {
        CompletableFuture<Void> start = new CompletableFuture<>();
        CompletableFuture<ChunkRef> written = start.thenCompose(begun -> append(ref, codec.encode(encoded.get())))
                .whenComplete((offset, failure) -> writing.remove(ref))
                .thenApply(offset -> {
                    hashed.updateAndGet(range -> range.and(offset));
                    return ref;
                });
        CompletableFuture<ChunkRef> earlier = writing.putIfAbsent(ref, written);
        if (earlier != null) {
            return earlier;
        }
        start.complete(null);
        return written;
    }

    @Override
    public List<ChunkRef> missing(List<ChunkRef> chunks) {
        Set<ChunkRef> unknown = new HashSet<>(unknown(chunks, 0));
        List<ChunkRef> present = chunks.stream()
                .distinct()
                .filter(chunk -> !unknown.contains(chunk))
                .toList();
        Set<ChunkRef> kept = present.isEmpty() ? Set.of() : keep(present);
        return chunks.stream().distinct().filter(chunk -> !kept.contains(chunk)).toList();
    }

    @Override
    public List<ChunkRef> unreadable(List<ChunkRef> chunks) {
        return unknown(chunks, start());
    }

    /** Takes the chunks that a prune has freed out of the index. Returns whether there were any. */
    public boolean forgetFreed() {
        long start = start();
        if (start == forgottenBelow) {
            return false;
        }
        catchUp();
        index.forEach((digest, place) -> {
            if (place.offset() < start) {
                index.forget(digest, place.offset());
            }
        });
        forgottenBelow = start;
        return true;
    }

    private long start() {
        return Futures.await(log.offset(PARTITION, OffsetSpec.earliest()));
    }

    /** Returns the chunks that have no copy at or after the offset. */
    private List<ChunkRef> unknown(List<ChunkRef> chunks, long start) {
        Predicate<ChunkRef> unknown =
                chunk -> index.offsetOf(chunk).filter(offset -> offset >= start).isEmpty();
        if (chunks.stream().anyMatch(unknown)) {
            catchUp();
        }
        return chunks.stream().filter(unknown).distinct().toList();
    }

    @Override
    public byte[] get(ChunkRef chunk) {
        Copy copy = require(chunk);
        return decode(copy.value())
                .flatMap(encoded ->
                        isHashed(copy) ? Chunks.unpack(encoded, chunk.getSize()) : Chunks.unpack(encoded, chunk))
                .orElseThrow(() -> damaged(chunk));
    }

    @Override
    public Chunk getPacked(ChunkRef chunk) {
        Copy copy = require(chunk);
        return decode(copy.value())
                .filter(encoded ->
                        isHashed(copy) || Chunks.unpack(encoded, chunk).isPresent())
                .orElseThrow(() -> damaged(chunk));
    }

    /** Returns whether this process wrote the copy, which Kafka's checksum then guards. Any other may have a wrong digest. */
    private boolean isHashed(Copy copy) {
        return requireNonNull(hashed.get()).has(copy.offset());
    }

    private Copy require(ChunkRef chunk) {
        return load(chunk)
                .orElseThrow(() -> new Fault("chunk %s is missing in %s".formatted(Chunks.hex(chunk), TOPIC)));
    }

    /** Forgets a damaged chunk, so that storing the same bytes again writes a good copy. */
    private Fault damaged(ChunkRef chunk) {
        index.offsetOf(chunk).ifPresent(offset -> index.forget(chunk.getHash().bytes(), offset));
        fetched.invalidate(Bytes.wrap(chunk.getHash().bytes()));
        return new Fault("chunk %s is damaged in %s".formatted(Chunks.hex(chunk), TOPIC));
    }

    public void catchUp() {
        synchronized (reader) {
            index.advance(log.readAll(reader, index.indexed(), this::indexRecord));
        }
    }

    /** Pins the chunks, copies those below the prune's fence to the topic's end, and returns all that were not freed yet. */
    private Set<ChunkRef> keep(List<ChunkRef> chunks) {
        long fence = Futures.await(pins.pin(chunks));
        Predicate<ChunkRef> safe =
                chunk -> index.offsetOf(chunk).filter(offset -> offset >= fence).isPresent();
        if (!chunks.stream().allMatch(safe)) {
            catchUp();
        }
        List<CompletableFuture<ChunkRef>> kept = new ArrayList<>();
        for (ChunkRef chunk : chunks) {
            if (safe.test(chunk)) {
                kept.add(completedFuture(chunk));
            } else {
                requireRoom.run();
                load(chunk)
                        .ifPresent(copy -> kept.add(append(chunk, copy.value()).thenApply(offset -> chunk)));
            }
        }
        return new HashSet<>(Futures.await(Futures.all(kept)));
    }

    private CompletableFuture<Long> append(ChunkRef ref, byte[] value) {
        byte[] digest = ref.getHash().bytes();
        return log.append(new ProducerRecord<>(TOPIC, 0, digest, value)).thenApply(offset -> {
            index.add(digest, new ChunkIndex.Place(offset, ref.getSize()));
            return offset;
        });
    }

    private List<CompletableFuture<ChunkRef>> cutAndSend(ByteBuffer body) {
        Chunker chunker = new Chunker(
                new ByteArrayInputStream(body.array(), body.arrayOffset() + body.position(), body.remaining()));
        List<CompletableFuture<ChunkRef>> sent = new ArrayList<>();
        try {
            for (byte[] chunk = chunker.next(); chunk != null; chunk = chunker.next()) {
                sent.add(putChunk(chunk));
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return sent;
    }

    private Optional<Chunk> decode(byte[] value) {
        try {
            return Optional.of((Chunk) codec.decodeUntrusted(value));
        } catch (MalformedException damaged) {
            return Optional.empty();
        }
    }

    /** Reads a chunk. If its record has gone, looks for a later copy, which compaction or a prune may have kept instead. */
    private Optional<Copy> load(ChunkRef chunk) {
        byte[] digest = chunk.getHash().bytes();
        Optional<Long> offset = index.offsetOf(chunk);
        while (true) {
            Optional<Copy> value = offset.map(known -> fetch(digest, known));
            if (value.isPresent()) {
                return value;
            }
            catchUp();
            offset.ifPresent(gone -> index.forget(digest, gone));
            offset = index.offsetOf(chunk);
            if (offset.isEmpty()) {
                return Optional.empty();
            }
        }
    }

    private @Nullable Copy fetch(byte[] digest, long offset) {
        Copy cached = fetched.getIfPresent(Bytes.wrap(digest));
        if (cached != null) {
            return cached;
        }
        Map<Bytes, Copy> found = new HashMap<>();
        synchronized (reader) {
            log.readUpTo(reader, offset, offset + 1, record -> {
                if (record.key() != null && record.value() != null) {
                    found.put(Bytes.wrap(record.key()), new Copy(record.offset(), record.value()));
                }
            });
        }
        fetched.putAll(found);
        return found.get(Bytes.wrap(digest));
    }

    private void indexRecord(ConsumerRecord<byte[], byte[]> record) {
        if (record.key() == null
                || record.key().length != Sha256.getClassSchema().getFixedSize()) {
            KafkaLog.noteStray(record);
            return;
        }
        try {
            Chunk chunk = (Chunk) codec.decodeUntrusted(requireNonNullElse(record.value(), new byte[0]));
            index.add(record.key(), new ChunkIndex.Place(record.offset(), chunk.getSize()));
        } catch (MalformedException damaged) {
            index.forget(record.key(), record.offset());
        }
    }

    @Override
    public void close() {
        synchronized (reader) {
            reader.close();
        }
        index.close();
    }
}
