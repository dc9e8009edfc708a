package io.waybill.hub.protocol;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.imip.Field;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Decodes IMIP messages from a stream in pieces of any size, and encodes them. Memory grows only as bytes arrive. */
public final class ImipCodec {
    static final int MAX_HEADER_BYTES = 64 * 1024;

    /** Signals that the stream cannot be read any further. */
    public static final class BrokenStreamException extends Exception {
        private static final long serialVersionUID = 1L;

        /** Holds the first line of the bad message. */
        public final transient ImipPacket head;

        public final transient ImipPacket error;

        private BrokenStreamException(ImipPacket head, ImipError failure, String problem) {
            super(problem, null, false, false);
            this.head = head;
            error = failure.packet(problem);
        }
    }

    private static final ImipPacket NO_HEAD = ImipPacket.of("");

    private final int maxBodyBytes;
    private byte[] line = new byte[128];
    private int lineBytes;
    private int headerBytes;
    private @Nullable ImipPacket head;
    private long length = -1;
    /** The body is null until the header has ended. */
    private byte @Nullable [] body;

    private int filled;

    public ImipCodec(int maxBodyBytes) {
        this.maxBodyBytes = maxBodyBytes;
    }

    /** Encodes the header, which ends with a blank line. The body follows it. */
    public static byte[] header(ImipPacket packet) {
        StringBuilder text = new StringBuilder(128)
                .append(packet.type())
                .append(' ')
                .append(packet.yourRef())
                .append(' ')
                .append(packet.myRef())
                .append('\n');
        for (Field field : packet.fields()) {
            text.append(field.getName()).append(": ").append(field.getValue()).append('\n');
        }
        if (packet.body().length > 0) {
            text.append("body_length: ").append(packet.body().length).append('\n');
        }
        return text.append('\n').toString().getBytes(ISO_8859_1);
    }

    /** Returns the ref that the message replies to whose body is arriving, or {@link ImipPacket#NO_REF}. */
    public String arrivingRef() {
        return body == null || head == null ? ImipPacket.NO_REF : head.yourRef();
    }

    public int bufferedBytes() {
        return body == null ? 0 : body.length;
    }

    /** Takes bytes up to the end of the next message, and returns null if they run out before that. */
    public @Nullable ImipPacket next(ByteBuffer input) throws BrokenStreamException {
        while (body == null && input.hasRemaining()) {
            byte next = input.get();
            if (++headerBytes > MAX_HEADER_BYTES) {
                throw broken(ImipError.BAD_MESSAGE, "a header is over the limit of " + MAX_HEADER_BYTES + " bytes");
            }
            if (next == '\n') {
                takeLine(trim(new String(line, 0, lineBytes, ISO_8859_1)));
                lineBytes = 0;
            } else {
                line = lineBytes < line.length ? line : Arrays.copyOf(line, 2 * lineBytes);
                // Some readers end a line at a lone CR, and must not find a field there that this one did not.
                line[lineBytes++] = next == '\r' ? (byte) ' ' : next;
            }
        }
        return body == null ? null : readBody(input, body);
    }

    private @Nullable ImipPacket readBody(ByteBuffer input, byte[] start) {
        ImipPacket packet = requireNonNull(head);
        int count = (int) Math.min(input.remaining(), Math.max(length, 0) - filled);
        byte[] kept = start;
        if (packet.is("response") || packet.is("request") || packet.is("error")) {
            kept = filled + count <= start.length
                    ? start
                    : Arrays.copyOf(start, (int) Math.min(length, Math.max(filled + count, 2L * filled)));
            input.get(kept, filled, count);
        } else {
            input.position(input.position() + count);
        }
        filled += count;
        body = kept;
        if (filled < length) {
            return null;
        }
        head = null;
        body = null;
        length = -1;
        filled = 0;
        headerBytes = 0;
        return packet.withBody(kept);
    }

    private void takeLine(String text) throws BrokenStreamException {
        boolean end = text.isEmpty() || text.equals(".");
        if (head == null && end) {
            headerBytes = 0;
        } else if (head == null) {
            List<String> words = ImipPacket.words(text);
            head = new ImipPacket(
                    words.get(0),
                    words.size() > 1 ? words.get(1) : ImipPacket.NO_REF,
                    words.size() > 2 ? words.get(2) : ImipPacket.NO_REF,
                    new ArrayList<>(4),
                    ImipPacket.NO_BODY);
        } else if (end) {
            body = ImipPacket.NO_BODY;
        } else if (text.indexOf(':') > 0) {
            String name = trim(text.substring(0, text.indexOf(':')));
            String value = trim(text.substring(text.indexOf(':') + 1));
            if (name.equalsIgnoreCase("body_length") || name.equalsIgnoreCase("body-length")) {
                takeLength(value);
            } else {
                head.fields().add(new Field(name, value));
            }
        }
    }

    private void takeLength(String value) throws BrokenStreamException {
        if (value.isEmpty() || !value.chars().allMatch(digit -> digit >= '0' && digit <= '9')) {
            throw broken(ImipError.BAD_MESSAGE, "a body's length must be a whole number");
        }
        long given = value.length() > 18 ? Long.MAX_VALUE : Long.parseLong(value);
        if (given > maxBodyBytes) {
            throw broken(ImipError.TOO_LARGE, "a body of " + value + " bytes is over the limit of " + maxBodyBytes);
        }
        if (length >= 0 && length != given) {
            throw broken(ImipError.BAD_MESSAGE, "the header gives two lengths for its body");
        }
        length = given;
    }

    private BrokenStreamException broken(ImipError failure, String problem) {
        return new BrokenStreamException(requireNonNullElse(head, NO_HEAD), failure, problem);
    }

    private static String trim(String text) {
        int start = 0;
        int end = text.length();
        while (start < end && (text.charAt(start) == ' ' || text.charAt(start) == '\t')) {
            start++;
        }
        while (start < end && (text.charAt(end - 1) == ' ' || text.charAt(end - 1) == '\t')) {
            end--;
        }
        return text.substring(start, end);
    }
}
