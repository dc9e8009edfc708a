package io.waybill.mqtt;

import static io.netty.handler.codec.mqtt.MqttProperties.CONTENT_TYPE;
import static io.netty.handler.codec.mqtt.MqttProperties.CORRELATION_DATA;
import static io.netty.handler.codec.mqtt.MqttProperties.PAYLOAD_FORMAT_INDICATOR;
import static io.netty.handler.codec.mqtt.MqttProperties.PUBLICATION_EXPIRY_INTERVAL;
import static io.netty.handler.codec.mqtt.MqttProperties.RESPONSE_TOPIC;
import static io.netty.handler.codec.mqtt.MqttProperties.TOPIC_ALIAS;
import static java.util.concurrent.CompletableFuture.failedFuture;

import io.netty.handler.codec.mqtt.MqttMessage;
import io.netty.handler.codec.mqtt.MqttMessageType;
import io.netty.handler.codec.mqtt.MqttPublishMessage;
import io.netty.handler.codec.mqtt.MqttPublishVariableHeader;
import io.netty.handler.codec.mqtt.MqttQoS;
import io.waybill.avro.Refusal;
import io.waybill.avro.RefusalKind;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.Publication;
import io.waybill.avro.spool.PublishOnce;
import io.waybill.avro.spool.ReleasePacket;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.avro.spool.UserProperty;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Futures;
import io.waybill.mqtt.wire.PacketProperties;
import io.waybill.mqtt.wire.ReasonCode;
import io.waybill.mqtt.wire.ReasonCodeException;
import io.waybill.mqtt.wire.ReplyPackets;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.SpoolProblems;
import io.waybill.spool.rules.state.Subjects;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;

/** Spools what one client publishes. A message is acknowledged once the log has it. */
final class PublishReceiver {
    static final int RECEIVE_MAXIMUM = 1024;
    static final int MAX_ALIASES = 64;

    /** A message whose expiry interval is 0 lives this long, so it reaches only the subscribers that are connected. */
    private static final Duration MIN_TIME_TO_LIVE = Duration.ofMillis(500);

    /** Holds the checksum of a QoS 2 message, and the log's answer to it. */
    private record Unreleased(int digest, CompletableFuture<?> spooled) {}

    private final AcceptedClient client;
    private final Map<Long, String> aliases = new HashMap<>();

    /** The QoS 2 messages that the client has yet to release on this connection. The log knows those of earlier ones. */
    private final Map<Integer, Unreleased> unreleased = new HashMap<>();

    PublishReceiver(AcceptedClient client) {
        this.client = client;
    }

    /** Builds a spool message from the fields of a PUBLISH or a will. The sender is the client id. */
    static Message messageOf(
            String sender, String topic, ByteBuffer body, int qos, boolean retain, PacketProperties properties) {
        List<UserProperty> pairs = properties.pairs().stream()
                .map(pair -> new UserProperty(pair.key, pair.value))
                .toList();
        Publication publication = new Publication(
                qos,
                retain,
                properties.has(PAYLOAD_FORMAT_INDICATOR) ? (int) properties.number(PAYLOAD_FORMAT_INDICATOR, 0) : null,
                properties.text(CONTENT_TYPE),
                properties.text(RESPONSE_TOPIC),
                properties.bytes(CORRELATION_DATA),
                null,
                pairs.isEmpty() ? null : pairs);
        return new Message(
                0,
                Map.of(),
                List.of(),
                null,
                sender,
                null,
                body,
                List.of(),
                topic,
                null,
                null,
                null,
                null,
                null,
                publication,
                null,
                null);
    }

    /** Returns the time to live that the properties give a message, or empty if it does not expire. */
    static Optional<Duration> timeToLiveOf(PacketProperties properties) {
        long seconds = properties.number(PUBLICATION_EXPIRY_INTERVAL, -1);
        return seconds < 0
                ? Optional.empty()
                : Optional.of(seconds == 0 ? MIN_TIME_TO_LIVE : Duration.ofSeconds(seconds));
    }

    /** Whether the message was meant only for the subscribers that were connected when it came. */
    static boolean isForConnectedOnly(Held stored) {
        Instant expires = stored.getMessage().getExpires();
        return expires != null && !expires.isAfter(stored.getTime().plus(MIN_TIME_TO_LIVE));
    }

    /**
     * Spools a PUBLISH. Completes with the reply, if there is one, or fails with the reason to end the connection.
     *
     * @param truncated whether the packet is only the start of one that was too large
     */
    CompletableFuture<Optional<MqttMessage>> publish(MqttPublishMessage publish, boolean truncated) {
        int qos = publish.fixedHeader().qosLevel().value();
        int packetId = publish.variableHeader().packetId();
        Message message = messageOf(publish);
        CompletableFuture<?> spooled = truncated
                ? failedFuture(SpoolProblems.MESSAGE_TOO_LARGE.exception("the message is over spool.max-message-bytes"))
                : qos == 2 ? spoolOnce(publish, message) : spool(publish, message);
        CompletableFuture<?> handled = spooled.handle((done, failure) -> failure == null
                        ? CompletableFuture.<SpecificRecord>completedFuture(null)
                        : dropOrFail(publish, failure))
                .thenCompose(outcome -> outcome);
        if (qos == 0) {
            return handled.thenApply(done -> Optional.empty());
        }
        MqttMessageType type = qos == 1 ? MqttMessageType.PUBACK : MqttMessageType.PUBREC;
        return handled.handle((done, failure) -> Optional.of(
                failure == null
                        ? ReplyPackets.ack(type, packetId)
                        : client.replies().decline(type, packetId, ReasonCodeException.to(failure))));
    }

    /** Answers a PUBREL. A packet id that is not in use is confirmed too, because the first PUBCOMP may have been lost. */
    CompletableFuture<Optional<MqttMessage>> release(int packetId) {
        unreleased.remove(packetId);
        CompletableFuture<?> released = client.isDurable()
                ? client.log(new ReleasePacket(client.id(), client.connection(), packetId))
                : CompletableFuture.completedFuture(null);
        return released.thenApply(done -> Optional.of(ReplyPackets.ack(MqttMessageType.PUBCOMP, packetId)));
    }

    /**
     * MQTT 3, and any version at QoS 0, can refuse a message only by disconnecting. A client that then resends it would
     * never get past a message that can never be accepted, so for such a client the message is dropped and counted.
     */
    private CompletableFuture<SpecificRecord> dropOrFail(MqttPublishMessage publish, Throwable failure) {
        Refusal refusal = RefusedException.refusalOf(failure);
        boolean numbered = publish.fixedHeader().qosLevel() != MqttQoS.AT_MOST_ONCE;
        boolean permanent = Problem.FORBIDDEN.is(refusal)
                || refusal.getKind() == RefusalKind.INVALID
                || refusal.getKind() == RefusalKind.TOO_LARGE;
        if (!permanent || (numbered && client.replies().five())) {
            return failedFuture(failure);
        }
        boolean refusedBefore = client.server().noteRefused(client.id());
        return client.bridge() || publish.fixedHeader().isDup() || (refusedBefore && (client.isDurable() || !numbered))
                ? client.server().drop(client.bearer().principal(), client.id(), failure)
                : failedFuture(failure);
    }

    /** Spools a QoS 2 message unless it is a repeat. Checksums are compared, since a client may reuse a packet id. */
    private CompletableFuture<?> spoolOnce(MqttPublishMessage publish, Message message) {
        int packetId = publish.variableHeader().packetId();
        int digest = SpoolMessages.digest(message);
        Unreleased first = unreleased.get(packetId);
        if (first != null && first.digest() == digest) {
            return first.spooled();
        }
        if (first == null && client.replies().five() && unreleased.size() >= RECEIVE_MAXIMUM) {
            throw ReasonCode.RECEIVE_MAXIMUM_EXCEEDED.because("%d messages have not been released", RECEIVE_MAXIMUM);
        }
        Unreleased sent = new Unreleased(digest, spool(publish, message));
        unreleased.put(packetId, sent);
        return sent.spooled().whenComplete((done, failure) -> {
            if (failure != null) {
                unreleased.remove(packetId, sent);
            }
        });
    }

    private Message messageOf(MqttPublishMessage publish) {
        PacketProperties properties =
                new PacketProperties(publish.variableHeader().properties());
        Message message = messageOf(
                client.id(),
                topicOf(publish.variableHeader()),
                publish.payload().nioBuffer(),
                publish.fixedHeader().qosLevel().value(),
                publish.fixedHeader().isRetain(),
                properties);
        message.setExpires(
                timeToLiveOf(properties).map(client.server().timers.now()::plus).orElse(null));
        return message;
    }

    private CompletableFuture<?> spool(MqttPublishMessage publish, Message message) {
        MqttServer server = client.server();
        boolean once = publish.fixedHeader().qosLevel() == MqttQoS.EXACTLY_ONCE && client.isDurable();
        int packetId = publish.variableHeader().packetId();
        boolean duplicate = publish.fixedHeader().isDup();
        return Futures.attempt(() -> {
            AcceptedClient.requireToPublish(client.bearer(), server, client.id(), message);
            return server.batcher.log(
                    client.bearer().principal(),
                    server.spools
                            .admit(client.bearer().principal(), message)
                            .thenApply(admitted -> once
                                    ? new PublishOnce(client.id(), client.connection(), packetId, admitted, duplicate)
                                    : new SpoolMessage(admitted)));
        });
    }

    private String topicOf(MqttPublishVariableHeader header) {
        long alias = new PacketProperties(header.properties()).number(TOPIC_ALIAS, -1);
        if (alias == 0 || alias > MAX_ALIASES) {
            throw ReasonCode.BAD_TOPIC_ALIAS.because("a topic alias is from 1 to %d", MAX_ALIASES);
        }
        if (alias > 0 && !header.topicName().isEmpty()) {
            Subjects.check(header.topicName());
            aliases.put(alias, header.topicName());
        }
        String topic = aliases.getOrDefault(alias, header.topicName());
        if (topic.isEmpty()) {
            throw ReasonCode.PROTOCOL_ERROR.because("the message has no topic, and no alias that stands for one");
        }
        return topic;
    }
}
