package io.waybill.eventlog.net;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.vertx.core.buffer.Buffer;
import io.vertx.core.net.KeyCertOptions;
import io.vertx.core.net.PemKeyCertOptions;
import io.waybill.eventlog.text.TextException;
import io.waybill.eventlog.text.TextReader;
import io.waybill.eventlog.trees.FileModes;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.InvalidKeyException;
import java.security.KeyPair;
import java.security.KeyStore;
import java.security.NoSuchAlgorithmException;
import java.security.PublicKey;
import java.security.Signature;
import java.security.cert.Certificate;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.stream.Collectors;
import javax.net.ssl.X509KeyManager;

/** Certificates and keys in PEM files. What cannot be used is a {@link TextException} that names the file. */
public final class Pem {
    private static final String PASSWORD = "temporary";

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

    /** A store of the file's certificates, in the format that can be read without its password. */
    public static KeyStore trusting(Path authorities) throws IOException, GeneralSecurityException {
        KeyStore store = KeyStore.getInstance("JKS");
        store.load(null, null);
        for (Certificate authority : certificates(authorities)) {
            store.setCertificateEntry("authority" + store.size(), authority);
        }
        return store;
    }

    /** The key must belong to the first certificate. */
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

    /** The key of an identity, with that of its first certificate. */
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

    /**
     * Writes a new key that only its owner can read, and a self-signed certificate for a hundred years. It replaces no
     * file. The JDK has no API that makes certificates, so this runs its keytool, which takes a second. Bouncy Castle
     * would add 9.5 MB to the archive for this one call. Reading is left to the JDK and Vert.x.
     */
    public static void create(String name, List<String> hosts, Path certificate, Path key) throws IOException {
        for (Path file : List.of(key, certificate)) {
            if (Files.exists(file)) {
                throw new IOException(file + " exists already; remove it first to replace it");
            }
        }
        Path scratch = Files.createTempDirectory(
                Files.createDirectories(key.toAbsolutePath().resolveSibling("")), "keytool");
        Path store = scratch.resolve("store");
        try {
            generate(name, hosts, store);
            KeyStore made = KeyStore.getInstance(store.toFile(), PASSWORD.toCharArray());
            FileModes.privateFile(key);
            Files.writeString(
                    key,
                    encode(
                            "PRIVATE KEY",
                            made.getKey("own", PASSWORD.toCharArray()).getEncoded()));
            Files.writeString(certificate, text(List.of(made.getCertificate("own"))));
        } catch (GeneralSecurityException e) {
            throw new IOException("cannot read what keytool made: " + e.getMessage(), e);
        } finally {
            Files.deleteIfExists(store);
            Files.delete(scratch);
        }
    }

    private static void generate(String name, List<String> hosts, Path store) throws IOException {
        List<String> command = new ArrayList<>(List.of(
                Path.of(System.getProperty("java.home"), "bin", "keytool").toString(),
                "-genkeypair",
                "-keystore",
                store.toString(),
                "-storepass",
                PASSWORD,
                "-dname",
                "CN=" + name));
        command.addAll(
                List.of("-alias own -keyalg EC -groupname secp256r1 -startdate -1d -validity 36500".split(" ", -1)));
        if (!hosts.isEmpty()) {
            command.addAll(List.of(
                    "-ext",
                    hosts.stream()
                            .map(host -> (host.matches("[\\d.]+|.*:.*") ? "ip:" : "dns:") + host)
                            .collect(Collectors.joining(",", "san=", ""))));
        }
        Process keytool = new ProcessBuilder(command).redirectErrorStream(true).start();
        String said = new String(keytool.getInputStream().readAllBytes(), UTF_8);
        if (keytool.onExit().join().exitValue() != 0) {
            throw new IOException("keytool failed: " + said.strip());
        }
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

    static String encode(String label, byte[] bytes) {
        return "-----BEGIN %s-----\n%s\n-----END %s-----\n"
                .formatted(label, Base64.getMimeEncoder(64, new byte[] {'\n'}).encodeToString(bytes), label);
    }

    private static Buffer read(Path file) {
        return Buffer.buffer(TextReader.meaningfulLines(file).stream()
                .map(line -> line.text() + "\n")
                .collect(Collectors.joining()));
    }
}
