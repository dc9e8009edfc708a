package io.waybill.intermezzo.wire;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.avro.intermezzo.Permit;
import io.waybill.avro.intermezzo.Request;
import io.waybill.avro.intermezzo.Sysid;
import io.waybill.eventlog.Problem;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.HexFormat;
import org.apache.avro.specific.SpecificRecord;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SysidExchangeTest {
    private static final Sysid SYSID = new Sysid(SysidExchange.PROTOCOL, "docs", "anna", null);

    private final SysidExchange node = new SysidExchange();

    private static byte[] request(SpecificRecord body) {
        return new InterMezzoPacket(
                        InterMezzoPacket.Type.REQ, 1, 0, ByteBuffer.wrap(PayloadCodec.encode(new Request(body))))
                .encode();
    }

    @Test
    void aSysidMayComeOneByteAtATime() {
        byte[] bytes = request(SYSID);
        for (int at = 0; at < bytes.length - 1; at++) {
            assertThat(node.receive(new byte[] {bytes[at]})).isEmpty();
        }
        assertThat(node.receive(new byte[] {bytes[bytes.length - 1]})).contains(SYSID);
    }

    @ParameterizedTest
    @CsvSource({"1, where this folder is synced or mounted", "3, on the node"})
    void anotherProtocolIsToldWhichSideToUpgrade(int protocol, String side) {
        assertThatThrownBy(() -> node.receive(request(new Sysid(protocol, "docs", "anna", null))))
                .hasMessageContaining("upgrade Waybill " + side);
    }

    @Test
    void aCacheSaysThatANodeOfRelease1NeedsTheUpgrade() throws IOException {
        try (ServerSocket server = new ServerSocket(0, 1, InetAddress.getLoopbackAddress());
                Socket cache = new Socket(server.getInetAddress(), server.getLocalPort());
                Socket old = server.accept()) {
            node.receive(request(SYSID));
            old.getOutputStream()
                    .write(node.reply(
                            Problem.BAD_RECORD.refusal("this node speaks protocol 1, not 2; upgrade the older end")));
            assertThatThrownBy(() -> SysidExchange.attach(cache, SYSID, Duration.ofMinutes(1)))
                    .hasMessageContaining("upgrade the node");
        }
    }

    @Test
    void noOtherRequestComesFirst() {
        assertThatThrownBy(() -> node.receive(request(new Permit()))).hasMessageContaining("Sysid comes first");
    }

    @ParameterizedTest
    @CsvSource({"7fffffff010000000100000000, up to 65536 bytes", "00000000090000000100000000, type 9"})
    void aBrokenHeaderIsRefusedByName(String bytes, String reason) {
        assertThatThrownBy(() -> node.receive(HexFormat.of().parseHex(bytes))).hasMessageContaining(reason);
    }
}
