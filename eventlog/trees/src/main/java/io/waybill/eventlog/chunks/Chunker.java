package io.waybill.eventlog.chunks;

import java.io.IOException;
import java.io.InputStream;
import java.util.Arrays;
import java.util.Random;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;

/**
 * Cuts a stream where a rolling hash of the last 64 bytes has enough zero bits, so that an insertion changes only the
 * chunks around it. A cut is harder to find before the usual size and easier after it, which keeps sizes close together
 * (FastCDC's normalised chunking). Changing a constant here breaks nothing, but new chunks would not match old ones.
 */
public final class Chunker {
    public static final int MAX_BYTES = 256 * 1024;
    public static final int MIN_BYTES = 16 * 1024;

    private static final int USUAL_BYTES = 64 * 1024;
    private static final int EARLY_ZERO_BITS = 18;
    private static final int LATE_ZERO_BITS = 14;
    private static final long[] GEAR = LongStream.generate(new Random(0x57415942494C4CL)::nextLong)
            .limit(256)
            .toArray();

    private final InputStream input;
    /** The buffer starts small, because most files are small. */
    private byte[] window = new byte[MIN_BYTES];

    private int filled;

    public Chunker(InputStream input) {
        this.input = input;
    }

    /** Returns null at the end of the stream. */
    public byte @Nullable [] next() throws IOException {
        filled += input.readNBytes(window, filled, window.length - filled);
        if (filled == window.length && filled < MAX_BYTES) {
            window = Arrays.copyOf(window, MAX_BYTES);
            return next();
        }
        if (filled == 0) {
            return null;
        }
        byte[] chunk = Arrays.copyOf(window, cut());
        filled -= chunk.length;
        System.arraycopy(window, chunk.length, window, 0, filled);
        return chunk;
    }

    private int cut() {
        long hash = 0;
        for (int at = MIN_BYTES; at < filled; at++) {
            hash = (hash << 1) + GEAR[Byte.toUnsignedInt(window[at])];
            if (Long.numberOfLeadingZeros(hash) >= (at < USUAL_BYTES ? EARLY_ZERO_BITS : LATE_ZERO_BITS)) {
                return at + 1;
            }
        }
        return filled;
    }
}
