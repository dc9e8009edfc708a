package io.waybill.eventlog.line;

import java.io.ByteArrayOutputStream;
import java.net.ProtocolException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A frame is the wire unit of a {@link Conduit}, the layer that carries messages over a slow connection and resumes
 * them after a cut. A frame has a byte for its kind, the content's length, and the content: LEB128 numbers, then bytes.
 */
record ConduitFrame(int kind, ByteBuffer content) {
    /**
     * Lists a {@link ReceivedRange} for each message that this end received in part on an earlier connection, so that
     * the other end need not resend those bytes. Each end sends this frame first, and waits for the other's.
     */
    static final int RECEIVED_RANGES = 1;

    /** Carries {@link TrafficLimits}: bytes a second, bytes left before normal and bulk messages stop, and 1 if paused. */
    static final int LIMITS = 2;

    /** Acknowledges the bytes that have arrived since the last acknowledgement. */
    static final int ACK = 3;

    /** Asks the other end for an acknowledgement. */
    static final int PROBE = 4;

    /** Says in UTF-8 why the connection closes. */
    static final int CLOSE = 5;

    /**
     * Carries a piece of a message, with the priority in the kind's two lowest bits. The content starts with the flow
     * id. A {@link #FIRST} slice adds the message's length, and which received range it omits (counted from 1; 0 for
     * none).
     */
    static final int SLICE = 0x10;

    static final int FIRST = 0x04;

    /** Marks a slice whose bytes continue one raw DEFLATE stream, which lasts as long as the connection. */
    static final int DEFLATED = 0x08;

    static final int SLICE_BYTES = 64 * 1024;

    private static final int MAX_BYTES = SLICE_BYTES + 1024;

    static int write(ByteArrayOutputStream output, int kind, ByteBuffer bytes, long... numbers) {
        int before = output.size();
        ByteArrayOutputStream head = new ByteArrayOutputStream();
        for (long number : numbers) {
            writeNumber(head, number);
        }
        output.write(kind);
        writeNumber(output, (long) head.size() + bytes.remaining());
        output.writeBytes(head.toByteArray());
        output.write(bytes.array(), bytes.arrayOffset() + bytes.position(), bytes.remaining());
        return output.size() - before;
    }

    static void writeNumber(ByteArrayOutputStream output, long number) {
        long left = number;
        for (; left >= 0x80; left >>>= 7) {
            output.write((int) (left | 0x80));
        }
        output.write((int) left);
    }

    /** Takes the next frame out of the input, or returns null if that frame is incomplete. */
    static @Nullable ConduitFrame read(ByteBuffer input) throws ProtocolException {
        int start = input.position();
        if (input.remaining() >= 2) {
            int kind = input.get();
            long length = numberIn(input);
            if (length > MAX_BYTES) {
                throw new ProtocolException(
                        "it announced a frame of %d bytes, and the limit is %d".formatted(length, MAX_BYTES));
            }
            if (length >= 0 && length <= input.remaining()) {
                ConduitFrame frame = new ConduitFrame(kind, input.slice(input.position(), (int) length));
                input.position(input.position() + (int) length);
                return frame;
            }
        }
        input.position(start);
        return null;
    }

    static ByteBuffer encodeRanges(List<ReceivedRange> ranges) {
        ByteArrayOutputStream content = new ByteArrayOutputStream();
        for (ReceivedRange range : ranges) {
            writeNumber(content, range.tailLength());
            writeNumber(content, range.bytes());
            content.writeBytes(HexFormat.of().parseHex(range.digest()));
        }
        return ByteBuffer.wrap(content.toByteArray());
    }

    List<ReceivedRange> readRanges(int most) throws ProtocolException {
        List<ReceivedRange> ranges = new ArrayList<>();
        while (content.hasRemaining() && ranges.size() < most) {
            ranges.add(new ReceivedRange(
                    (int) number(Integer.MAX_VALUE),
                    (int) number(Integer.MAX_VALUE),
                    HexFormat.of().formatHex(bytes(ReceivedRange.DIGEST_BYTES))));
        }
        return ranges;
    }

    boolean has(int flag) {
        return (kind & flag) != 0;
    }

    long number(long most) throws ProtocolException {
        long number = numberIn(content);
        if (number < 0 || number > most) {
            throw new ProtocolException(
                    number < 0
                            ? "it sent a frame that is cut short"
                            : "it announced %d, where the limit is %d".formatted(number, most));
        }
        return number;
    }

    byte[] bytes(int count) throws ProtocolException {
        if (count > content.remaining()) {
            throw new ProtocolException("it sent a frame that is cut short");
        }
        byte[] bytes = new byte[count];
        content.get(bytes);
        return bytes;
    }

    /** Reads a LEB128 number, or returns -1 if the input ends first. */
    private static long numberIn(ByteBuffer input) throws ProtocolException {
        long number = 0;
        for (int shift = 0; input.hasRemaining(); shift += 7) {
            if (shift >= Long.SIZE - 1) {
                throw new ProtocolException("it sent a number of more than 63 bits");
            }
            byte next = input.get();
            number |= (long) (next & 0x7F) << shift;
            if (next >= 0) {
                return number;
            }
        }
        return -1;
    }
}
