package io.waybill.ops.node.kafka;

import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.engine.kafka.KafkaLog;
import io.waybill.eventlog.net.Pem;
import io.waybill.eventlog.net.Tls;
import java.io.IOException;
import java.security.cert.Certificate;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.SSLSocketFactory;
import org.apache.kafka.common.security.plain.PlainLoginModule;

/** Builds the settings with which a Kafka client signs in at an embedded broker. */
public final class KafkaLogin {
    static final String MECHANISM = "PLAIN";

    /** The principal of the process that runs the broker. */
    static final String OWN_USER = "node";

    private static final String PROTOCOL = "security.protocol";

    private KafkaLogin() {}

    /** Adds a token, or the site's secret, to what {@link BrokerListeners#otherClients} has given. */
    public static Map<String, String> signedIn(Map<String, String> client, String password) {
        Map<String, String> all = new HashMap<>(client);
        all.put("sasl.mechanism", MECHANISM);
        all.put("sasl.jaas.config", module(password) + ";");
        return all;
    }

    /**
     * Completes the client settings of a node that uses another node's embedded broker. The secret must go to no other
     * Kafka, so it is added only if that broker shows a certificate which the node trusts for the site's nodes.
     */
    public static Map<String, String> forSecondNode(Map<String, String> client, Tls tls, Optional<String> secret)
            throws IOException {
        Optional<Endpoint> broker =
                Endpoint.parse(client.getOrDefault("bootstrap.servers", "")).filter(Endpoint::isLoopback);
        if (secret.isEmpty() || !tls.isOn() || broker.isEmpty() || client.containsKey(PROTOCOL)) {
            return client;
        }
        Map<String, String> all = new HashMap<>(client);
        trustedCertificateAt(broker.get(), tls)
                .ifPresent(shown -> all.putAll(signedIn(trusting(tls, List.of(shown)), secret.get())));
        return all;
    }

    private static Optional<Certificate> trustedCertificateAt(Endpoint broker, Tls tls) throws IOException {
        SSLSocketFactory sockets = tls.context().orElseThrow().getSocketFactory();
        try (SSLSocket socket = (SSLSocket) sockets.createSocket(broker.host(), broker.port())) {
            socket.setSoTimeout((int) KafkaLog.TIMEOUT.toMillis());
            return Optional.of(socket.getSession().getPeerCertificates()[0]);
        } catch (IOException anotherKafka) {
            return Optional.empty();
        }
    }

    /** The client trusts the broker's own certificate alone, which need not name the loopback address. */
    static Map<String, String> trusting(Tls tls, List<Certificate> chain) {
        return !tls.isOn()
                ? Map.of(PROTOCOL, protocol(tls))
                : Map.of(
                        PROTOCOL,
                        protocol(tls),
                        "ssl.truststore.type",
                        "PEM",
                        "ssl.truststore.certificates",
                        Pem.text(chain.subList(0, 1)),
                        "ssl.endpoint.identification.algorithm",
                        "");
    }

    static String protocol(Tls tls) {
        return tls.isOn() ? "SASL_SSL" : "SASL_PLAINTEXT";
    }

    /** Returns the JAAS configuration of a listener, which both signs in with the password and accepts it. */
    static String moduleThatAlsoTakes(String password) {
        return "%s user_%s=%s;".formatted(module(password), OWN_USER, quoted(password));
    }

    private static String module(String password) {
        return "%s required username=%s password=%s"
                .formatted(PlainLoginModule.class.getName(), quoted(OWN_USER), quoted(password));
    }

    private static String quoted(String text) {
        return '"' + text.replace("\\", "\\\\").replace("\"", "\\\"") + '"';
    }
}
