package io.waybill.eventlog.chunks;

import com.github.luben.zstd.Zstd;
import com.github.luben.zstd.ZstdException;
import io.waybill.avro.Chunk;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.Sha256;
import io.waybill.schemas.AvroModel;
import io.waybill.schemas.MalformedException;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;
import java.util.List;
import java.util.Optional;

/** Computes a chunk's reference (its SHA-256 hash and size), compresses the chunk, and checks it when it is unpacked. */
public final class Chunks {
    private static final int ZSTD_LEVEL = 1;

    private Chunks() {}

    public static ChunkRef refOf(byte[] bytes) {
        return new ChunkRef(new Sha256(newDigest().digest(bytes)), bytes.length);
    }

    public static MessageDigest newDigest() {
        try {
            return MessageDigest.getInstance("SHA-256");
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("every JDK has SHA-256", e);
        }
    }

    public static Chunk pack(byte[] bytes) {
        byte[] compressed = Zstd.compress(bytes, ZSTD_LEVEL);
        boolean shrank = compressed.length < bytes.length;
        return new Chunk(bytes.length, shrank, ByteBuffer.wrap(shrank ? compressed : bytes));
    }

    /** Returns empty unless the chunk holds the bytes that the reference names. */
    public static Optional<byte[]> unpack(Chunk chunk, ChunkRef expected) {
        return unpack(chunk, Chunker.MAX_BYTES).filter(bytes -> refOf(bytes).equals(expected));
    }

    /** Returns empty if the chunk is damaged or claims more than that many bytes. The result may be the chunk's own array. */
    public static Optional<byte[]> unpack(Chunk chunk, int maxBytes) {
        if (chunk.getSize() < 0 || chunk.getSize() > maxBytes) {
            return Optional.empty();
        }
        try {
            ByteBuffer buffer = chunk.getData();
            byte[] data = buffer.hasArray() && buffer.arrayOffset() == 0 && buffer.remaining() == buffer.array().length
                    ? buffer.array()
                    : AvroModel.bytesOf(buffer);
            return Optional.of(chunk.getCompressed() ? Zstd.decompress(data, chunk.getSize()) : data)
                    .filter(bytes -> bytes.length == chunk.getSize());
        } catch (ZstdException damaged) {
            return Optional.empty();
        }
    }

    public static byte[] unpackUntrusted(Chunk chunk) {
        return unpack(chunk, Chunker.MAX_BYTES)
                .orElseThrow(
                        () -> new MalformedException("a chunk is damaged, or over " + Chunker.MAX_BYTES + " bytes"));
    }

    public static long totalBytes(List<ChunkRef> chunks) {
        long total = 0;
        for (ChunkRef chunk : chunks) {
            total += chunk.getSize();
        }
        return total;
    }

    public static String hex(ChunkRef chunk) {
        return HexFormat.of().formatHex(chunk.getHash().bytes());
    }
}
