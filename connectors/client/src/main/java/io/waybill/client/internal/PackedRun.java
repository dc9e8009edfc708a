package io.waybill.client.internal;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.client.Fields;
import io.waybill.client.WaybillException;
import io.waybill.eventlog.line.RunField;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Decodes a run, which is a batch of messages attached to one line of a replay. The last message may be cut short. */
public final class PackedRun {
    /** A node lets a message have far fewer keys, keywords or headers than this. */
    private static final int MAX_ELEMENTS = 4096;

    private final ByteBuffer bytes;
    private final boolean varied;

    private long seq;
    private long millis;
    private int length;
    private String spooler;
    private MessageData template;

    PackedRun(Fields line, byte[] attached) {
        bytes = ByteBuffer.wrap(attached);
        varied = line.has("varied");
        spooler = line.text("spooler");
        template = MessageData.read(line, new byte[0]);
    }

    /** Moves to the next message, and returns whether everything before its body has arrived. */
    boolean next() {
        if (!bytes.hasRemaining()) {
            return false;
        }
        try {
            seq = bytes.getLong();
            millis = bytes.getLong();
            length = within(bytes.getInt(), Integer.MAX_VALUE);
            int changes = varied ? bytes.getShort() : 0;
            if (changes != 0) {
                template = template.changedBy(changes, this);
            }
            return true;
        } catch (BufferUnderflowException cut) {
            return false;
        }
    }

    long seq() {
        return seq;
    }

    long millis() {
        return millis;
    }

    String spooler() {
        return spooler;
    }

    boolean isWhole() {
        return length <= bytes.remaining();
    }

    /** Returns the part that has arrived of an incomplete body. */
    ByteBuffer remaining() {
        return bytes;
    }

    MessageData takeMessage() {
        byte[] body = new byte[length];
        bytes.get(body);
        return template.withBody(body);
    }

    void takeSpooler() {
        spooler = givenText();
    }

    int number() {
        return bytes.getInt();
    }

    Map<Integer, Long> keys() {
        Map<Integer, Long> keys = new TreeMap<>();
        for (int left = count(); left > 0; left--) {
            keys.put((int) bytes.get(), bytes.getLong());
        }
        return Collections.unmodifiableMap(keys);
    }

    List<String> keywords() {
        return Stream.generate(this::givenText).limit(count()).toList();
    }

    Map<String, String> headers() {
        Map<String, String> headers = new TreeMap<>();
        for (int left = count(); left > 0; left--) {
            headers.put(givenText(), givenText());
        }
        return Collections.unmodifiableMap(headers);
    }

    @Nullable
    Instant time() {
        long time = bytes.getLong();
        return time == RunField.NO_TIME ? null : Instant.ofEpochMilli(time);
    }

    @Nullable
    String text() {
        int size = number();
        if (size == RunField.NO_TEXT) {
            return null;
        }
        if (within(size, Integer.MAX_VALUE) > bytes.remaining()) {
            throw new BufferUnderflowException();
        }
        String text = new String(bytes.array(), bytes.position(), size, UTF_8);
        bytes.position(bytes.position() + size);
        return text;
    }

    private int count() {
        return within(number(), MAX_ELEMENTS);
    }

    private String givenText() {
        String text = text();
        if (text == null) {
            throw damaged();
        }
        return text;
    }

    private static int within(int number, int most) {
        if (number < 0 || number > most) {
            throw damaged();
        }
        return number;
    }

    private static WaybillException damaged() {
        return new WaybillException(WaybillException.UNREACHABLE, "a run of messages from the server is damaged", null);
    }
}
