package io.waybill.longhaul.file;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.Provider;
import java.security.PublicKey;
import java.security.interfaces.ECPublicKey;
import java.util.List;
import java.util.Optional;
import org.bouncycastle.asn1.pkcs.PKCSObjectIdentifiers;
import org.bouncycastle.asn1.pkcs.RSAESOAEPparams;
import org.bouncycastle.asn1.x509.AlgorithmIdentifier;
import org.bouncycastle.cert.jcajce.JcaX509ExtensionUtils;
import org.bouncycastle.cms.CMSAlgorithm;
import org.bouncycastle.cms.CMSEnvelopedDataParser;
import org.bouncycastle.cms.CMSEnvelopedDataStreamGenerator;
import org.bouncycastle.cms.CMSException;
import org.bouncycastle.cms.KeyAgreeRecipientId;
import org.bouncycastle.cms.KeyTransRecipientId;
import org.bouncycastle.cms.RecipientInfoGenerator;
import org.bouncycastle.cms.RecipientInformation;
import org.bouncycastle.cms.jcajce.JceCMSContentEncryptorBuilder;
import org.bouncycastle.cms.jcajce.JceKeyAgreeEnvelopedRecipient;
import org.bouncycastle.cms.jcajce.JceKeyAgreeRecipientInfoGenerator;
import org.bouncycastle.cms.jcajce.JceKeyTransEnvelopedRecipient;
import org.bouncycastle.cms.jcajce.JceKeyTransRecipientInfoGenerator;
import org.bouncycastle.jce.provider.BouncyCastleProvider;

/**
 * Encrypts the items of an export file as CMS enveloped data (RFC 5652), which works with the EC and the RSA
 * certificates that sites have. The envelope does not show tampering, so the file's signature must be checked before it
 * is opened.
 */
final class ExportEncryption {
    private static final Provider KEYS = new BouncyCastleProvider();
    private static final int PIECE_BYTES = 64 * 1024;

    private ExportEncryption() {}

    /** Returns the stream for the plain bytes. The holder of any of the keys can decrypt them. */
    static OutputStream encrypt(OutputStream output, List<PublicKey> recipients)
            throws IOException, GeneralSecurityException {
        CMSEnvelopedDataStreamGenerator envelope = new CMSEnvelopedDataStreamGenerator();
        envelope.setBufferSize(PIECE_BYTES);
        for (PublicKey recipient : recipients) {
            envelope.addRecipientInfoGenerator(recipientOf(recipient));
        }
        try {
            return envelope.open(output, new JceCMSContentEncryptorBuilder(CMSAlgorithm.AES256_CBC).build());
        } catch (CMSException e) {
            throw new GeneralSecurityException(e.getMessage(), e);
        }
    }

    /** Returns the plain bytes, or empty if they were not encrypted for this key. */
    static Optional<InputStream> decrypt(InputStream input, KeyPair own) throws IOException, GeneralSecurityException {
        boolean ec = own.getPublic() instanceof ECPublicKey;
        byte[] id = idOf(own.getPublic());
        try {
            RecipientInformation entry = new CMSEnvelopedDataParser(input)
                    .getRecipientInfos()
                    .get(ec ? new KeyAgreeRecipientId(id) : new KeyTransRecipientId(id));
            return entry == null
                    ? Optional.empty()
                    : Optional.of(entry.getContentStream(
                                    ec
                                            ? new JceKeyAgreeEnvelopedRecipient(own.getPrivate())
                                                    .setProvider(KEYS)
                                                    .setContentProvider("SunJCE")
                                            : new JceKeyTransEnvelopedRecipient(own.getPrivate())
                                                    .setProvider(KEYS)
                                                    .setContentProvider("SunJCE"))
                            .getContentStream());
        } catch (CMSException e) {
            throw new GeneralSecurityException(e.getMessage(), e);
        }
    }

    private static RecipientInfoGenerator recipientOf(PublicKey key) throws GeneralSecurityException {
        if (!(key instanceof ECPublicKey curve)) {
            AlgorithmIdentifier oaep =
                    new AlgorithmIdentifier(PKCSObjectIdentifiers.id_RSAES_OAEP, new RSAESOAEPparams());
            return new JceKeyTransRecipientInfoGenerator(idOf(key), oaep, key).setProvider(KEYS);
        }
        KeyPairGenerator generator = KeyPairGenerator.getInstance("EC");
        generator.initialize(curve.getParams());
        KeyPair ephemeral = generator.generateKeyPair();
        return new JceKeyAgreeRecipientInfoGenerator(
                        CMSAlgorithm.ECDH_SHA256KDF,
                        ephemeral.getPrivate(),
                        ephemeral.getPublic(),
                        CMSAlgorithm.AES256_WRAP)
                .setProvider(KEYS)
                .addRecipient(idOf(key), key);
    }

    private static byte[] idOf(PublicKey key) throws GeneralSecurityException {
        return new JcaX509ExtensionUtils().createSubjectKeyIdentifier(key).getKeyIdentifier();
    }
}
