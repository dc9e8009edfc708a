package io.waybill.eventlog.net;

import static java.util.Objects.requireNonNullElse;

import io.vertx.core.buffer.Buffer;
import io.vertx.core.net.KeyCertOptions;
import io.vertx.core.net.PemKeyCertOptions;
import io.waybill.eventlog.text.TextException;
import io.waybill.eventlog.text.TextReader;
import io.waybill.eventlog.trees.FileModes;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.StringWriter;
import java.io.UncheckedIOException;
import java.math.BigInteger;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.InvalidKeyException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.KeyStore;
import java.security.NoSuchAlgorithmException;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.SecureRandom;
import java.security.Signature;
import java.security.cert.Certificate;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.security.spec.ECGenParameterSpec;
import java.time.Duration;
import java.time.Instant;
import java.util.Date;
import java.util.List;
import java.util.stream.Collectors;
import javax.net.ssl.X509KeyManager;
import org.bouncycastle.asn1.DERUTF8String;
import org.bouncycastle.asn1.x500.X500Name;
import org.bouncycastle.asn1.x500.X500NameBuilder;
import org.bouncycastle.asn1.x500.style.BCStyle;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.asn1.x509.GeneralName;
import org.bouncycastle.asn1.x509.GeneralNames;
import org.bouncycastle.cert.X509v3CertificateBuilder;
import org.bouncycastle.cert.jcajce.JcaX509v3CertificateBuilder;
import org.bouncycastle.operator.OperatorCreationException;
import org.bouncycastle.operator.jcajce.JcaContentSignerBuilder;
import org.bouncycastle.util.IPAddress;
import org.bouncycastle.util.io.pem.PemObject;
import org.bouncycastle.util.io.pem.PemWriter;

/** Reads and writes certificates and keys in PEM files. An unusable file causes a {@link TextException} that names it. */
public final class Pem {
    private static final Duration VALIDITY = Duration.ofDays(36_500);

    private Pem() {}

    public static List<Certificate> certificates(Path file) {
        try {
            List<Certificate> found = List.copyOf(CertificateFactory.getInstance("X.509")
                    .generateCertificates(new ByteArrayInputStream(read(file).getBytes())));
            if (found.isEmpty()) {
                throw new CertificateException("it is empty");
            }
            return found;
        } catch (CertificateException e) {
            throw new TextException(file + " is not a certificate in PEM form: " + e.getMessage(), e);
        }
    }

    /** Returns a store of the file's certificates, in the format that can be read without a password. */
    public static KeyStore trusting(Path authorities) throws IOException, GeneralSecurityException {
        KeyStore store = KeyStore.getInstance("JKS");
        store.load(null, null);
        for (Certificate authority : certificates(authorities)) {
            store.setCertificateEntry("authority" + store.size(), authority);
        }
        return store;
    }

    /** Reads a certificate and its key. The key must belong to the first certificate in the file. */
    public static KeyCertOptions identity(Path certificate, Path key) {
        PublicKey shown = certificates(certificate).get(0).getPublicKey();
        PemKeyCertOptions identity =
                new PemKeyCertOptions().setCertValue(read(certificate)).setKeyValue(read(key));
        try {

            Signature signature = signatureFor(shown);
            signature.initSign(keys(identity).getPrivate());
            byte[] signed = signature.sign();
            signature.initVerify(shown);
            if (!signature.verify(signed)) {
                throw new InvalidKeyException("they do not match");
            }
            return identity;
        } catch (Exception e) {
            throw new TextException("%s is not the key of %s: %s".formatted(key, certificate, e.getMessage()), e);
        }
    }

    /** Returns an identity's private key, with the public key of its first certificate. */
    public static KeyPair keys(KeyCertOptions identity) {
        try {
            X509KeyManager keys =
                    (X509KeyManager) identity.copy().getKeyManagerFactory(null).getKeyManagers()[0];
            String alias = requireNonNullElse(
                    keys.chooseServerAlias("EC", null, null),
                    String.valueOf(keys.chooseServerAlias("RSA", null, null)));
            return new KeyPair(keys.getCertificateChain(alias)[0].getPublicKey(), keys.getPrivateKey(alias));
        } catch (Exception e) {
            throw new IllegalArgumentException(e.getMessage(), e);
        }
    }

    public static Signature signatureFor(PublicKey key) throws NoSuchAlgorithmException {
        return Signature.getInstance(key.getAlgorithm().equals("EC") ? "SHA256withECDSA" : "SHA256withRSA");
    }

    /** Writes a new key that only its owner can read, and a self-signed certificate for a hundred years. Replaces no file. */
    public static void create(String name, List<String> hosts, Path certificate, Path key) throws IOException {
        for (Path file : List.of(key, certificate)) {
            if (Files.exists(file)) {
                throw new IOException(file + " exists already; remove it first to replace it");
            }
        }
        try {
            KeyPairGenerator generator = KeyPairGenerator.getInstance("EC");
            generator.initialize(new ECGenParameterSpec("secp256r1"));
            KeyPair keys = generator.generateKeyPair();
            // It is valid from yesterday, so that a peer whose clock is behind takes it too.
            byte[] signed = sign(
                    name,
                    keys.getPublic(),
                    hosts,
                    name,
                    keys.getPrivate(),
                    Instant.now().minus(Duration.ofDays(1)));
            Files.createDirectories(key.toAbsolutePath().resolveSibling(""));
            Files.writeString(FileModes.privateFile(key), text(keys.getPrivate()));
            Files.writeString(certificate, encode("CERTIFICATE", signed));
        } catch (GeneralSecurityException | IllegalArgumentException e) {
            throw new IOException("cannot make a certificate for %s: %s".formatted(name, e.getMessage()), e);
        }
    }

    /** Returns a certificate for an EC key, which is valid for a hundred years from the start. */
    public static byte[] sign(
            String name, PublicKey key, List<String> hosts, String issuer, PrivateKey signer, Instant start) {
        X509v3CertificateBuilder builder = new JcaX509v3CertificateBuilder(
                named(issuer),
                new BigInteger(Long.SIZE, new SecureRandom()).add(BigInteger.ONE),
                Date.from(start),
                Date.from(start.plus(VALIDITY)),
                named(name),
                key);
        try {
            if (!hosts.isEmpty()) {
                builder.addExtension(
                        Extension.subjectAlternativeName,
                        false,
                        new GeneralNames(hosts.stream()
                                .map(host -> new GeneralName(
                                        IPAddress.isValid(host) ? GeneralName.iPAddress : GeneralName.dNSName, host))
                                .toArray(GeneralName[]::new)));
            }
            return builder.build(new JcaContentSignerBuilder("SHA256withECDSA").build(signer))
                    .getEncoded();
        } catch (IOException | OperatorCreationException e) {
            throw new IllegalArgumentException(e.getMessage(), e);
        }
    }

    private static X500Name named(String name) {
        return new X500NameBuilder().addRDN(BCStyle.CN, new DERUTF8String(name)).build();
    }

    public static String text(List<Certificate> certificates) {
        StringBuilder text = new StringBuilder();
        try {
            for (Certificate certificate : certificates) {
                text.append(encode("CERTIFICATE", certificate.getEncoded()));
            }
        } catch (CertificateException e) {
            throw new IllegalArgumentException("a certificate that was read cannot be written", e);
        }
        return text.toString();
    }

    static String text(PrivateKey key) {
        return encode("PRIVATE KEY", key.getEncoded());
    }

    private static String encode(String label, byte[] bytes) {
        StringWriter text = new StringWriter();
        try (PemWriter writer = new PemWriter(text)) {
            writer.writeObject(new PemObject(label, bytes));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return text.toString();
    }

    private static Buffer read(Path file) {
        return Buffer.buffer(TextReader.meaningfulLines(file).stream()
                .map(line -> line.text() + "\n")
                .collect(Collectors.joining()));
    }
}
