package io.waybill.longhaul.wire;

import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPipeline;
import io.netty.handler.ssl.ClientAuth;
import io.netty.handler.ssl.OptionalSslHandler;
import io.netty.handler.ssl.SniHandler;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.ssl.SslProvider;
import io.vertx.core.internal.net.NetSocketInternal;
import io.vertx.core.net.NetSocket;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.sites.rules.roster.FleetProblems;
import io.waybill.longhaul.keys.EcKeys;
import io.waybill.longhaul.keys.SiteIdentity;
import io.waybill.longhaul.settings.LinkSettings;
import io.waybill.longhaul.settings.SiteCredentials;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.security.KeyPair;
import java.security.PublicKey;
import java.security.cert.CertificateException;
import java.security.cert.X509Certificate;
import java.util.Optional;
import java.util.function.Supplier;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLPeerUnverifiedException;
import javax.net.ssl.SSLSession;
import javax.net.ssl.X509TrustManager;
import org.jspecify.annotations.Nullable;

/**
 * Starts TLS 1.3 on the connections between sites. One port serves equals and children, who are shown different keys: a child asks
 * for the parent's by a server name. The greeting's timeout covers the handshake.
 */
final class LinkTls {
    private static final String PARENT_NAME = "parent.waybill.invalid";
    private static final int MAX_HELLO_BYTES = 16 * 1024;

    /** Throws unless the certificate may pass the handshake. Which site it stands for is checked at the greeting. */
    private interface Check {
        void require(X509Certificate shown) throws CertificateException;
    }

    private record Trust(Check check) implements X509TrustManager {
        @Override
        public void checkClientTrusted(X509Certificate[] chain, String algorithm) throws CertificateException {
            check.require(chain[0]);
        }

        @Override
        public void checkServerTrusted(X509Certificate[] chain, String algorithm) throws CertificateException {
            check.require(chain[0]);
        }

        @Override
        public X509Certificate[] getAcceptedIssuers() {
            return new X509Certificate[0];
        }
    }

    private final Optional<SslContext> toEquals;
    private final Optional<SslContext> forEquals;
    private final boolean plainEquals;
    private volatile Optional<SslContext> forChildren = Optional.empty();
    private volatile @Nullable PublicKey parentKey;

    LinkTls(LinkSettings settings) {
        Optional<SiteCredentials> credentials = settings.credentials();
        toEquals = credentials.map(own -> client(own.keys(), own.certificate(), own::requirePinned));
        forEquals = credentials.map(own -> server(own.keys(), own.certificate(), own::requirePinned));
        plainEquals = credentials.isEmpty() && !settings.listeners().isEmpty();
    }

    /** Returns the settings with which a child dials its parent. This method blocks. */
    static SslContext toParent(SiteIdentity own, ByteBuffer parentKey) {
        return client(own.keys(), own.certificate(), shown -> {
            if (!EcKeys.encode(shown.getPublicKey()).equals(parentKey)) {
                throw new CertificateException(FleetProblems.WRONG_PARENT.exception(
                        "what answers there does not have the key of the site that made the invitation"));
            }
        });
    }

    static void dialParent(NetSocket socket, Endpoint contact, SslContext context) {
        start(socket, context.newHandler(pipelineOf(socket).channel().alloc(), PARENT_NAME, contact.port()));
    }

    /** Returns the certificate that the other end has proved, or nothing on a plain connection. */
    static Optional<X509Certificate> peerOf(NetSocket socket) {
        try {
            Optional<SSLSession> session = sessionOf(socket);
            return session.isEmpty()
                    ? Optional.empty()
                    : Optional.of((X509Certificate) session.get().getPeerCertificates()[0]);
        } catch (SSLPeerUnverifiedException e) {
            return Optional.empty();
        }
    }

    /** Lets children in from now on. This method blocks. */
    synchronized void serveChildren(Supplier<SiteIdentity> identity) {
        if (forChildren.isEmpty()) {
            SiteIdentity own = identity.get();
            parentKey = own.keys().getPublic();
            forChildren = Optional.of(server(own.keys(), own.certificate(), anyone -> {}));
        }
    }

    void dialEqual(NetSocket socket, Endpoint contact) {
        toEquals.ifPresent(context -> start(
                socket, context.newHandler(pipelineOf(socket).channel().alloc(), contact.host(), contact.port())));
    }

    void answer(NetSocket socket) {
        Optional<SslContext> children = forChildren;
        if (!plainEquals) {
            SslContext usual = forEquals.or(() -> children).orElseThrow();
            pipelineOf(socket)
                    .addFirst(new SniHandler(
                            (String name) -> PARENT_NAME.equals(name) ? children.orElse(usual) : usual,
                            MAX_HELLO_BYTES,
                            0));
        } else if (children.isPresent()) {
            pipelineOf(socket).addFirst(new OptionalSslHandler(children.get()) {
                @Override
                protected SslHandler newSslHandler(ChannelHandlerContext channel, SslContext context) {
                    return untimed(super.newSslHandler(channel, context));
                }
            });
        }
    }

    /** Returns whether the caller has been shown this site's key as a parent. */
    boolean isChild(NetSocket socket) {
        return sessionOf(socket)
                .filter(session ->
                        session.getLocalCertificates()[0].getPublicKey().equals(parentKey))
                .isPresent();
    }

    private static Optional<SSLSession> sessionOf(NetSocket socket) {
        return Optional.ofNullable(pipelineOf(socket).get(SslHandler.class))
                .map(handler -> handler.engine().getSession());
    }

    private static void start(NetSocket socket, SslHandler handler) {
        pipelineOf(socket).addFirst(untimed(handler));
    }

    private static SslHandler untimed(SslHandler handler) {
        handler.setHandshakeTimeoutMillis(0);
        return handler;
    }

    private static ChannelPipeline pipelineOf(NetSocket socket) {
        return ((NetSocketInternal) socket).channelHandlerContext().pipeline();
    }

    private static SslContext client(KeyPair keys, X509Certificate certificate, Check check) {
        return build(
                SslContextBuilder.forClient()
                        .keyManager(keys.getPrivate(), certificate)
                        .endpointIdentificationAlgorithm(null),
                check);
    }

    private static SslContext server(KeyPair keys, X509Certificate certificate, Check check) {
        return build(SslContextBuilder.forServer(keys.getPrivate(), certificate).clientAuth(ClientAuth.REQUIRE), check);
    }

    private static SslContext build(SslContextBuilder builder, Check check) {
        try {
            return builder.sslProvider(SslProvider.JDK)
                    .protocols("TLSv1.3")
                    .trustManager(new Trust(check))
                    .build();
        } catch (SSLException e) {
            throw new UncheckedIOException(e);
        }
    }
}
