package io.waybill.mqtt.wire;

import static io.netty.handler.codec.mqtt.MqttProperties.MAXIMUM_PACKET_SIZE;
import static io.netty.handler.codec.mqtt.MqttProperties.PUBLICATION_EXPIRY_INTERVAL;
import static io.netty.handler.codec.mqtt.MqttProperties.RECEIVE_MAXIMUM;
import static io.netty.handler.codec.mqtt.MqttProperties.SESSION_EXPIRY_INTERVAL;
import static io.netty.handler.codec.mqtt.MqttProperties.SUBSCRIPTION_IDENTIFIER;
import static io.netty.handler.codec.mqtt.MqttProperties.TOPIC_ALIAS;
import static io.netty.handler.codec.mqtt.MqttProperties.TOPIC_ALIAS_MAXIMUM;
import static io.netty.handler.codec.mqtt.MqttProperties.USER_PROPERTY;
import static io.netty.handler.codec.mqtt.MqttProperties.WILL_DELAY_INTERVAL;

import io.netty.buffer.ByteBufUtil;
import io.netty.handler.codec.mqtt.MqttProperties;
import io.netty.handler.codec.mqtt.MqttProperties.BinaryProperty;
import io.netty.handler.codec.mqtt.MqttProperties.IntegerProperty;
import io.netty.handler.codec.mqtt.MqttProperties.MqttProperty;
import io.netty.handler.codec.mqtt.MqttProperties.StringPair;
import io.netty.handler.codec.mqtt.MqttProperties.StringProperty;
import io.netty.handler.codec.mqtt.MqttProperties.UserProperties;
import io.waybill.schemas.AvroModel;
import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A packet's properties, by type. */
public record Props(MqttProperties all) {
    public Props() {
        this(new MqttProperties());
    }

    public boolean has(int id) {
        return all.getProperty(id) != null;
    }

    /** MQTT's numbers have no sign. */
    public long number(int id, long absent) {
        return all.getProperty(id) instanceof IntegerProperty number ? Integer.toUnsignedLong(number.value()) : absent;
    }

    public @Nullable String text(int id) {
        return all.getProperty(id) instanceof StringProperty text ? text.value() : null;
    }

    public @Nullable ByteBuffer bytes(int id) {
        return all.getProperty(id) instanceof BinaryProperty bytes ? ByteBuffer.wrap(bytes.value()) : null;
    }

    public List<StringPair> pairs() {
        return all.getProperty(USER_PROPERTY) instanceof UserProperties pairs ? pairs.value() : List.of();
    }

    /** Null adds nothing, here and below. */
    public Props with(int id, @Nullable Number number) {
        return add(number == null ? null : new IntegerProperty(id, number.intValue()));
    }

    public Props with(int id, @Nullable String text) {
        return add(text == null ? null : new StringProperty(id, text));
    }

    public Props with(int id, @Nullable ByteBuffer bytes) {
        return add(bytes == null ? null : new BinaryProperty(id, AvroModel.bytesOf(bytes)));
    }

    public Props withPair(String name, String value) {
        return add(new MqttProperties.UserProperty(name, value));
    }

    /** How many bytes they take on the wire, with their length. */
    int size() {
        int size = 0;
        for (MqttProperty<?> property : all.listAll()) {
            size += property instanceof UserProperties pairs
                    ? pairs.value().stream()
                            .mapToInt(pair -> 1 + sizeOf(pair.key) + sizeOf(pair.value))
                            .sum()
                    : 1 + sizeOf(property);
        }
        return sizeOf(size) + size;
    }

    static int sizeOf(String text) {
        return 2 + ByteBufUtil.utf8Bytes(text);
    }

    /** As a variable integer. */
    static int sizeOf(int number) {
        return number < 0x80 ? 1 : 1 + sizeOf(number >> 7);
    }

    private static int sizeOf(MqttProperty<?> property) {
        if (property instanceof StringProperty text) {
            return sizeOf(text.value());
        } else if (property instanceof BinaryProperty bytes) {
            return 2 + bytes.value().length;
        }
        return property.propertyId() == SUBSCRIPTION_IDENTIFIER
                ? sizeOf(((IntegerProperty) property).value())
                : sizeOfNumber(property.propertyId());
    }

    /** The bytes of a client's property whose value is a number of fixed size. */
    static int sizeOfNumber(int id) {
        return switch (id) {
            case RECEIVE_MAXIMUM, TOPIC_ALIAS_MAXIMUM, TOPIC_ALIAS -> 2;
            case PUBLICATION_EXPIRY_INTERVAL, SESSION_EXPIRY_INTERVAL, WILL_DELAY_INTERVAL, MAXIMUM_PACKET_SIZE -> 4;
            default -> 1;
        };
    }

    private Props add(@Nullable MqttProperty<?> property) {
        if (property != null) {
            all.add(property);
        }
        return this;
    }
}
