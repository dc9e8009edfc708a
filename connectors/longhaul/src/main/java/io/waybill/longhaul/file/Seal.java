package io.waybill.longhaul.file;

import io.waybill.avro.link.SealedKey;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.schemas.AvroModel;
import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.security.Key;
import java.security.KeyFactory;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.MessageDigest;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.SecureRandom;
import java.security.interfaces.ECPublicKey;
import java.security.spec.X509EncodedKeySpec;
import java.util.List;
import java.util.Optional;
import javax.crypto.Cipher;
import javax.crypto.KeyAgreement;
import javax.crypto.SecretKey;
import javax.crypto.spec.IvParameterSpec;
import javax.crypto.spec.SecretKeySpec;

/** Makes a key that only one site can use: by ECDH for an EC certificate, and by OAEP for an RSA one. */
final class Seal {
    private static final int KEY_BYTES = 32;
    private static final String OAEP = "RSA/ECB/OAEPWithSHA-256AndMGF1Padding";

    private Seal() {}

    static SecretKey newKey() {
        byte[] key = new byte[KEY_BYTES];
        new SecureRandom().nextBytes(key);
        return new SecretKeySpec(key, "AES");
    }

    /** Each key is used for one file, and the signature covers what is encrypted, so a counter from zero is enough. */
    static Cipher cipher(int mode, SecretKey key) throws GeneralSecurityException {
        Cipher cipher = Cipher.getInstance("AES/CTR/NoPadding");
        cipher.init(mode, key, new IvParameterSpec(new byte[cipher.getBlockSize()]));
        return cipher;
    }

    static SealedKey seal(SecretKey key, PublicKey holder) throws GeneralSecurityException {
        if (!(holder instanceof ECPublicKey curve)) {
            return new SealedKey(
                    nameOf(holder),
                    ByteBuffer.allocate(0),
                    ByteBuffer.wrap(wrapper(OAEP, Cipher.WRAP_MODE, holder).wrap(key)));
        }
        KeyPairGenerator generator = KeyPairGenerator.getInstance("EC");
        generator.initialize(curve.getParams());
        KeyPair once = generator.generateKeyPair();
        byte[] shown = once.getPublic().getEncoded();
        return new SealedKey(
                nameOf(holder),
                ByteBuffer.wrap(shown),
                ByteBuffer.wrap(wrapper("AESWrap", Cipher.WRAP_MODE, agree(once.getPrivate(), holder, shown))
                        .wrap(key)));
    }

    /** Empty if none is for that holder. */
    static Optional<SecretKey> open(List<SealedKey> keys, KeyPair holder) throws GeneralSecurityException {
        for (SealedKey sealed : keys) {
            if (sealed.getHolder().equals(nameOf(holder.getPublic()))) {
                byte[] shown = AvroModel.bytesOf(sealed.getAgreed());
                Cipher wrapper = holder.getPublic() instanceof ECPublicKey
                        ? wrapper(
                                "AESWrap",
                                Cipher.UNWRAP_MODE,
                                agree(
                                        holder.getPrivate(),
                                        KeyFactory.getInstance("EC").generatePublic(new X509EncodedKeySpec(shown)),
                                        shown))
                        : wrapper(OAEP, Cipher.UNWRAP_MODE, holder.getPrivate());
                return Optional.of(
                        (SecretKey) wrapper.unwrap(AvroModel.bytesOf(sealed.getKey()), "AES", Cipher.SECRET_KEY));
            }
        }
        return Optional.empty();
    }

    private static SecretKey agree(PrivateKey own, PublicKey other, byte[] shown) throws GeneralSecurityException {
        KeyAgreement agreement = KeyAgreement.getInstance("ECDH");
        agreement.init(own);
        agreement.doPhase(other, true);
        MessageDigest digest = Chunks.newDigest();
        digest.update(agreement.generateSecret());
        return new SecretKeySpec(digest.digest(shown), "AES");
    }

    private static Cipher wrapper(String algorithm, int mode, Key key) throws GeneralSecurityException {
        Cipher cipher = Cipher.getInstance(algorithm);
        cipher.init(mode, key);
        return cipher;
    }

    private static ByteBuffer nameOf(PublicKey key) {
        return ByteBuffer.wrap(Chunks.newDigest().digest(key.getEncoded()));
    }
}
