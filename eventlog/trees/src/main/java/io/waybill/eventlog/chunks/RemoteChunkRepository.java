package io.waybill.eventlog.chunks;

import io.waybill.avro.Chunk;
import io.waybill.avro.ChunkBatch;
import io.waybill.avro.ChunkList;
import io.waybill.avro.ChunkRef;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.line.BandwidthEstimator;
import io.waybill.schemas.AvroCodec;
import io.waybill.schemas.MalformedException;
import java.util.IntSummaryStatistics;
import java.util.List;
import java.util.stream.IntStream;

/** Reaches a remote chunk store, with chunks compressed in transit. {@link #serve} is the server's side of each call. */
public final class RemoteChunkRepository implements ChunkRepository {
    /** Names a call. The request and the response are a {@link ChunkList} or a {@link ChunkBatch}, in binary Avro. */
    public enum Verb {
        MISSING,
        READ,
        WRITE
    }

    /** A transport carries a request to {@link #serve}, and brings back the response. */
    public interface Transport {
        byte[] call(Verb verb, byte[] request);
    }

    /** A chunk is four Avro values. Twice a batch is allowed, so that a batch just over the limit is refused as too large. */
    private static final int MAX_BATCH_VALUES = 8 * BATCH_CHUNKS;

    private static final AvroCodec LISTS = new AvroCodec(ChunkList.getClassSchema());
    private static final AvroCodec BATCHES = new AvroCodec(ChunkBatch.getClassSchema());

    private final Transport transport;
    private final BandwidthEstimator pace = new BandwidthEstimator(System::nanoTime);

    public RemoteChunkRepository(Transport transport) {
        this.transport = transport;
    }

    @Override
    public BandwidthEstimator pace() {
        return pace;
    }

    public static byte[] serve(SiteChunkRepository repository, Verb verb, byte[] request) {
        if (verb == Verb.WRITE) {
            repository.writePacked(decode(request));
            return new byte[0];
        }
        List<ChunkRef> chunks = ((ChunkList) LISTS.decodeUntrusted(request, 0)).getChunks();
        if (verb == Verb.MISSING) {
            return LISTS.encode(new ChunkList(repository.missing(chunks)));
        }

        return encode(repository.readPacked(chunks));
    }

    @Override
    public List<ChunkRef> missing(List<ChunkRef> chunks) {
        return ((ChunkList) LISTS.decodeUntrusted(transport.call(Verb.MISSING, LISTS.encode(new ChunkList(chunks))), 0))
                .getChunks();
    }

    @Override
    public List<byte[]> read(List<ChunkRef> chunks) {
        return checked(unpack(transport.call(Verb.READ, LISTS.encode(new ChunkList(chunks)))), chunks);
    }

    @Override
    public void write(List<byte[]> chunks) {
        transport.call(Verb.WRITE, pack(chunks));
    }

    public static List<byte[]> checked(List<byte[]> found, List<ChunkRef> wanted) {
        requireSame(found.stream().map(Chunks::refOf).toList(), wanted);
        return found;
    }

    public static void requireSame(List<ChunkRef> found, List<ChunkRef> wanted) {
        if (!found.equals(wanted)) {
            throw new MalformedException("the chunks that came are not the ones asked for");
        }
    }

    public static byte[] pack(List<byte[]> chunks) {
        return encode(chunks.stream().map(Chunks::pack).toList());
    }

    public static List<byte[]> unpack(byte[] batch) {
        return decode(batch).stream().map(Chunks::unpackUntrusted).toList();
    }

    public static byte[] encode(List<Chunk> chunks) {
        return BATCHES.encode(new ChunkBatch(chunks));
    }

    public static List<Chunk> decode(byte[] batch) {
        List<Chunk> chunks = ((ChunkBatch) BATCHES.decodeUntrusted(batch, 0, MAX_BATCH_VALUES)).getChunks();
        requireBatch(chunks.stream().mapToInt(Chunk::getSize));
        return chunks;
    }

    public static void requireBatch(IntStream sizes) {
        IntSummaryStatistics all = sizes.summaryStatistics();
        if (all.getCount() > BATCH_CHUNKS || all.getMin() < 0 || all.getSum() > BATCH_BYTES + Chunker.MAX_BYTES) {
            throw Problem.TOO_LARGE.exception(
                    "one call carries up to %d chunks and %d bytes", BATCH_CHUNKS, BATCH_BYTES);
        }
    }
}
