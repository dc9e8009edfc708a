package io.waybill.longhaul.file;

import static java.nio.charset.StandardCharsets.US_ASCII;

import com.github.luben.zstd.ZstdInputStream;
import com.github.luben.zstd.ZstdOutputStream;
import io.waybill.avro.RefusalKind;
import io.waybill.avro.link.ExportLabel;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.chunks.PiecewiseInputStream;
import io.waybill.eventlog.net.Pem;
import io.waybill.schemas.AvroCodec;
import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.security.DigestOutputStream;
import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.MessageDigest;
import java.security.PublicKey;
import java.security.Signature;
import java.util.Arrays;
import java.util.Optional;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Reads and writes the layout of an export file: a line of text with the version; the label; the records, compressed and perhaps
 * encrypted; the SHA-256 of all that; its signature; and the signature's length in two bytes. The label and each record follow their
 * length, in four bytes. The records are the label again, the writer's schema, and the entries.
 */
final class ExportFile {
    static final Problem DAMAGED = new Problem("DamagedExport", RefusalKind.INVALID);
    static final Problem FOREIGN = new Problem("ForeignExport", RefusalKind.INVALID);

    private static final String NAME = "WAYBILL EXPORT ";
    private static final byte[] START = (NAME + "2\n").getBytes(US_ASCII);
    private static final int DIGEST_BYTES = 32;
    private static final int MAX_RECORD_BYTES = 2 << 20;
    private static final int BUFFER_BYTES = 128 * 1024;
    private static final AvroCodec LABELS = new AvroCodec(ExportLabel.getClassSchema());

    private ExportFile() {}

    /** The filler gives its consumer the records. The output is left open. */
    static void write(
            OutputStream output, ExportLabel label, Optional<ExportKeys> keys, Consumer<Consumer<byte[]>> filler)
            throws IOException, GeneralSecurityException {
        MessageDigest digest = Chunks.newDigest();
        DataOutputStream digested = new DataOutputStream(new DigestOutputStream(output, digest) {
            @Override
            public void close() {}
        });
        digested.write(START);
        writeRecord(digested, LABELS.encode(label));
        try (DataOutputStream items = new DataOutputStream(new BufferedOutputStream(
                new ZstdOutputStream(
                        keys.isEmpty()
                                ? digested
                                : ExportEncryption.encrypt(digested, keys.get().theirs())),
                BUFFER_BYTES))) {
            // Another site could sign a file that it cannot read, but cannot change this inner label.
            writeRecord(items, LABELS.encode(label));
            filler.accept(record -> writeRecord(items, record));
        }
        byte[] sum = digest.digest();
        byte[] signature = keys.isEmpty() ? new byte[0] : sign(sum, keys.get().own());
        output.write(ByteBuffer.allocate(sum.length + signature.length + Short.BYTES)
                .put(sum)
                .put(signature)
                .putShort((short) signature.length)
                .array());
    }

    /** Gives the reader the file's sender and records, but only if the file is intact, for this site, and from a known site. */
    static <T> T read(Path file, ExportKeyChooser chooser, BiFunction<String, Supplier<Optional<byte[]>>, T> reader)
            throws IOException, GeneralSecurityException {
        try (FileChannel channel = FileChannel.open(file)) {
            byte[] start = bytesAt(channel, 0, (int) Math.min(channel.size(), START.length));
            if (start.length < START.length && Arrays.equals(start, Arrays.copyOf(START, start.length))) {
                throw damaged();
            }
            int signatureBytes = start.length < START.length
                    ? 0
                    : Short.toUnsignedInt(ByteBuffer.wrap(bytesAt(channel, channel.size() - Short.BYTES, Short.BYTES))
                            .getShort());
            long end = channel.size() - Short.BYTES - signatureBytes - DIGEST_BYTES;
            boolean whole =
                    end >= START.length && Arrays.equals(digestOf(channel, end), bytesAt(channel, end, DIGEST_BYTES));
            if (!whole || !Arrays.equals(start, START)) {
                throw whole || Arrays.equals(start, START) ? damaged() : notOurs(start);
            }
            DataInputStream input = new DataInputStream(
                    new BufferedInputStream(new FileRange(channel, START.length, end), BUFFER_BYTES));
            ExportLabel label =
                    (ExportLabel) LABELS.decodeUntrusted(readRecord(input).orElse(new byte[0]), 0);
            Optional<ExportKeys> keys = chooser.toRead(label);
            if (keys.isPresent()) {
                requireSigned(
                        label,
                        keys.get(),
                        bytesAt(channel, end, DIGEST_BYTES),
                        bytesAt(channel, end + DIGEST_BYTES, signatureBytes));
            }
            try (DataInputStream items = new DataInputStream(new BufferedInputStream(
                    new ZstdInputStream(keys.isEmpty() ? input : decrypt(input, label, keys.get())), BUFFER_BYTES))) {
                if (!Arrays.equals(readRecord(items).orElse(new byte[0]), LABELS.encode(label))) {
                    throw FOREIGN.exception("the file's content was not written by %s", label.getFrom());
                }
                keys.ifPresent(proved -> proved.onOpened().run());
                return reader.apply(label.getFrom(), () -> readRecord(items));
            }
        }
    }

    private static RefusedException damaged() {
        return DAMAGED.exception(
                "the file is damaged or cut short, and nothing was imported; copy it again, or export a new one");
    }

    private static RefusedException notOurs(byte[] start) {
        String line = new String(start, US_ASCII);
        if (line.equals(NAME + "1\n")) {
            return FOREIGN.exception(
                    "release 2 wrote the file; upgrade the site that it came from, and export it again. That site still has all that is in it");
        }
        return line.matches(NAME + "[3-9]\n")
                ? FOREIGN.exception("a newer release wrote the file; upgrade this site")
                : DAMAGED.exception("the file is not one that \"waybill link export\" wrote, or its start is damaged");
    }

    private static void requireSigned(ExportLabel label, ExportKeys keys, byte[] sum, byte[] signature) {
        if (keys.theirs().stream().noneMatch(key -> isSigned(sum, signature, key))) {
            throw FOREIGN.exception(
                    "the file is not signed with a key that %s has for %s, or its signature is damaged",
                    label.getTo(), label.getFrom());
        }
    }

    private static InputStream decrypt(InputStream input, ExportLabel label, ExportKeys keys)
            throws IOException, GeneralSecurityException {
        return ExportEncryption.decrypt(input, keys.own())
                .orElseThrow(() -> FOREIGN.exception(
                        label.getCertificate() == null
                                ? "the file is encrypted for another key of %s; give %s the present certificate"
                                : "the file is encrypted for another key of %s; take an export to %s, and bring a new one from there",
                        label.getTo(),
                        label.getFrom()));
    }

    private static byte[] sign(byte[] sum, KeyPair keys) throws GeneralSecurityException {
        Signature signature = Pem.signatureFor(keys.getPublic());
        signature.initSign(keys.getPrivate());
        signature.update(START);
        signature.update(sum);
        return signature.sign();
    }

    private static boolean isSigned(byte[] sum, byte[] signed, PublicKey key) {
        try {
            Signature signature = Pem.signatureFor(key);
            signature.initVerify(key);
            signature.update(START);
            signature.update(sum);
            return signature.verify(signed);
        } catch (GeneralSecurityException malformed) {
            return false;
        }
    }

    private static void writeRecord(DataOutputStream output, byte[] record) {
        try {
            output.writeInt(record.length);
            output.write(record);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static Optional<byte[]> readRecord(DataInputStream input) {
        try {
            byte[] field = input.readNBytes(Integer.BYTES);
            int length = field.length == Integer.BYTES ? ByteBuffer.wrap(field).getInt() : -1;
            if (field.length > 0 && (length < 0 || length > MAX_RECORD_BYTES)) {
                throw DAMAGED.exception("the file has a record of an impossible length");
            }
            return field.length == 0 ? Optional.empty() : Optional.of(input.readNBytes(length));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Hashes the expected first line in place of the actual one, so that damage there is not taken for another version. */
    private static byte[] digestOf(FileChannel channel, long end) throws IOException {
        MessageDigest digest = Chunks.newDigest();
        digest.update(START);
        new FileRange(channel, START.length, end)
                .transferTo(new DigestOutputStream(OutputStream.nullOutputStream(), digest));
        return digest.digest();
    }

    private static byte[] bytesAt(FileChannel channel, long start, int count) throws IOException {
        return new FileRange(channel, start, start + count).readAllBytes();
    }

    private static final class FileRange extends PiecewiseInputStream {
        private final FileChannel channel;
        private final long end;
        private long at;

        FileRange(FileChannel channel, long start, long end) {
            this.channel = channel;
            this.end = end;
            at = start;
        }

        @Override
        protected byte @Nullable [] nextPiece() {
            ByteBuffer piece = ByteBuffer.allocate((int) Math.min(end - at, BUFFER_BYTES));
            try {
                if (channel.read(piece, at) <= 0) {
                    return null;
                }
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
            at += piece.position();
            return Arrays.copyOf(piece.array(), piece.position());
        }
    }
}
