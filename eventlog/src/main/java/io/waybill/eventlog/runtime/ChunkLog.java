package io.waybill.eventlog.runtime;

import static java.util.concurrent.CompletableFuture.completedFuture;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import io.waybill.avro.Chunk;
import io.waybill.avro.ChunkRef;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.Futures;
import io.waybill.eventlog.chunks.ChunkStore;
import io.waybill.eventlog.chunks.Chunker;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.schemas.MalformedException;
import io.waybill.schemas.SchemaRegistry;
import io.waybill.schemas.TopicCodec;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Predicate;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.utils.Bytes;
import org.jspecify.annotations.Nullable;

/**
 * Chunks in a compacted topic, with a local index from digest to offset and size. The index is brought up to date only when it
 * lacks something, so it needs no thread. The topic has one partition, which keeps a body's chunks next to each other:
 * the fetch for one chunk brings the following ones into the cache.
 */
final class ChunkLog implements ChunkStore, AutoCloseable {
    static final String TOPIC = "waybill.chunks";

    private static final TopicPartition PARTITION = new TopicPartition(TOPIC, 0);
    /** The row that holds the offset below which the index is complete. No digest is this short. */
    private static final byte[] INDEXED = {0};

    private final Log log;
    private final TopicCodec codec;
    private final DiskRows index;
    private final Executor executor;
    private final Runnable requireRoom;
    private final KafkaConsumer<byte[], byte[]> reader;
    private final Cache<Bytes, byte[]> fetched = Caffeine.newBuilder()
            .maximumWeight(16 << 20)
            .weigher((Bytes digest, byte[] value) -> value.length)
            .executor(Runnable::run)
            .build();

    ChunkLog(Log log, SchemaRegistry registry, Path indexFolder, Executor executor, Runnable requireRoom) {
        this.requireRoom = requireRoom;
        this.log = log;
        this.executor = executor;
        codec = new TopicCodec(registry, TOPIC, Chunk.getClassSchema());
        index = DiskRows.lasting(indexFolder);
        reader = log.newReader(PARTITION);
    }

    @Override
    public CompletableFuture<List<ChunkRef>> put(ByteBuffer body) {
        return CompletableFuture.supplyAsync(() -> cutAndSend(body), executor).thenCompose(Futures::all);
    }

    @Override
    public CompletableFuture<ChunkRef> putChunk(byte[] chunk) {
        ChunkRef name = Chunks.name(chunk);
        byte[] digest = name.getHash().bytes();
        if (isIndexed(name)) {
            return completedFuture(name);
        }
        requireRoom.run();
        return log.append(new ProducerRecord<>(TOPIC, 0, digest, codec.encode(Chunks.pack(chunk))))
                .thenApply(durable -> {
                    note(name, durable.offset());
                    return name;
                });
    }

    @Override
    public List<ChunkRef> missing(List<ChunkRef> chunks) {
        Predicate<ChunkRef> unknown = chunk -> !isIndexed(chunk);
        if (chunks.stream().anyMatch(unknown)) {
            catchUp();
        }
        return chunks.stream().filter(unknown).distinct().toList();
    }

    @Override
    public byte[] get(ChunkRef chunk) {
        if (!missing(List.of(chunk)).isEmpty()) {
            throw new Fault("chunk %s is missing in %s".formatted(Chunks.hex(chunk), TOPIC));
        }
        byte[] digest = chunk.getHash().bytes();
        byte[] value = fetch(digest);
        if (value == null) {
            // Compaction kept a later copy.
            catchUp();
            value = fetch(digest);
        }
        Optional<byte[]> verified = Optional.ofNullable(value).flatMap(found -> unpack(found, chunk));
        if (verified.isEmpty()) {
            // Forgotten, so that storing the same bytes again writes a good copy.
            index.put(digest, null);
            fetched.invalidate(Bytes.wrap(digest));
            throw new Fault(
                    "chunk %s is %s in %s".formatted(Chunks.hex(chunk), value == null ? "missing" : "damaged", TOPIC));
        }
        return verified.get();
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

    private Optional<byte[]> unpack(byte[] value, ChunkRef expected) {
        try {
            return Chunks.unpack((Chunk) codec.decodeUntrusted(value), expected);
        } catch (MalformedException damaged) {
            return Optional.empty();
        }
    }

    private byte @Nullable [] fetch(byte[] digest) {
        byte[] value = fetched.getIfPresent(Bytes.wrap(digest));
        byte[] offset = value == null ? index.get(digest) : null;
        if (offset == null) {
            return value;
        }
        synchronized (reader) {
            reader.seek(PARTITION, ByteBuffer.wrap(offset).getLong());
            for (ConsumerRecord<byte[], byte[]> record : Log.poll(reader)) {
                if (record.value() != null) {
                    fetched.put(Bytes.wrap(record.key()), record.value());
                    value = Arrays.equals(record.key(), digest) ? record.value() : value;
                }
            }
        }
        return value;
    }

    private void catchUp() {
        synchronized (reader) {
            long end = Log.readToEnd(reader, indexed(), record -> index.put(record.key(), entryOf(record)));
            synchronized (index) {
                index.put(INDEXED, bytesOf(Math.max(end, indexed())));
            }
        }
    }

    /** A reference with the right digest and a wrong size names nothing. */
    private boolean isIndexed(ChunkRef chunk) {
        byte[] entry = index.get(chunk.getHash().bytes());
        return entry != null && ByteBuffer.wrap(entry).getInt(Long.BYTES) == chunk.getSize();
    }

    private byte @Nullable [] entryOf(ConsumerRecord<byte[], byte[]> record) {
        try {
            return record.value() == null
                    ? null
                    : entryOf(record.offset(), ((Chunk) codec.decodeUntrusted(record.value())).getSize());
        } catch (MalformedException damaged) {
            return null;
        }
    }

    private static byte[] entryOf(long offset, int size) {
        return ByteBuffer.allocate(Long.BYTES + Integer.BYTES)
                .putLong(offset)
                .putInt(size)
                .array();
    }

    private void note(ChunkRef chunk, long offset) {
        synchronized (index) {
            index.put(chunk.getHash().bytes(), entryOf(offset, chunk.getSize()));
            if (offset == indexed()) {
                index.put(INDEXED, bytesOf(offset + 1));
            }
        }
    }

    private long indexed() {
        byte[] offset = index.get(INDEXED);
        return offset == null ? 0 : ByteBuffer.wrap(offset).getLong();
    }

    private static byte[] bytesOf(long offset) {
        return ByteBuffer.allocate(Long.BYTES).putLong(offset).array();
    }

    @Override
    public void close() {
        synchronized (reader) {
            reader.close();
        }
        index.close();
    }
}
