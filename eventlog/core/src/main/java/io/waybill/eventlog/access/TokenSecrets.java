package io.waybill.eventlog.access;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.security.SecureRandom;
import java.util.HexFormat;

/** Generates and hashes the secret text of tokens. Each has 256 random bits, so a plain digest is safe to store. */
public final class TokenSecrets {
    private TokenSecrets() {}

    public static String fresh() {
        byte[] random = new byte[32];
        new SecureRandom().nextBytes(random);
        return "wb_" + HexFormat.of().formatHex(random);
    }

    public static byte[] digest(String token) {
        try {
            return MessageDigest.getInstance("SHA-256").digest(token.getBytes(UTF_8));
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("every JDK has SHA-256", e);
        }
    }
}
