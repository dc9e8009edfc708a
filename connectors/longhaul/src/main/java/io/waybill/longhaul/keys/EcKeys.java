package io.waybill.longhaul.keys;

import io.waybill.schemas.AvroModel;
import io.waybill.schemas.MalformedException;
import java.io.ByteArrayInputStream;
import java.math.BigInteger;
import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.KeyPair;
import java.security.PublicKey;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.security.interfaces.ECPublicKey;
import java.security.spec.ECParameterSpec;
import java.security.spec.ECPrivateKeySpec;
import java.security.spec.ECPublicKeySpec;
import java.security.spec.X509EncodedKeySpec;
import org.bouncycastle.asn1.x9.X9ECParameters;
import org.bouncycastle.crypto.ec.CustomNamedCurves;
import org.bouncycastle.jcajce.provider.asymmetric.util.EC5Util;

/** Converts keys of the curve P-256, and certificates, to and from bytes. */
public final class EcKeys {
    static final int SECRET_BYTES = 32;

    private static final X9ECParameters CURVE = CustomNamedCurves.getByName("secp256r1");
    private static final ECParameterSpec PARAMETERS = EC5Util.convertToSpec(CURVE);

    private EcKeys() {}

    public static ByteBuffer encode(PublicKey key) {
        return ByteBuffer.wrap(key.getEncoded());
    }

    /** Reads a key in X.509 form, as the roster has it. */
    public static PublicKey decode(ByteBuffer key) {
        try {
            return KeyFactory.getInstance("EC").generatePublic(new X509EncodedKeySpec(AvroModel.bytesOf(key)));
        } catch (GeneralSecurityException e) {
            throw new MalformedException("a site's key cannot be read: " + e.getMessage());
        }
    }

    public static X509Certificate certificate(ByteBuffer encoded) {
        try {
            return (X509Certificate) CertificateFactory.getInstance("X.509")
                    .generateCertificate(new ByteArrayInputStream(AvroModel.bytesOf(encoded)));
        } catch (CertificateException e) {
            throw new MalformedException("a site's certificate cannot be read: " + e.getMessage());
        }
    }

    /** Returns the key pair whose private key is this random number. */
    static KeyPair pairOf(byte[] secret) {
        BigInteger scalar = new BigInteger(1, secret)
                .mod(CURVE.getN().subtract(BigInteger.ONE))
                .add(BigInteger.ONE);
        try {
            return new KeyPair(
                    decompress(CURVE.getG().multiply(scalar).getEncoded(true)),
                    KeyFactory.getInstance("EC").generatePrivate(new ECPrivateKeySpec(scalar, PARAMETERS)));
        } catch (GeneralSecurityException e) {
            throw new IllegalStateException("the JDK lacks the curve P-256", e);
        }
    }

    static byte[] compress(PublicKey key) {
        return EC5Util.convertPoint(CURVE.getCurve(), ((ECPublicKey) key).getW())
                .getEncoded(true);
    }

    /** Throws an {@link IllegalArgumentException} unless the bytes are a point of the curve. */
    static PublicKey decompress(byte[] point) {
        try {
            return KeyFactory.getInstance("EC")
                    .generatePublic(new ECPublicKeySpec(
                            EC5Util.convertPoint(CURVE.getCurve().decodePoint(point)), PARAMETERS));
        } catch (GeneralSecurityException e) {
            throw new IllegalArgumentException(e.getMessage(), e);
        }
    }

    static boolean isSignedBy(X509Certificate certificate, PublicKey signer) {
        try {
            certificate.verify(signer);
            return true;
        } catch (GeneralSecurityException otherSigner) {
            return false;
        }
    }
}
