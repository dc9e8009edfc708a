package io.waybill.intermezzo.wire;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.intermezzo.GetFile;
import io.waybill.avro.intermezzo.Request;
import io.waybill.avro.intermezzo.Sysid;
import io.waybill.avro.intermezzo.Troubles;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.testkit.ParserFuzzer;
import io.waybill.schemas.MalformedException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class InterMezzoPacketFuzzTest {
    @Test
    void damagedPacketsAreReadOrRefusedInASmallHeap() throws IOException {
        ParserFuzzer.assertSurvive(Packets.class);
    }

    static final class Packets implements ParserFuzzer.Target {
        @Override
        public List<byte[]> samples() {
            return Stream.of(
                            new Sysid(1, "docs", "anna", null),
                            new Troubles(List.of("one", "two")),
                            new GetFile(List.of(Chunks.refOf(new byte[3]))))
                    .map(body -> new InterMezzoPacket(
                                    InterMezzoPacket.Type.REQ,
                                    1,
                                    0,
                                    ByteBuffer.wrap(PayloadCodec.encode(new Request(body))))
                            .encode())
                    .toList();
        }

        @Override
        public void parse(byte[] input) {
            Consumer<InterMezzoPacket> reader =
                    packet -> PayloadCodec.decode(packet.payload().array(), Request.class);
            for (Runnable parser : List.<Runnable>of(
                    () -> reader.accept(InterMezzoPacket.decode(input)),
                    () -> new InterMezzoPacket.Assembler().feed(ByteBuffer.wrap(input), reader))) {
                try {
                    parser.run();
                } catch (MalformedException refused) {
                    assertThat(refused.getMessage()).isNotBlank();
                }
            }
        }
    }
}
