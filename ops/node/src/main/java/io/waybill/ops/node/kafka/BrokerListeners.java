package io.waybill.ops.node.kafka;

import static java.util.Objects.requireNonNull;

import io.waybill.eventlog.access.TokenSecrets;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.net.CallerCheck;
import io.waybill.eventlog.net.Pem;
import io.waybill.eventlog.net.Tls;
import java.io.IOException;
import java.net.BindException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.channels.ServerSocketChannel;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import org.apache.kafka.common.utils.Utils;
import org.apache.kafka.server.ServerSocketFactory;

/**
 * The embedded broker's ports, and who gets in at each. They are bound here and handed to Kafka, which would take a
 * port that is in use for a reason to halt.
 *
 * <p>The controller takes only a password that this process has made up. Without tokens, the broker's port serves the
 * machine's users that the node serves. With tokens it takes those as passwords, and the node's own clients use a third
 * port, chosen by the system, which spares them TLS.
 */
public final class BrokerListeners implements ServerSocketFactory, AutoCloseable {
    static final String CALLERS = "CALLERS";

    private static final String CONTROLLER = "CONTROLLER";
    private static final String NODE = "NODE";
    private static final int BACKLOG = 1024;

    private final Map<String, ServerSocketChannel> sockets = new TreeMap<>();
    private final Map<String, String> protocols = new TreeMap<>();
    private final Map<String, String> settings = new HashMap<>();
    private final String password = TokenSecrets.fresh();
    private final CallerCheck callers;
    private final Tls tls;

    private BrokerListeners(CallerCheck callers, Tls tls) {
        this.callers = callers;
        this.tls = tls;
    }

    /** Binds the ports of a node without tokens. */
    public static BrokerListeners forLocalUsers(int port, int controllerPort, CallerCheck users) throws BindException {
        BrokerListeners listeners = new BrokerListeners(users, Tls.NONE);
        listeners.bind(CALLERS, "PLAINTEXT", port, "Kafka");
        listeners.bindOwn(CONTROLLER, controllerPort, "Kafka's controller");
        return listeners;
    }

    /** Binds the ports of a node with tokens. No token is accepted before {@link TokenLogin#admit} is called. */
    public static BrokerListeners forTokens(int port, int controllerPort, Tls tls) throws BindException {
        BrokerListeners listeners = new BrokerListeners(CallerCheck.NONE, tls);
        listeners.bind(CALLERS, KafkaLogin.protocol(tls), port, "Kafka");
        listeners.bindOwn(CONTROLLER, controllerPort, "Kafka's controller");
        listeners.bindOwn(NODE, 0, "the node's own use of Kafka");
        listeners.takeTokens();
        return listeners;
    }

    private void bind(String name, String protocol, int port, String purpose) throws BindException {
        try {
            ServerSocketChannel socket = ServerSocketChannel.open();
            sockets.put(name, socket);
            socket.bind(new InetSocketAddress(InetAddress.getLoopbackAddress(), port), BACKLOG)
                    .configureBlocking(false);
            protocols.put(name, protocol);
        } catch (IOException e) {
            close();
            throw new BindException("%s:%d for %s (%s)".formatted(Endpoint.LOOPBACK, port, purpose, e.getMessage()));
        }
    }

    private void bindOwn(String name, int port, String purpose) throws BindException {
        bind(name, KafkaLogin.protocol(Tls.NONE), port, purpose);
        settings.put(prefixOf(name) + "plain.sasl.jaas.config", KafkaLogin.moduleThatAlsoTakes(password));
    }

    private void takeTokens() {
        TokenLogin.install();
        String prefix = prefixOf(CALLERS);
        settings.put("authorizer.class.name", TokenAuthorizer.class.getName());
        settings.put(prefix + "plain.sasl.jaas.config", KafkaLogin.moduleThatAlsoTakes(password));
        settings.put(prefix + "plain.sasl.server.callback.handler.class", TokenLogin.Marker.class.getName());
        if (tls.isOn()) {
            settings.put(prefix + "ssl.keystore.type", "PEM");
            settings.put(prefix + "ssl.keystore.certificate.chain", Pem.text(tls.chain()));
            settings.put(prefix + "ssl.keystore.key", tls.keyAsPem());
        }
    }

    private static String prefixOf(String listener) {
        return "listener.name." + listener.toLowerCase(Locale.ROOT) + ".";
    }

    public Map<String, String> settings() {
        Map<String, String> all = new HashMap<>(settings);
        all.put("listeners", forEachListener(name -> name + "://" + addressOf(name)));
        all.put("listener.security.protocol.map", forEachListener(name -> name + ":" + protocols.get(name)));
        all.put("inter.broker.listener.name", own());
        all.put("controller.listener.names", CONTROLLER);
        all.put("controller.quorum.voters", "1@" + addressOf(CONTROLLER));
        all.put("sasl.enabled.mechanisms", KafkaLogin.MECHANISM);
        all.put("sasl.mechanism.controller.protocol", KafkaLogin.MECHANISM);
        all.put("sasl.mechanism.inter.broker.protocol", KafkaLogin.MECHANISM);
        return all;
    }

    private String forEachListener(UnaryOperator<String> text) {
        return sockets.keySet().stream().map(text).collect(Collectors.joining(","));
    }

    public String address() {
        return addressOf(CALLERS);
    }

    public Map<String, String> ownClient() {
        Map<String, String> client = new HashMap<>(Map.of("bootstrap.servers", addressOf(own())));
        if (takesTokens()) {
            client.putAll(KafkaLogin.signedIn(KafkaLogin.trusting(Tls.NONE, List.of()), password));
        }
        return client;
    }

    /** Returns the client settings that another process needs besides its token, or none if the broker takes no tokens. */
    public Map<String, String> otherClients() {
        return takesTokens() ? KafkaLogin.trusting(tls, tls.chain()) : Map.of();
    }

    public CallerCheck callers() {
        return callers;
    }

    private boolean takesTokens() {
        return sockets.containsKey(NODE);
    }

    private String own() {
        return takesTokens() ? NODE : CALLERS;
    }

    private String addressOf(String listener) {
        return new Endpoint(Endpoint.LOOPBACK, socketOf(listener).socket().getLocalPort()).toString();
    }

    private ServerSocketChannel socketOf(String listener) {
        return requireNonNull(sockets.get(listener));
    }

    @Override
    public ServerSocketChannel openServerSocket(String listener, InetSocketAddress address, int backlog, int buffer) {
        return socketOf(listener);
    }

    @Override
    public void close() {
        sockets.forEach((name, socket) -> Utils.closeQuietly(socket, name));
    }
}
