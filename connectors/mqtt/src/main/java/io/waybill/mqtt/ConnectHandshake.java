package io.waybill.mqtt;

import static io.netty.handler.codec.mqtt.MqttProperties.ASSIGNED_CLIENT_IDENTIFIER;
import static io.netty.handler.codec.mqtt.MqttProperties.AUTHENTICATION_METHOD;
import static io.netty.handler.codec.mqtt.MqttProperties.MAXIMUM_PACKET_SIZE;
import static io.netty.handler.codec.mqtt.MqttProperties.RECEIVE_MAXIMUM;
import static io.netty.handler.codec.mqtt.MqttProperties.REQUEST_PROBLEM_INFORMATION;
import static io.netty.handler.codec.mqtt.MqttProperties.SESSION_EXPIRY_INTERVAL;
import static io.netty.handler.codec.mqtt.MqttProperties.TOPIC_ALIAS_MAXIMUM;
import static io.netty.handler.codec.mqtt.MqttProperties.WILL_DELAY_INTERVAL;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.netty.handler.codec.mqtt.MqttConnectMessage;
import io.netty.handler.codec.mqtt.MqttConnectPayload;
import io.netty.handler.codec.mqtt.MqttConnectVariableHeader;
import io.netty.handler.codec.mqtt.MqttMessage;
import io.netty.handler.codec.mqtt.MqttVersion;
import io.waybill.avro.Refusal;
import io.waybill.avro.spool.Connect;
import io.waybill.avro.spool.Connected;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.Will;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.host.Bearer;
import io.waybill.mqtt.wire.PacketProperties;
import io.waybill.mqtt.wire.ReasonCode;
import io.waybill.mqtt.wire.ReplyPackets;
import io.waybill.spool.live.SpoolAdmission;
import io.waybill.spool.rules.state.ClientSession;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;

/** Handles a client's CONNECT: it authenticates the client, logs the connection and builds the CONNACK. */
final class ConnectHandshake {
    private final MqttServer server;
    private final MqttConnectVariableHeader header;
    private final MqttConnectPayload payload;
    private final PacketProperties properties;
    private final String id;
    private final boolean bridge;
    final ReplyPackets replies;

    record Admitted(AcceptedClient client, Connected answer) {}

    ConnectHandshake(MqttServer server, MqttConnectMessage connect, boolean five, boolean bridge) {
        this.server = server;
        this.bridge = bridge;
        header = connect.variableHeader();
        payload = connect.payload();
        properties = new PacketProperties(header.properties());
        id = payload.clientIdentifier().isEmpty() ? "auto-" + UUID.randomUUID() : payload.clientIdentifier();
        replies = new ReplyPackets(
                five,
                properties.number(REQUEST_PROBLEM_INFORMATION, 1) == 1,
                properties.number(MAXIMUM_PACKET_SIZE, Long.MAX_VALUE));
    }

    /** Authenticates the client, whose password is a token, and logs the connection. Completes on the server's thread. */
    CompletableFuture<Admitted> admit(Optional<Refusal> refusal) {
        if (properties.has(AUTHENTICATION_METHOD)) {
            throw ReasonCode.BAD_AUTHENTICATION_METHOD.because("give a token as the password");
        }
        checkId();
        String serverId = server.registration
                .serverId()
                .filter(registered -> !server.batcher.isStalled())
                .orElseThrow(() -> ReasonCode.SERVER_UNAVAILABLE.because(
                        "this node cannot write to the log now; its own log says why"));
        CompletableFuture<Bearer> known = server.authenticator
                .unless(refusal)
                .identify(header.hasPassword() ? new String(payload.passwordInBytes(), UTF_8) : null);
        return known.isDone()
                ? known.thenCompose(bearer -> connect(bearer, serverId))
                : known.thenComposeAsync(bearer -> connect(bearer, serverId), server.timers);
    }

    MqttMessage connAck(boolean resumed) {
        return replies.accept(
                resumed && header.version() > MqttVersion.MQTT_3_1.protocolLevel(),
                new PacketProperties()
                        .with(RECEIVE_MAXIMUM, PublishReceiver.RECEIVE_MAXIMUM)
                        .with(TOPIC_ALIAS_MAXIMUM, PublishReceiver.MAX_ALIASES)
                        .with(MAXIMUM_PACKET_SIZE, server.settings.maxPacketBytes())
                        .with(
                                ASSIGNED_CLIENT_IDENTIFIER,
                                payload.clientIdentifier().isEmpty() ? id : null));
    }

    /** Returns how long the client may be silent. Zero means for ever. */
    Duration idleTimeout() {
        return Duration.ofMillis(1500L * header.keepAliveTimeSeconds());
    }

    int receiveMaximum() {
        return (int) properties.number(RECEIVE_MAXIMUM, 0xFFFF);
    }

    int topicAliases() {
        return (int) properties.number(TOPIC_ALIAS_MAXIMUM, 0);
    }

    private void checkId() {
        if (payload.clientIdentifier().isEmpty() && !replies.five() && !header.isCleanSession()) {
            throw ReasonCode.BAD_CLIENT_ID.because("a session that lasts needs a client id");
        }
        try {
            SpoolAdmission.checkClient(id);
        } catch (RefusedException bad) {
            throw ReasonCode.BAD_CLIENT_ID.because("%s", bad.refusal().getMessage());
        }
    }

    private CompletableFuture<Admitted> connect(Bearer bearer, String serverId) {
        RequiredRight anyTopic = AcceptedClient.needFor(Right.READ, server, "");
        if (!bearer.mayPartly(anyTopic)) {
            bearer.require(anyTopic);
        }
        long expiry = replies.five() || header.isCleanSession()
                ? properties.number(SESSION_EXPIRY_INTERVAL, 0)
                : ClientSession.FOR_EVER;
        boolean administrator = bearer.may(anyTopic.raisedTo(Right.ADMIN));
        return server.batcher
                .log(
                        bearer.principal(),
                        will(bearer)
                                .thenApply(will -> new Connect(
                                        id,
                                        serverId,
                                        header.isCleanSession(),
                                        expiry,
                                        will.orElse(null),
                                        administrator)))
                .thenApply(Connected.class::cast)
                .thenApply(answer -> new Admitted(
                        new AcceptedClient(
                                server, id, bearer, serverId, answer.getConnection(), expiry, bridge, replies),
                        answer));
    }

    private CompletableFuture<Optional<Will>> will(Bearer bearer) {
        if (!header.isWillFlag()) {
            return CompletableFuture.completedFuture(Optional.empty());
        }

        PacketProperties willProperties = new PacketProperties(payload.willProperties());
        Message message = PublishReceiver.messageOf(
                id,
                payload.willTopic(),
                ByteBuffer.wrap(payload.willMessageInBytes()),
                header.willQos(),
                header.isWillRetain(),
                willProperties);
        try {
            AcceptedClient.requireToPublish(bearer, server, id, message);
        } catch (RefusedException refused) {
            if (!bridge && !AcceptedClient.isBridgeState(id, message)) {
                throw refused;
            }
            // A bridge has a will whether its operator wants one or not, so a refusal would lock it out.
            server.drop(bearer.principal(), id, refused);
            return CompletableFuture.completedFuture(Optional.empty());
        }
        return server.spools
                .admit(bearer.principal(), message)
                .thenApply(admitted -> Optional.of(new Will(
                        admitted,
                        willProperties.number(WILL_DELAY_INTERVAL, 0),
                        0L,
                        PublishReceiver.timeToLiveOf(willProperties)
                                .map(Duration::toMillis)
                                .orElse(null))));
    }
}
