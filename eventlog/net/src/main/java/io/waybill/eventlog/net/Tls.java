package io.waybill.eventlog.net;

import static java.util.Objects.requireNonNull;

import io.vertx.core.http.ClientAuth;
import io.vertx.core.net.ClientOptionsBase;
import io.vertx.core.net.KeyCertOptions;
import io.vertx.core.net.NetClientOptions;
import io.vertx.core.net.NetServerOptions;
import io.vertx.core.net.TrustOptions;
import io.waybill.eventlog.base.Lists;
import java.io.IOException;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.Certificate;
import java.util.List;
import java.util.Optional;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManagerFactory;
import org.jspecify.annotations.Nullable;

/** Holds one end's TLS settings: the certificate that it shows, and those that it trusts. A client checks the host name. */
public final class Tls {
    /** Stands for plain TCP. */
    public static final Tls NONE = new Tls(null, List.of(), List.of());

    private static final String CHECK_HOST = "HTTPS";

    private final @Nullable KeyCertOptions identity;
    private final List<Certificate> chain;
    private final List<Certificate> trusted;

    private Tls(@Nullable KeyCertOptions identity, List<Certificate> chain, List<Certificate> trusted) {
        this.chain = chain;
        this.identity = identity;
        this.trusted = trusted;
    }

    /** Creates settings that show a certificate. They trust the JDK's authorities until {@link #trusting} names others. */
    public static Tls showing(Path certificate, Path key) {
        return new Tls(Pem.identity(certificate, key), Pem.certificates(certificate), List.of());
    }

    /** Adds peers' own certificates, or those of their authorities. */
    public Tls trusting(List<Certificate> more) {
        return new Tls(identity, chain, Lists.concat(trusted, more));
    }

    public boolean isOn() {
        return identity != null;
    }

    /** Returns this end's certificate, followed by those of its authorities. */
    public List<Certificate> chain() {
        return chain;
    }

    /** Returns the key in PKCS #8, whichever form its file has. */
    public String keyAsPem() {
        return Pem.text(Pem.keys(requireNonNull(identity)).getPrivate());
    }

    public <O extends NetServerOptions> O serving(O options) {
        if (identity != null) {
            options.setSsl(true).setKeyCertOptions(identity);
        }
        return options;
    }

    /** Configures a server to accept only clients that show a trusted certificate. */
    public NetServerOptions servingTrusted(NetServerOptions options) {
        return isOn()
                ? serving(options).setClientAuth(ClientAuth.REQUIRED).setTrustOptions(TrustOptions.wrap(trust()))
                : options;
    }

    public <O extends ClientOptionsBase> O dialling(O options) {
        if (identity != null) {
            options.setSsl(true).setKeyCertOptions(identity).setTrustOptions(TrustOptions.wrap(trust()));
            // An HTTP client checks the host name by default.
            if (options instanceof NetClientOptions net) {
                net.setHostnameVerificationAlgorithm(CHECK_HOST);
            }
        }
        return options;
    }

    /** Returns a context for a client that does not use Vert.x, or empty for plain TCP. */
    public Optional<SSLContext> context() throws IOException {
        if (identity == null) {
            return Optional.empty();
        }
        try {
            SSLContext context = SSLContext.getInstance("TLS");
            context.init(identity.copy().getKeyManagerFactory(null).getKeyManagers(), trust().getTrustManagers(), null);
            return Optional.of(context);
        } catch (Exception e) {
            throw new IOException("cannot set up TLS: " + e.getMessage(), e);
        }
    }

    private TrustManagerFactory trust() {
        try {
            KeyStore store = KeyStore.getInstance(KeyStore.getDefaultType());
            store.load(null, null);
            for (Certificate certificate : trusted) {
                store.setCertificateEntry("trusted" + store.size(), certificate);
            }
            TrustManagerFactory factory = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
            factory.init(trusted.isEmpty() ? null : store);
            return factory;
        } catch (GeneralSecurityException | IOException e) {
            throw new IllegalStateException("the JDK cannot keep certificates in memory", e);
        }
    }
}
