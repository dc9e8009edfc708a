package io.waybill.eventlog.line;

import java.io.ByteArrayOutputStream;
import java.util.zip.DataFormatException;
import java.util.zip.Deflater;
import java.util.zip.Inflater;
import java.util.zip.ZipException;

/** Compresses and decompresses whole bodies with raw DEFLATE. */
public final class Deflation {
    /** A body that is sent again may differ up to here. The rest is compressed on its own, and so stays the same. */
    private static final int HEAD_BYTES = ReceivedRange.HEAD_BYTES / 2;

    private static final int THOROUGH_BYTES = 1 << 20;

    private Deflation() {}

    public static byte[] deflate(byte[] plain) {
        Deflater deflater =
                new Deflater(plain.length <= THOROUGH_BYTES ? Deflater.DEFAULT_COMPRESSION : Deflater.BEST_SPEED, true);
        try {
            int head = Math.min(plain.length, HEAD_BYTES);
            ByteArrayOutputStream output = new ByteArrayOutputStream();
            deflater.setInput(plain, 0, head);
            drain(deflater, Deflater.FULL_FLUSH, output);
            deflater.setInput(plain, head, plain.length - head);
            deflater.finish();
            drain(deflater, Deflater.NO_FLUSH, output);
            return output.toByteArray();
        } finally {
            deflater.end();
        }
    }

    public static void drain(Deflater deflater, int flush, ByteArrayOutputStream output) {
        byte[] piece = new byte[16 * 1024];
        int count;
        do {
            count = deflater.deflate(piece, 0, piece.length, flush);
            output.write(piece, 0, count);
        } while (count == piece.length || (flush == Deflater.NO_FLUSH && !deflater.finished()));
    }

    public static byte[] inflate(byte[] deflated, int length) throws ZipException {
        Inflater inflater = new Inflater(true);
        try {
            byte[] plain = new byte[length];
            inflater.setInput(deflated);
            if (inflater.inflate(plain) != length || inflater.inflate(new byte[1]) != 0 || !inflater.finished()) {
                throw new DataFormatException("it does not have the " + length + " bytes that were announced");
            }
            return plain;
        } catch (DataFormatException e) {
            throw new ZipException("a compressed body is damaged: " + e.getMessage());
        } finally {
            inflater.end();
        }
    }
}
