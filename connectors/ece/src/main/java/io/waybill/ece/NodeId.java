package io.waybill.ece;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.text.Normalizer;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** Identifies a node of a cluster by its name in UTF-8, padded with zeros to 128 bytes. */
public final class NodeId {
    public static final int BYTES = 128;

    /** Addresses every member. */
    public static final NodeId ALL_NODES = filled((byte) 0xFF);

    public static final NodeId NONE = filled((byte) 0);

    private final byte[] bytes;

    private NodeId(byte[] bytes) {
        this.bytes = bytes;
    }

    public static NodeId of(String name) {
        byte[] text = Normalizer.normalize(name, Normalizer.Form.NFC).getBytes(UTF_8);
        if (text.length == 0 || text.length > BYTES || name.indexOf(0) >= 0) {
            throw new EceException(
                    EceException.Code.EINVAL, "BadName", "a name has 1 to " + BYTES + " bytes, and no NUL");
        }
        return new NodeId(Arrays.copyOf(text, BYTES));
    }

    public static NodeId fromBytes(byte[] bytes) {
        if (bytes.length != BYTES) {
            throw new EceException(EceException.Code.EINVAL, "BadName", "an id has " + BYTES + " bytes");
        }
        return new NodeId(bytes.clone());
    }

    public byte[] bytes() {
        return bytes.clone();
    }

    /** Returns the name, a star for {@link #ALL_NODES}, or the empty string for {@link #NONE}. */
    @Override
    public String toString() {
        int end = 0;
        while (end < BYTES && bytes[end] != 0) {
            end++;
        }
        return equals(ALL_NODES) ? "*" : new String(bytes, 0, end, UTF_8);
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof NodeId id && Arrays.equals(bytes, id.bytes);
    }

    @Override
    public int hashCode() {
        return Arrays.hashCode(bytes);
    }

    private static NodeId filled(byte value) {
        byte[] bytes = new byte[BYTES];
        Arrays.fill(bytes, value);
        return new NodeId(bytes);
    }
}
