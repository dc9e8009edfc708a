package io.waybill.mqtt;

import static io.waybill.mqtt.MqttPacketBuilder.pair;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.eventlog.testkit.ParserFuzzer;
import io.waybill.mqtt.wire.PacketCodec;
import io.waybill.mqtt.wire.PacketFramer;
import io.waybill.mqtt.wire.PacketMemoryPool;
import io.waybill.mqtt.wire.ReasonCode;
import io.waybill.mqtt.wire.ReasonCodeException;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.HexFormat;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class MqttPacketBuilderFuzzTest {
    /** A connection's bytes, through the framer and the codec. */
    static final class Packets implements ParserFuzzer.Target {
        @Override
        public List<byte[]> samples() {
            byte[] crowded = new MqttPacketBuilder(0x30, true)
                    .text("t")
                    .properties(pair("k", "v").repeat(300_000))
                    .bytes();
            return Stream.concat(
                            Stream.of(conversation(true, crowded)),
                            Stream.of(false, true, true, false, true, true, false, true, true)
                                    .flatMap(five -> Stream.of(
                                            conversation(five, new byte[0]),
                                            conversation(five, HexFormat.of().parseHex("30ffffff07")))))
                    .toList();
        }

        private static byte[] conversation(boolean five, byte[] last) {
            ByteArrayOutputStream all = new ByteArrayOutputStream();
            Stream.of(
                            new MqttPacketBuilder(0x10, five)
                                    .text("MQTT")
                                    .one(five ? 5 : 0x84)
                                    .one(MqttPacketBuilder.WILL)
                                    .two(60)
                                    .properties("21 0010" + pair("a", "b"))
                                    .text("c")
                                    .properties("18 00000001")
                                    .text("w")
                                    .text("x"),
                            new MqttPacketBuilder(0x82, five)
                                    .two(1)
                                    .properties("0b05")
                                    .text("f/+/#")
                                    .one(2),
                            new MqttPacketBuilder(0x34, five)
                                    .text("f/a")
                                    .two(1)
                                    .properties("23 0001" + pair("a", "b"))
                                    .text("body"),
                            new MqttPacketBuilder(MqttPacketBuilder.PUBREC, five).two(1),
                            new MqttPacketBuilder(0xA2, five)
                                    .two(2)
                                    .properties("")
                                    .text("f/+/#"))
                    .forEach(packet -> all.writeBytes(packet.bytes()));
            all.writeBytes(last);
            return all.toByteArray();
        }

        @Override
        public void parse(byte[] input) {
            PacketFramer framer = new PacketFramer(new PacketMemoryPool(64 << 20), 200 << 20, () -> {});
            PacketCodec codec = new PacketCodec();
            try {
                framer.add(input);
                for (PacketFramer.Frame frame = framer.next(); frame != null; frame = framer.next()) {
                    codec.decode(frame.bytes());
                    frame.release();
                }
            } catch (ReasonCodeException refused) {
                assertThat(refused.reason()).isNotEqualTo(ReasonCode.UNSPECIFIED);
            }
        }
    }

    @Test
    void damagedPacketsAreRefusedInLittleMemory() throws IOException {
        ParserFuzzer.assertSurvive(Packets.class);
    }
}
