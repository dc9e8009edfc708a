package io.waybill.fs.live;

import io.waybill.avro.Blob;
import io.waybill.avro.fs.Checksums;
import io.waybill.fs.rules.dav.Preconditions;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;

/** Computes the checksums that clients compare a file by. They detect damage and change, and protect against nobody. */
public final class ContentDigests {
    private final MessageDigest md5 = digest("MD5");
    private final MessageDigest sha1 = digest("SHA-1");

    /** For an algorithm that every JDK has. */
    public static MessageDigest digest(String algorithm) {
        try {
            return MessageDigest.getInstance(algorithm);
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("the JDK has " + algorithm, e);
        }
    }

    public void update(byte[] bytes, int from, int length) {
        md5.update(bytes, from, length);
        sha1.update(bytes, from, length);
    }

    /** Call it once, when all of that content has passed. */
    public Checksums of(Blob content) {
        return new Checksums(
                Preconditions.tagOf(content),
                HexFormat.of().formatHex(md5.digest()),
                HexFormat.of().formatHex(sha1.digest()));
    }
}
