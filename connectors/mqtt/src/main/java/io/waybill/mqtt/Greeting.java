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
import io.waybill.eventlog.Need;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.access.Bearer;
import io.waybill.mqtt.wire.Props;
import io.waybill.mqtt.wire.Reason;
import io.waybill.mqtt.wire.Replies;
import io.waybill.spool.live.SpoolAdmission;
import io.waybill.spool.rules.sessions.ClientSession;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;

/** A CONNECT, and the way from it to a session. */
final class Greeting {
    private final MqttServer server;
    private final MqttConnectVariableHeader header;
    private final MqttConnectPayload payload;
    private final Props properties;
    private final String id;
    private final boolean bridge;
    final Replies replies;

    /** What the log has made of it. */
    record Admitted(Client client, Connected answer) {}

    Greeting(MqttServer server, MqttConnectMessage connect, boolean five, boolean bridge) {
        this.server = server;
        this.bridge = bridge;
        header = connect.variableHeader();
        payload = connect.payload();
        properties = new Props(header.properties());
        id = payload.clientIdentifier().isEmpty() ? "auto-" + UUID.randomUUID() : payload.clientIdentifier();
        replies = new Replies(
                five,
                properties.number(REQUEST_PROBLEM_INFORMATION, 1) == 1,
                properties.number(MAXIMUM_PACKET_SIZE, Long.MAX_VALUE));
    }

    /** The password is the token. It completes on the door's thread. */
    CompletableFuture<Admitted> admit(Optional<Refusal> objection) {
        if (properties.has(AUTHENTICATION_METHOD)) {
            throw Reason.BAD_AUTHENTICATION_METHOD.because("give a token as the password");
        }
        checkId();
        String door = server.registration
                .door()
                .filter(open -> !server.conveyor.isStalled())
                .orElseThrow(() -> Reason.SERVER_UNAVAILABLE.because(
                        "this node cannot write to the log now; its own log says why"));
        CompletableFuture<Bearer> known = server.gate
                .unless(objection)
                .identify(header.hasPassword() ? new String(payload.passwordInBytes(), UTF_8) : null);
        return known.isDone()
                ? known.thenCompose(bearer -> connect(bearer, door))
                : known.thenComposeAsync(bearer -> connect(bearer, door), server.timers);
    }

    MqttMessage welcome(boolean resumed) {
        return replies.welcome(
                resumed && header.version() > MqttVersion.MQTT_3_1.protocolLevel(),
                new Props()
                        .with(RECEIVE_MAXIMUM, Inflow.RECEIVE_MAXIMUM)
                        .with(TOPIC_ALIAS_MAXIMUM, Inflow.MAX_ALIASES)
                        .with(MAXIMUM_PACKET_SIZE, server.settings.maxPacketBytes())
                        .with(
                                ASSIGNED_CLIENT_IDENTIFIER,
                                payload.clientIdentifier().isEmpty() ? id : null));
    }

    /** How long it may be silent. Zero is for ever. */
    Duration patience() {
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
            throw Reason.BAD_CLIENT_ID.because("a session that lasts needs a client id");
        }
        try {
            SpoolAdmission.checkClient(id);
        } catch (RefusedException bad) {
            throw Reason.BAD_CLIENT_ID.because("%s", bad.refusal().getMessage());
        }
    }

    private CompletableFuture<Admitted> connect(Bearer bearer, String door) {
        Need anyTopic = Client.needFor(Right.READ, server, "");
        if (!bearer.mayPartly(anyTopic)) {
            bearer.require(anyTopic);
        }
        long expiry = replies.five() || header.isCleanSession()
                ? properties.number(SESSION_EXPIRY_INTERVAL, 0)
                : ClientSession.FOR_EVER;
        boolean administrator = bearer.may(anyTopic.raisedTo(Right.ADMIN));
        return server.conveyor
                .log(
                        bearer.principal(),
                        will(bearer)
                                .thenApply(will -> new Connect(
                                        id, door, header.isCleanSession(), expiry, will.orElse(null), administrator)))
                .thenApply(Connected.class::cast)
                .thenApply(answer -> new Admitted(
                        new Client(server, id, bearer, door, answer.getConnection(), expiry, bridge, replies), answer));
    }

    private CompletableFuture<Optional<Will>> will(Bearer bearer) {
        if (!header.isWillFlag()) {
            return CompletableFuture.completedFuture(Optional.empty());
        }

        Props of = new Props(payload.willProperties());
        Message message = Inflow.messageOf(
                id,
                payload.willTopic(),
                ByteBuffer.wrap(payload.willMessageInBytes()),
                header.willQos(),
                header.isWillRetain(),
                of);
        try {
            Client.requireToPublish(bearer, server, id, message);
        } catch (RefusedException refused) {
            if (!bridge && !Client.isBridgeState(id, message)) {
                throw refused;
            }
            // A bridge has a will whether its operator wants one or not, and would never get in.
            server.drop(bearer.principal(), id, refused);
            return CompletableFuture.completedFuture(Optional.empty());
        }
        return server.spools
                .admit(bearer.principal(), message)
                .thenApply(admitted -> Optional.of(new Will(
                        admitted,
                        of.number(WILL_DELAY_INTERVAL, 0),
                        0L,
                        Inflow.lifeOf(of).map(Duration::toMillis).orElse(null))));
    }
}
