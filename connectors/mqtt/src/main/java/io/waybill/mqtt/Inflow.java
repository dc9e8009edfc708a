package io.waybill.mqtt;

import static io.netty.handler.codec.mqtt.MqttProperties.CONTENT_TYPE;
import static io.netty.handler.codec.mqtt.MqttProperties.CORRELATION_DATA;
import static io.netty.handler.codec.mqtt.MqttProperties.PAYLOAD_FORMAT_INDICATOR;
import static io.netty.handler.codec.mqtt.MqttProperties.PUBLICATION_EXPIRY_INTERVAL;
import static io.netty.handler.codec.mqtt.MqttProperties.RESPONSE_TOPIC;
import static io.netty.handler.codec.mqtt.MqttProperties.TOPIC_ALIAS;

import io.netty.handler.codec.mqtt.MqttMessage;
import io.netty.handler.codec.mqtt.MqttMessageType;
import io.netty.handler.codec.mqtt.MqttPublishMessage;
import io.netty.handler.codec.mqtt.MqttPublishVariableHeader;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.Publication;
import io.waybill.avro.spool.PublishOnce;
import io.waybill.avro.spool.ReleasePacket;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.avro.spool.UserProperty;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.base.Futures;
import io.waybill.mqtt.wire.Objection;
import io.waybill.mqtt.wire.Props;
import io.waybill.mqtt.wire.Reason;
import io.waybill.mqtt.wire.Replies;
import io.waybill.spool.rules.Subjects;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;

/** Spools what one client publishes. A message is acknowledged once the log has it. */
final class Inflow {
    static final int RECEIVE_MAXIMUM = 1024;
    static final int MAX_ALIASES = 64;

    private final Client client;
    private final Map<Long, String> aliases = new HashMap<>();

    /** The answers to this connection's QoS 2 messages that it has yet to release. The log knows those of earlier ones. */
    private final Map<Integer, CompletableFuture<?>> unreleased = new HashMap<>();

    Inflow(Client client) {
        this.client = client;
    }

    /** The client id is its sender. */
    static Message messageOf(String sender, String topic, ByteBuffer body, int qos, boolean retain, Props properties) {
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
                publication);
    }

    /** Completes with the reply, if there is one, or fails with why the connection must end. */
    CompletableFuture<Optional<MqttMessage>> publish(MqttPublishMessage publish) {
        int qos = publish.fixedHeader().qosLevel().value();
        int packetId = publish.variableHeader().packetId();
        String topic = topicOf(publish.variableHeader());
        if (qos == 0) {
            return spool(publish, topic).thenApply(spooled -> Optional.empty());
        }
        MqttMessageType type = qos == 1 ? MqttMessageType.PUBACK : MqttMessageType.PUBREC;
        return (qos == 1 ? spool(publish, topic) : spoolOnce(publish, topic))
                .handle((spooled, failure) -> Optional.of(
                        failure == null
                                ? Replies.step(type, packetId)
                                : client.replies().decline(type, packetId, Objection.to(failure))));
    }

    /** A packet id that is not in use is confirmed too: the first PUBCOMP may have been lost. */
    CompletableFuture<Optional<MqttMessage>> release(int packetId) {
        unreleased.remove(packetId);
        CompletableFuture<?> released = client.isDurable()
                ? client.log(new ReleasePacket(client.id(), client.connection(), packetId))
                : CompletableFuture.completedFuture(null);
        return released.thenApply(done -> Optional.of(Replies.step(MqttMessageType.PUBCOMP, packetId)));
    }

    private CompletableFuture<?> spoolOnce(MqttPublishMessage publish, String topic) {
        int packetId = publish.variableHeader().packetId();
        CompletableFuture<?> first = unreleased.get(packetId);
        if (first != null) {
            return first;
        }
        if (client.replies().five() && unreleased.size() >= RECEIVE_MAXIMUM) {
            throw Reason.RECEIVE_MAXIMUM_EXCEEDED.because("%d messages have not been released", RECEIVE_MAXIMUM);
        }
        CompletableFuture<?> spooled = spool(publish, topic);
        unreleased.put(packetId, spooled);
        return spooled.whenComplete((done, failure) -> {
            if (failure != null) {
                unreleased.remove(packetId, spooled);
            }
        });
    }

    private CompletableFuture<?> spool(MqttPublishMessage publish, String topic) {
        MqttServer server = client.server();
        int qos = publish.fixedHeader().qosLevel().value();
        int packetId = publish.variableHeader().packetId();
        Props properties = new Props(publish.variableHeader().properties());
        Message message = messageOf(
                client.id(),
                topic,
                publish.payload().nioBuffer(),
                qos,
                publish.fixedHeader().isRetain(),
                properties);
        long life = properties.number(PUBLICATION_EXPIRY_INTERVAL, 0);
        message.setExpires(life == 0 ? null : server.timers.now().plusSeconds(life));
        return Futures.attempt(() -> {
            client.require(Right.WRITE, topic);
            return server.conveyor.log(
                    client.bearer().principal(),
                    server.spools
                            .admit(client.bearer().principal(), message)
                            .thenApply(admitted -> qos == 2 && client.isDurable()
                                    ? new PublishOnce(client.id(), client.connection(), packetId, admitted)
                                    : new SpoolMessage(admitted)));
        });
    }

    private String topicOf(MqttPublishVariableHeader header) {
        long alias = new Props(header.properties()).number(TOPIC_ALIAS, -1);
        if (alias == 0 || alias > MAX_ALIASES) {
            throw Reason.BAD_TOPIC_ALIAS.because("a topic alias is from 1 to %d", MAX_ALIASES);
        }
        if (alias > 0 && !header.topicName().isEmpty()) {
            Subjects.check(header.topicName());
            aliases.put(alias, header.topicName());
        }
        String topic = aliases.getOrDefault(alias, header.topicName());
        if (topic.isEmpty()) {
            throw Reason.PROTOCOL_ERROR.because("the message has no topic, and no alias that stands for one");
        }
        return topic;
    }
}
