package io.waybill.mqtt;

import static io.netty.handler.codec.mqtt.MqttProperties.CONTENT_TYPE;
import static io.netty.handler.codec.mqtt.MqttProperties.CORRELATION_DATA;
import static io.netty.handler.codec.mqtt.MqttProperties.NO_PROPERTIES;
import static io.netty.handler.codec.mqtt.MqttProperties.PAYLOAD_FORMAT_INDICATOR;
import static io.netty.handler.codec.mqtt.MqttProperties.PUBLICATION_EXPIRY_INTERVAL;
import static io.netty.handler.codec.mqtt.MqttProperties.RESPONSE_TOPIC;
import static io.netty.handler.codec.mqtt.MqttProperties.SUBSCRIPTION_IDENTIFIER;
import static io.netty.handler.codec.mqtt.MqttProperties.TOPIC_ALIAS;
import static java.util.Objects.requireNonNullElse;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.handler.codec.mqtt.MqttFixedHeader;
import io.netty.handler.codec.mqtt.MqttMessageType;
import io.netty.handler.codec.mqtt.MqttPublishMessage;
import io.netty.handler.codec.mqtt.MqttPublishVariableHeader;
import io.netty.handler.codec.mqtt.MqttQoS;
import io.waybill.avro.spool.CountLosses;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.Outgoing;
import io.waybill.avro.spool.Publication;
import io.waybill.mqtt.wire.PacketCodec;
import io.waybill.mqtt.wire.PacketProperties;
import io.waybill.mqtt.wire.PacketWriter;
import io.waybill.mqtt.wire.ReplyPackets;
import io.waybill.spool.live.MqttPublications;
import io.waybill.spool.rules.state.SpoolMessages;
import java.time.Duration;
import java.time.Instant;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Writes messages to one subscriber as PUBLISH packets. */
final class PublishWriter {
    private static final int MAX_ALIASES = 64;

    /** These MQTT fields apply to a message that has not come through MQTT. */
    private static final Publication DEFAULT_PUBLICATION =
            Publication.newBuilder().build();

    private final AcceptedClient client;
    private final PacketCodec codec;
    private final PacketWriter writer;
    private final int maxAliases;
    private final Map<String, Integer> aliases = new HashMap<>();

    PublishWriter(AcceptedClient client, PacketCodec codec, PacketWriter writer, int maxAliases) {
        this.client = client;
        this.codec = codec;
        this.writer = writer;
        this.maxAliases = Math.min(maxAliases, MAX_ALIASES);
    }

    static Publication publicationOf(Held stored) {
        return requireNonNullElse(stored.getMessage().getMqtt(), DEFAULT_PUBLICATION);
    }

    /** Returns false if the packet is too large for the client. MQTT then treats it as delivered, and the loss is counted. */
    boolean send(Held stored, Outgoing outgoing, boolean duplicate) {
        Message message = stored.getMessage();
        String topic = requireNonNullElse(publicationOf(stored).getTopic(), message.getSubject());
        Integer known = aliases.get(topic);
        Integer alias = known == null && aliases.size() < maxAliases ? Integer.valueOf(aliases.size() + 1) : known;
        int size = (int) SpoolMessages.size(message);
        ByteBuf start = startOf(stored, outgoing, duplicate, known == null ? topic : "", alias);
        if (start.readableBytes() + size > client.replies().maxPacketBytes()) {
            alias = null;
            start = startOf(stored, outgoing, duplicate, topic, null);
            if (start.readableBytes() + size > client.replies().maxPacketBytes()) {
                client.log(new CountLosses(0L, 1L));
                return false;
            }
        }
        if (alias != null) {
            aliases.put(topic, alias);
        }
        writer.send(start);
        writer.send(Unpooled.wrappedBuffer(message.getBody()));
        message.getChunks()
                .forEach(chunk -> writer.sendLater(() -> client.server().spools.chunk(chunk)));
        return true;
    }

    void release(int packetId) {
        writer.send(codec.encode(ReplyPackets.ack(MqttMessageType.PUBREL, packetId)));
    }

    void releaseUnknown(int packetId) {
        writer.send(codec.encode(client.replies().releaseUnknown(packetId)));
    }

    CompletableFuture<Void> written() {
        return writer.written();
    }

    private ByteBuf startOf(Held stored, Outgoing outgoing, boolean duplicate, String topic, @Nullable Integer alias) {
        return codec.encodeStart(
                new MqttPublishMessage(
                        new MqttFixedHeader(
                                MqttMessageType.PUBLISH,
                                duplicate,
                                MqttQoS.valueOf(outgoing.getQos()),
                                outgoing.getRetain(),
                                0),
                        new MqttPublishVariableHeader(
                                topic,
                                outgoing.getPacketId(),
                                client.replies().five()
                                        ? propertiesOf(stored, outgoing)
                                                .with(TOPIC_ALIAS, alias)
                                                .all()
                                        : NO_PROPERTIES),
                        Unpooled.EMPTY_BUFFER),
                (int) SpoolMessages.size(stored.getMessage()));
    }

    private PacketProperties propertiesOf(Held stored, Outgoing outgoing) {
        Publication publication = publicationOf(stored);
        Instant expires = stored.getMessage().getExpires();
        PacketProperties properties = new PacketProperties()
                .with(PAYLOAD_FORMAT_INDICATOR, publication.getPayloadFormat())
                .with(PUBLICATION_EXPIRY_INTERVAL, expires == null ? null : secondsUntil(expires))
                .with(CONTENT_TYPE, publication.getContentType())
                .with(RESPONSE_TOPIC, publication.getResponseTopic())
                .with(CORRELATION_DATA, publication.getCorrelation());
        outgoing.getSubscriptionIds().forEach(id -> properties.with(SUBSCRIPTION_IDENTIFIER, id));
        MqttPublications.deliveredProperties(stored.getMessage())
                .forEach(pair -> properties.withPair(pair.getName(), pair.getValue()));
        return properties;
    }

    private long secondsUntil(Instant time) {
        return Math.max(
                1,
                Math.min(
                        Duration.between(client.server().timers.now(), time)
                                .plusMillis(999)
                                .toSeconds(),
                        0xFFFF_FFFFL));
    }
}
