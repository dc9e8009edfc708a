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

/** Gives typed access to the MQTT 5 properties of a packet. */
public record PacketProperties(MqttProperties all) {
    public PacketProperties() {
        this(new MqttProperties());
    }

    public boolean has(int id) {
        return all.getProperty(id) != null;
    }

    /** Returns a numeric property as an unsigned value, or {@code absent} if the packet lacks it. */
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

    /** Adds a property. In every {@code with} method, a null value adds nothing. */
    public PacketProperties with(int id, @Nullable Number number) {
        return add(number == null ? null : new IntegerProperty(id, number.intValue()));
    }

    public PacketProperties with(int id, @Nullable String text) {
        return add(text == null ? null : new StringProperty(id, text));
    }

    public PacketProperties with(int id, @Nullable ByteBuffer bytes) {
        return add(bytes == null ? null : new BinaryProperty(id, AvroModel.bytesOf(bytes)));
    }

    public PacketProperties withPair(String name, String value) {
        return add(new MqttProperties.UserProperty(name, value));
    }

    /** Returns how many bytes the properties take on the wire, including their length field. */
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

    /** Returns how many bytes the number takes as a variable-length integer. */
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

    /** Returns the size of a client's property whose value is a number of fixed size. */
    static int sizeOfNumber(int id) {
        return switch (id) {
            case RECEIVE_MAXIMUM, TOPIC_ALIAS_MAXIMUM, TOPIC_ALIAS -> 2;
            case PUBLICATION_EXPIRY_INTERVAL, SESSION_EXPIRY_INTERVAL, WILL_DELAY_INTERVAL, MAXIMUM_PACKET_SIZE -> 4;
            default -> 1;
        };
    }

    private PacketProperties add(@Nullable MqttProperty<?> property) {
        if (property != null) {
            all.add(property);
        }
        return this;
    }
}
