package io.waybill.eventlog.line;

import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.Arrays;
import java.util.Collection;
import java.util.Comparator;
import java.util.HexFormat;
import java.util.Optional;

/**
 * Describes the part of a message that a receiver already has, so that the sender can leave that part out. A message
 * that is sent again has other request numbers in its head, so the range starts after the head, and its position is
 * counted from the message's end.
 *
 * @param tailLength how many bytes the message had from the start of the range on
 * @param bytes the length of the range
 * @param digest the first half of the range's SHA-256, in hexadecimal
 */
public record ReceivedRange(int tailLength, int bytes, String digest) {
    /** This many bytes at the start of a message are never part of a range. */
    public static final int HEAD_BYTES = 1024;

    static final int DIGEST_BYTES = 16;

    public static Optional<ReceivedRange> parse(String text) {
        String[] parts = text.split("\\.", 4);
        return text.matches("\\d{1,9}\\.\\d{1,9}\\.[0-9a-f]{32}")
                ? Optional.of(new ReceivedRange(Integer.parseInt(parts[0]), Integer.parseInt(parts[1]), parts[2]))
                : Optional.empty();
    }

    public static Optional<ReceivedRange> within(byte[] message, Collection<ReceivedRange> offered) {
        return offered.stream()
                .sorted(Comparator.comparingInt(ReceivedRange::bytes).reversed())
                .filter(range -> range.suits(message.length)
                        && range.digest.equals(digestOf(message, message.length - range.tailLength, range.bytes)))
                .findFirst();
    }

    /** Returns the message without this range, which it must contain. */
    public byte[] leaveOut(byte[] message) {
        int head = message.length - tailLength;
        byte[] shorter = Arrays.copyOf(message, message.length - bytes);
        System.arraycopy(message, head + bytes, shorter, head, tailLength - bytes);
        return shorter;
    }

    boolean suits(int length) {
        return bytes > 0 && bytes <= tailLength && tailLength < length && length - tailLength <= 2 * HEAD_BYTES;
    }

    public static String digestOf(byte[] bytes, int from, int count) {
        MessageDigest digest = newDigest();
        digest.update(bytes, from, count);
        return nameOf(digest);
    }

    static String nameOf(MessageDigest digest) {
        return HexFormat.of().formatHex(digest.digest(), 0, DIGEST_BYTES);
    }

    static MessageDigest newDigest() {
        try {
            return MessageDigest.getInstance("SHA-256");
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("every JDK has SHA-256", e);
        }
    }

    @Override
    public String toString() {
        return tailLength + "." + bytes + "." + digest;
    }
}
