package io.waybill.client.internal;

import com.fasterxml.jackson.core.JsonProcessingException;
import io.waybill.client.Fields;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.util.Arrays;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Splits a stream into lines of JSON. A line with the field {@code attached} is followed by that many bytes and a newline. */
final class JsonLineReader {
    /** This limit fits a line with the largest body that a node can be set to accept, and any line's attachment. */
    private static final int MAX_BYTES = 1 << 29;

    private static final String ATTACHMENT = "attachment";

    private final InputStream input;
    private byte[] buffer = new byte[64 * 1024];
    private int start;
    private int end;
    private @Nullable Fields unfinished;

    JsonLineReader(InputStream input) {
        this.input = input;
    }

    /** Returns the bytes that followed a line, if it announced any. */
    static byte[] attachmentOf(Fields line) {
        return line.get(ATTACHMENT) instanceof byte[] bytes ? bytes : new byte[0];
    }

    /** Returns null at the end. A node that fails in the middle of a line says why on the next, which is returned. */
    @Nullable
    Fields next() throws IOException {
        try {
            return parseLine();
        } catch (JsonProcessingException cutShort) {
            Fields reason = parseLine();
            if (reason == null || !reason.has("error")) {
                throw cutShort;
            }
            return reason;
        }
    }

    /** After a failure, returns the line whose attachment was arriving, with the bytes that did arrive. */
    Optional<Fields> unfinished() {
        return Optional.ofNullable(unfinished)
                .map(line -> line.with(ATTACHMENT, Arrays.copyOfRange(buffer, start, (int)
                        Math.min(end, start + line.number("attached")))));
    }

    private @Nullable Fields parseLine() throws IOException {
        int length = 0;
        while (true) {
            while (start + length < end && buffer[start + length] != '\n') {
                length++;
            }
            if (start + length < end) {
                int offset = start;
                start += length + 1;
                Fields line = JsonCodec.readLine(buffer, offset, length);
                if (line.has("attached")) {
                    if (!(line.get("attached") instanceof Long count) || count < 0 || count >= MAX_BYTES) {
                        throw new IOException("a line announces " + line.get("attached") + " bytes, which cannot be");
                    }
                    unfinished = line;
                    line = line.with(ATTACHMENT, take(count.intValue()));
                    unfinished = null;
                }
                return line;
            }
            if (!fill()) {
                if (length > 0) {
                    throw new EOFException("the stream ended inside a line");
                }
                return null;
            }
        }
    }

    private byte[] take(int count) throws IOException {
        while (end - start <= count) {
            if (!fill()) {
                throw new EOFException("the stream ended inside a run");
            }
        }
        start += count + 1;
        return Arrays.copyOfRange(buffer, start - count - 1, start - 1);
    }

    private boolean fill() throws IOException {
        if (end - start >= MAX_BYTES) {
            throw new IOException("a line is longer than " + MAX_BYTES + " bytes");
        }
        if (end == buffer.length) {
            byte[] target = 2 * (end - start) > buffer.length ? new byte[2 * (end - start)] : buffer;
            System.arraycopy(buffer, start, target, 0, end - start);
            buffer = target;
            end -= start;
            start = 0;
        }
        int count = input.read(buffer, end, buffer.length - end);
        end += Math.max(count, 0);
        return count >= 0;
    }
}
