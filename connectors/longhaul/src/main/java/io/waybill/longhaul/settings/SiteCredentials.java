package io.waybill.longhaul.settings;

import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.net.Pem;
import io.waybill.eventlog.text.TextException;
import java.nio.file.Path;
import java.security.KeyPair;
import java.security.PublicKey;
import java.security.cert.Certificate;
import java.security.cert.CertificateException;
import java.security.cert.X509Certificate;
import java.util.List;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Reads a folder with this site's {@code SITE.key} and every site's {@code SITE.crt}. There is no authority: a peer is
 * a site if it holds the key to a certificate in that site's file. Certificates are read at each handshake.
 */
public final class SiteCredentials {
    private static final Logger LOG = LoggerFactory.getLogger(SiteCredentials.class);

    private final Path folder;
    private final List<String> others;
    private final KeyPair keys;
    private final X509Certificate certificate;

    /** Throws a {@link TextException} that names a file which is missing or unusable. */
    public SiteCredentials(Path folder, SiteNames sites) {
        this.folder = folder;
        others = sites.listed();
        keys = Pem.keys(Pem.identity(certificateOf(folder, sites.own()), keyOf(folder, sites.own())));
        certificate = (X509Certificate)
                Pem.certificates(certificateOf(folder, sites.own())).get(0);
        others.forEach(site -> Pem.certificates(certificateOf(folder, site)));
    }

    public static Path certificateOf(Path folder, String site) {
        return folder.resolve(site + ".crt");
    }

    public static Path keyOf(Path folder, String site) {
        return folder.resolve(site + ".key");
    }

    /** Returns the certificate that this site shows. */
    public X509Certificate certificate() {
        return certificate;
    }

    /** Lets any known site through the handshake. Which one it may claim to be is checked at its greeting. */
    public void requirePinned(X509Certificate shown) throws CertificateException {
        if (others.stream().noneMatch(site -> isPinned(site, shown))) {
            throw new CertificateException("its certificate (%s) is not that of any other site in %s"
                    .formatted(shown.getSubjectX500Principal(), folder));
        }
    }

    /** Returns the keys with which this site proves its name, signs export files, and decrypts those that are meant for it. */
    public KeyPair keys() {
        return keys;
    }

    public List<PublicKey> keysOf(String site) {
        return Pem.certificates(certificateOf(folder, site)).stream()
                .map(Certificate::getPublicKey)
                .toList();
    }

    public boolean isPinned(String site, Certificate shown) {
        try {
            return Pem.certificates(certificateOf(folder, site)).contains(shown);
        } catch (TextException e) {
            LOG.warn("Trusting nobody as {}: {}", site, e.getMessage());
            return false;
        }
    }
}
