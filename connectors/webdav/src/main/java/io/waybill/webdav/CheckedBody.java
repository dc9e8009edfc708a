package io.waybill.webdav;

import io.waybill.fs.live.ContentDigests;
import java.io.FilterInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.util.ArrayList;
import java.util.Base64;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.zip.Adler32;
import java.util.zip.CRC32C;
import java.util.zip.Checksum;
import org.jspecify.annotations.Nullable;

/** Checks a request's body against the lengths and checksums in its headers. A mismatch is thrown at the end of the body. */
final class CheckedBody extends FilterInputStream {
    private static final List<String> LENGTH_HEADERS = List.of("X-Expected-Entity-Length", "OC-Total-Length");
    private static final List<String> DIGEST_HEADERS =
            List.of("OC-Checksum", "Content-MD5", "Digest", "Content-Digest", "Repr-Digest");
    private static final int MAX_DIGESTS = 8;

    /** Maps an algorithm's name in a header, in lower case and without dashes, to the JDK's name. */
    private static final Map<String, String> ALGORITHMS = Map.of(
            "md5",
            "MD5",
            "sha",
            "SHA-1",
            "sha1",
            "SHA-1",
            "sha256",
            "SHA-256",
            "sha512",
            "SHA-512",
            "sha3256",
            "SHA3-256");

    private static final Map<String, Supplier<Checksum>> SUMS =
            Map.of("adler32", Adler32::new, "adler", Adler32::new, "crc32c", CRC32C::new);

    /** Receives the bytes of the body as they are read. */
    interface Observer {
        void update(byte[] bytes, int from, int length);
    }

    private record ExpectedChecksum(String header, String expected, Observer observer, Supplier<byte[]> result) {}

    private final Map<String, Long> lengths = new LinkedHashMap<>();
    private final List<ExpectedChecksum> expectedChecksums = new ArrayList<>();
    private final List<Observer> observers = new ArrayList<>();
    private long count;
    private boolean checked;

    /** Refuses a header that cannot be checked, before any of the body is read. */
    CheckedBody(InputStream body, Function<String, @Nullable String> headers) {
        super(body);
        for (String name : LENGTH_HEADERS) {
            String value = headers.apply(name);
            if (value != null && !value.matches("\\d{1,18}")) {
                throw DavProblems.BAD_HEADER.exception("%s is a number of bytes, not \"%s\"", name, value);
            }
            Optional.ofNullable(value).ifPresent(digits -> lengths.put(name, Long.valueOf(digits)));
        }
        for (String name : DIGEST_HEADERS) {
            Optional.ofNullable(headers.apply(name))
                    .filter(value -> !value.isEmpty())
                    .ifPresent(value -> addChecksums(name, value));
        }
    }

    boolean hasChecksums() {
        return !expectedChecksums.isEmpty();
    }

    void observe(Observer observer) {
        observers.add(observer);
    }

    /** Throws unless a body of that many bytes is what was announced. */
    void requireLength(long bytes) {
        lengths.forEach((header, announced) -> {
            if (bytes != announced) {
                throw DavProblems.BODY_DAMAGED.exception(
                        "%s announces %d bytes, and the body has %d; nothing was changed", header, announced, bytes);
            }
        });
    }

    @Override
    public int read() throws IOException {
        byte[] one = new byte[1];
        return read(one, 0, 1) < 0 ? -1 : Byte.toUnsignedInt(one[0]);
    }

    @Override
    public int read(byte[] bytes, int from, int maxBytes) throws IOException {
        int length = super.read(bytes, from, maxBytes);
        if (length >= 0) {
            count += length;
            observers.forEach(observer -> observer.update(bytes, from, length));
        } else if (!checked) {
            checked = true;
            requireLength(count);
            expectedChecksums.forEach(CheckedBody::verify);
        }
        return length;
    }

    /** Adds the checksums that one header announces. Unknown algorithms are skipped, but one must be known. */
    private void addChecksums(String header, String value) {
        String[] items = header.equals("Content-MD5")
                ? new String[] {"md5=" + value}
                : value.split(header.equals("OC-Checksum") ? "[ ,]++" : ",", MAX_DIGESTS + 1);
        if (items.length > MAX_DIGESTS) {
            throw DavProblems.BAD_HEADER.exception("%s has over %d checksums", header, MAX_DIGESTS);
        }
        int before = expectedChecksums.size();
        for (String item : items) {
            String[] parts = item.strip().split("[=:]", 2);
            String algorithm = parts[0].toLowerCase(Locale.ROOT).replace("-", "");
            String expected = parts.length < 2
                    ? ""
                    : parts[1].split(";", 2)[0].replace(":", "").strip();
            if (ALGORITHMS.containsKey(algorithm)) {
                MessageDigest digest = ContentDigests.digest(ALGORITHMS.get(algorithm));
                expectedChecksums.add(new ExpectedChecksum(header, expected, digest::update, digest::digest));
            } else if (SUMS.containsKey(algorithm)) {
                Checksum sum = SUMS.get(algorithm).get();
                expectedChecksums.add(new ExpectedChecksum(
                        header,
                        expected,
                        sum::update,
                        () -> ByteBuffer.allocate(Integer.BYTES)
                                .putInt((int) sum.getValue())
                                .array()));
            }
        }
        if (expectedChecksums.size() == before) {
            throw DavProblems.BAD_HEADER.exception(
                    "%s has no checksum that can be checked here; use MD5, SHA-1, SHA-256, SHA-512, SHA3-256, Adler-32 or CRC32C",
                    header);
        }
        expectedChecksums.subList(before, expectedChecksums.size()).forEach(checksum -> observe(checksum.observer()));
    }

    /** Clients write a checksum in Base64 or in hexadecimal, and some leave out the leading zeros of the latter. */
    private static void verify(ExpectedChecksum checksum) {
        byte[] found = checksum.result().get();
        String hex = HexFormat.of().formatHex(found);
        String expected = checksum.expected();
        if (!expected.equals(Base64.getEncoder().encodeToString(found))
                && !hex.equalsIgnoreCase("0".repeat(Math.max(0, hex.length() - expected.length())) + expected)) {
            throw DavProblems.BODY_DAMAGED.exception(
                    "%s announces %s, and the body's checksum is %s; nothing was changed",
                    checksum.header(), expected, hex);
        }
    }
}
