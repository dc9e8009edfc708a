package io.waybill.ops.node.kafka;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.access.TokenSecrets;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.host.Authenticator;
import io.waybill.eventlog.host.Bearer;
import java.security.Provider;
import java.security.Security;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import javax.security.auth.callback.Callback;
import javax.security.auth.callback.CallbackHandler;
import javax.security.auth.login.AppConfigurationEntry;
import javax.security.sasl.SaslServer;
import javax.security.sasl.SaslServerFactory;
import org.apache.kafka.common.errors.SaslAuthenticationException;
import org.apache.kafka.common.security.auth.AuthenticateCallbackHandler;
import org.apache.kafka.common.security.plain.internals.PlainSaslServer;
import org.jspecify.annotations.Nullable;

/**
 * SASL/PLAIN with a token as the password. Kafka's own server takes the user name for the principal. Here the user name
 * is ignored, as on the node's other ports, and the principal stands for the token.
 *
 * <p>Kafka makes its plug-ins from their class names, so they share the authenticator through a static field. A process has one
 * embedded broker at most.
 */
public final class TokenLogin extends PlainSaslServer {
    private static final long WAIT_SECONDS = 5;
    private static final Map<String, Bearer> BEARERS = new ConcurrentHashMap<>();
    private static volatile @Nullable Authenticator authenticator;

    private @Nullable String principal;

    private TokenLogin(CallbackHandler unused) {
        super(unused);
    }

    static void install() {
        Security.insertProviderAt(new TokenProvider(), 1);
    }

    /** Lets in the authenticator's tokens from now on. */
    public static void admit(Authenticator tokens) {
        authenticator = tokens;
    }

    static Optional<Bearer> bearerOf(String principal) {
        return Optional.ofNullable(BEARERS.get(principal));
    }

    /** Throws while the node starts. Kafka then closes the connection and the client retries, which it would not on a refusal. */
    static Authenticator authenticator() {
        return Optional.ofNullable(authenticator).orElseThrow(() -> new IllegalStateException("the node is starting"));
    }

    @Override
    public byte[] evaluateResponse(byte[] response) {
        String message = new String(response, UTF_8);
        String token = message.substring(message.lastIndexOf('\0') + 1);
        try {
            Bearer bearer = Futures.await(authenticator().identify(token).orTimeout(WAIT_SECONDS, TimeUnit.SECONDS));
            principal = HexFormat.of().formatHex(TokenSecrets.digest(token));
            BEARERS.put(principal, bearer);
            return new byte[0];
        } catch (RefusedException e) {
            if (e.refusal().getKind() != RefusalKind.FORBIDDEN) {
                throw e;
            }
            throw new SaslAuthenticationException("%s: %s. Give a token from waybill token create as the password"
                    .formatted(e.refusal().getError(), e.refusal().getMessage()));
        }
    }

    @Override
    public boolean isComplete() {
        return principal != null;
    }

    @Override
    public String getAuthorizationID() {
        return requireNonNull(principal);
    }

    @Override
    public @Nullable Object getNegotiatedProperty(String name) {
        return null;
    }

    /** Naming this class as a listener's callback handler makes that listener take tokens. */
    public static final class Marker implements AuthenticateCallbackHandler {
        @Override
        public void configure(Map<String, ?> settings, String mechanism, List<AppConfigurationEntry> modules) {}

        @Override
        public void handle(Callback[] callbacks) {}

        @Override
        public void close() {}
    }

    /** The JDK asks its providers in turn for a SASL server, and this one comes before Kafka's. */
    public static final class Factory implements SaslServerFactory {
        @Override
        public @Nullable SaslServer createSaslServer(
                String mechanism, String protocol, String server, Map<String, ?> settings, CallbackHandler handler) {
            return handler instanceof Marker ? new TokenLogin(handler) : null;
        }

        @Override
        public String[] getMechanismNames(Map<String, ?> settings) {
            return new String[] {KafkaLogin.MECHANISM};
        }
    }

    private static final class TokenProvider extends Provider {
        private static final long serialVersionUID = 1L;

        TokenProvider() {
            super("Waybill", "1", "SASL/PLAIN with tokens");
            put("SaslServerFactory." + KafkaLogin.MECHANISM, Factory.class.getName());
        }
    }
}
