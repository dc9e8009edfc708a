package io.waybill.eventlog.chunks;

import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.util.Arrays;

/** Writes a new file from its start, and leaves holes for blocks of zeros. The channel stays open. */
public final class SparseOutput extends OutputStream {
    private static final int BLOCK = 4096;
    private static final byte[] ZEROS = new byte[BLOCK];

    private final FileChannel channel;
    private long position;

    public SparseOutput(FileChannel channel) {
        this.channel = channel;
    }

    @Override
    public void write(int value) throws IOException {
        write(new byte[] {(byte) value}, 0, 1);
    }

    @Override
    public void write(byte[] bytes, int offset, int length) throws IOException {
        long origin = position - offset;
        int end = offset + length;
        int unwritten = offset;
        for (int at = offset, next; at < end; at = next) {
            next = (int) Math.min(end, at + BLOCK - (origin + at) % BLOCK);
            if (Arrays.equals(bytes, at, next, ZEROS, 0, next - at)) {
                put(ByteBuffer.wrap(bytes, unwritten, at - unwritten), origin);
                unwritten = next;
            }
        }
        put(ByteBuffer.wrap(bytes, unwritten, end - unwritten), origin);
        position += length;
    }

    /** Gives the file its length, if it ends in a hole. */
    @Override
    public void close() throws IOException {
        if (channel.size() < position) {
            put(ByteBuffer.allocate(1), position - 1);
        }
    }

    private void put(ByteBuffer bytes, long origin) throws IOException {
        while (bytes.hasRemaining()) {
            channel.write(bytes, origin + bytes.position());
        }
    }
}
