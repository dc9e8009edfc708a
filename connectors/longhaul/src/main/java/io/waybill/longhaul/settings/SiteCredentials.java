package io.waybill.longhaul.settings;

import io.vertx.core.net.KeyCertOptions;
import io.vertx.core.net.NetSocket;
import io.vertx.core.net.TCPSSLOptions;
import io.vertx.core.net.TrustOptions;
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
import java.util.Set;
import javax.net.ssl.SSLPeerUnverifiedException;
import javax.net.ssl.X509TrustManager;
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
    private final KeyCertOptions own;

    /** Throws a {@link TextException} that names a file which is missing or unusable. */
    public SiteCredentials(Path folder, SiteNames sites) {
        this.folder = folder;
        others = sites.others();
        own = Pem.identity(certificateOf(folder, sites.own()), keyOf(folder, sites.own()));
        others.forEach(site -> Pem.certificates(certificateOf(folder, site)));
    }

    public static Path certificateOf(Path folder, String site) {
        return folder.resolve(site + ".crt");
    }

    public static Path keyOf(Path folder, String site) {
        return folder.resolve(site + ".key");
    }

    public void secure(TCPSSLOptions options) {
        options.setSsl(true)
                .setKeyCertOptions(own)
                .setTrustOptions(TrustOptions.wrap(new Pins()))
                .setEnabledSecureTransportProtocols(Set.of("TLSv1.3"));
    }

    public boolean proves(String site, NetSocket socket) {
        try {
            return isPinned(site, socket.peerCertificates().get(0));
        } catch (SSLPeerUnverifiedException e) {
            return false;
        }
    }

    /** Returns the keys with which this site signs export files, and decrypts those that are meant for it. */
    public KeyPair keys() {
        return Pem.keys(own);
    }

    public List<PublicKey> keysOf(String site) {
        return Pem.certificates(certificateOf(folder, site)).stream()
                .map(Certificate::getPublicKey)
                .toList();
    }

    private boolean isPinned(String site, Certificate shown) {
        try {
            return Pem.certificates(certificateOf(folder, site)).contains(shown);
        } catch (TextException e) {
            LOG.warn("Trusting nobody as {}: {}", site, e.getMessage());
            return false;
        }
    }

    /** Lets any known site through the handshake. Which one it may claim to be is checked at its greeting. */
    private final class Pins implements X509TrustManager {
        @Override
        public void checkClientTrusted(X509Certificate[] chain, String algorithm) throws CertificateException {
            if (others.stream().noneMatch(site -> isPinned(site, chain[0]))) {
                throw new CertificateException("its certificate (%s) is not that of any other site in %s"
                        .formatted(chain[0].getSubjectX500Principal(), folder));
            }
        }

        @Override
        public void checkServerTrusted(X509Certificate[] chain, String algorithm) throws CertificateException {
            checkClientTrusted(chain, algorithm);
        }

        @Override
        public X509Certificate[] getAcceptedIssuers() {
            return new X509Certificate[0];
        }
    }
}
