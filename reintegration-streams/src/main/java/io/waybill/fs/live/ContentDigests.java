package io.waybill.fs.live;

import io.waybill.avro.Blob;
import io.waybill.avro.fs.Checksums;
import io.waybill.fs.rules.dav.Preconditions;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;

/** Computes the MD5 and SHA-1 by which clients compare files. They detect damage and change, but not tampering. */
public final class ContentDigests {
    private final MessageDigest md5 = digest("MD5");
    private final MessageDigest sha1 = digest("SHA-1");

    /** Returns a new digest. The algorithm must be one that every JDK has. */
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

    /** Returns the checksums. Call this once, after all of the content has gone through {@link #update}. */
    public Checksums of(Blob content) {
        return new Checksums(
                Preconditions.tagOf(content),
                HexFormat.of().formatHex(md5.digest()),
                HexFormat.of().formatHex(sha1.digest()));
    }
}
