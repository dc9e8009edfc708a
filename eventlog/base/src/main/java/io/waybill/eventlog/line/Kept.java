package io.waybill.eventlog.line;

import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.Arrays;
import java.util.Collection;
import java.util.Comparator;
import java.util.HexFormat;
import java.util.Optional;

/**
 * What a receiver still has of a message, so that the sender can leave it out. A message that is sent again has other
 * request numbers at its head, so the stretch starts behind the head, and its place is counted from the message's end.
 *
 * @param rest how many bytes the message had from the start of the stretch on
 * @param bytes the length of the stretch
 * @param digest the first half of its SHA-256, in hexadecimal
 */
public record Kept(int rest, int bytes, String digest) {
    /** What is never kept of a message. */
    public static final int HEAD_BYTES = 1024;

    static final int DIGEST_BYTES = 16;

    /** Reads what {@link #toString()} writes. */
    public static Optional<Kept> parse(String text) {
        String[] parts = text.split("\\.", -1);
        return text.matches("\\d{1,9}\\.\\d{1,9}\\.[0-9a-f]{32}")
                ? Optional.of(new Kept(Integer.parseInt(parts[0]), Integer.parseInt(parts[1]), parts[2]))
                : Optional.empty();
    }

    /** The longest of the stretches that the message has. */
    public static Optional<Kept> within(byte[] message, Collection<Kept> offered) {
        return offered.stream()
                .sorted(Comparator.comparingInt(Kept::bytes).reversed())
                .filter(kept -> kept.suits(message.length)
                        && kept.digest.equals(digestOf(message, message.length - kept.rest, kept.bytes)))
                .findFirst();
    }

    /** What is left to send of a message that has this stretch. */
    public byte[] leaveOut(byte[] message) {
        int head = message.length - rest;
        byte[] shorter = Arrays.copyOf(message, message.length - bytes);
        System.arraycopy(message, head + bytes, shorter, head, rest - bytes);
        return shorter;
    }

    boolean suits(int length) {
        return bytes > 0 && bytes <= rest && rest < length && length - rest <= 2 * HEAD_BYTES;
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
        return rest + "." + bytes + "." + digest;
    }
}
