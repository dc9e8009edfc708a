package io.waybill.mqtt;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.util.HexFormat;

/** Builds a client's packets byte by byte, so that they can also be wrong. Properties are given in hexadecimal. */
final class MqttPacketBuilder {
    static final int CLEAN = 0x02;
    static final int WILL = 0x04;
    static final int WILL_RETAIN = 0x20;
    static final int RETAIN = 0x01;
    static final int DUP = 0x08;

    static final int PUBACK = 0x40;
    static final int PUBREC = 0x50;
    static final int PUBREL = 0x62;
    static final int PUBCOMP = 0x70;

    private final int header;
    private final boolean five;
    private final ByteArrayOutputStream body = new ByteArrayOutputStream();

    MqttPacketBuilder(int header, boolean five) {
        this.header = header;
        this.five = five;
    }

    static String hexOf(String text) {
        byte[] bytes = text.getBytes(UTF_8);
        return "%04x".formatted(bytes.length) + HexFormat.of().formatHex(bytes);
    }

    static String pair(String name, String value) {
        return "26" + hexOf(name) + hexOf(value);
    }

    static String sessionExpiry(int seconds) {
        return "11%08x".formatted(seconds);
    }

    MqttPacketBuilder hex(String digits) {
        return raw(HexFormat.of().parseHex(digits.replace(" ", "")));
    }

    MqttPacketBuilder raw(byte[] bytes) {
        body.writeBytes(bytes);
        return this;
    }

    MqttPacketBuilder one(int value) {
        body.write(value);
        return this;
    }

    MqttPacketBuilder two(int value) {
        return one(value >> 8).one(value);
    }

    MqttPacketBuilder text(String text) {
        return hex(hexOf(text));
    }

    /** In MQTT 3 it adds nothing. */
    MqttPacketBuilder properties(String digits) {
        if (five) {
            writeLength(body, digits.replace(" ", "").length() / 2);
            hex(digits);
        }
        return this;
    }

    byte[] bytes() {
        ByteArrayOutputStream whole = new ByteArrayOutputStream();
        whole.write(header);
        writeLength(whole, body.size());
        whole.writeBytes(body.toByteArray());
        return whole.toByteArray();
    }

    private static void writeLength(ByteArrayOutputStream out, int length) {
        out.write(length > 127 ? length | 128 : length);
        if (length > 127) {
            writeLength(out, length >> 7);
        }
    }
}
