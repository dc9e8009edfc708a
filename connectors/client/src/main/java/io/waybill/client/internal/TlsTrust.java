package io.waybill.client.internal;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.waybill.client.WaybillException;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.Certificate;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLParameters;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.SSLSocketFactory;
import javax.net.ssl.TrustManagerFactory;
import org.jspecify.annotations.Nullable;

/** Sets up TLS for a client: which certificates it trusts, and the check of the node's host name. */
public final class TlsTrust {
    private static final int HANDSHAKE_MILLIS = 10_000;

    private TlsTrust() {}

    /** Trusts the certificates in a PEM file, or the JDK's authorities without one. */
    public static SSLSocketFactory in(@Nullable Path authorities) {
        try {
            if (authorities == null) {
                return SSLContext.getDefault().getSocketFactory();
            }
            KeyStore store = KeyStore.getInstance(KeyStore.getDefaultType());
            store.load(null, null);
            // PEM is ASCII, so this reads UTF-16 too, and drops a byte-order mark.
            byte[] text = Files.readString(authorities, ISO_8859_1)
                    .replaceAll("[^\\x01-\\x7F]", "")
                    .getBytes(ISO_8859_1);
            for (Certificate authority :
                    CertificateFactory.getInstance("X.509").generateCertificates(new ByteArrayInputStream(text))) {
                store.setCertificateEntry("authority" + store.size(), authority);
            }
            if (store.size() == 0) {
                throw new CertificateException("it is empty");
            }
            TrustManagerFactory trust = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
            trust.init(store);
            SSLContext context = SSLContext.getInstance("TLS");
            context.init(null, trust.getTrustManagers(), null);
            return context.getSocketFactory();
        } catch (GeneralSecurityException | IOException e) {
            throw new WaybillException(
                    "BadFile",
                    "cannot read certificates in PEM form from " + authorities + ": "
                            + (e instanceof NoSuchFileException ? "there is no such file" : e.getMessage()),
                    null);
        }
    }

    /** Shakes hands over a connected socket, and checks that the certificate is for that host. */
    public static Socket secure(SSLSocketFactory trust, Socket plain, String host) throws IOException {
        SSLSocket socket = (SSLSocket) trust.createSocket(plain, host, plain.getPort(), true);
        SSLParameters parameters = socket.getSSLParameters();
        parameters.setEndpointIdentificationAlgorithm("HTTPS");
        socket.setSSLParameters(parameters);
        socket.setSoTimeout(HANDSHAKE_MILLIS);
        socket.startHandshake();
        socket.setSoTimeout(0);
        return socket;
    }
}
