package io.waybill.ops.system.released;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.ece.internal.EceFrames;
import io.waybill.hub.protocol.ImipCodec;
import io.waybill.hub.protocol.ImipPacket;
import io.waybill.ops.system.Released;
import io.waybill.ops.system.Shared;
import java.io.BufferedReader;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Bytes that release 1 put on each wire. Today's code must read them, and serve them as that release did. */
class ReleasedWireTest {

    private static String text(String name) throws IOException {
        return new String(Released.FORMAT_1.recorded(name), ISO_8859_1);
    }

    private static Socket dial(int port, String request) throws IOException {
        Socket socket = new Socket(InetAddress.getLoopbackAddress(), port);
        socket.setSoTimeout(60_000);
        socket.getOutputStream().write(request.getBytes(ISO_8859_1));
        return socket;
    }

    /** Sends each request on a connection of its own, and returns the bodies of the responses. */
    private static List<String> serve(String requests) throws IOException {
        List<String> responses = new ArrayList<>();
        for (String request : requests.split("(?=(POST|GET) /v1/)", -1)) {
            try (Socket socket = dial(Shared.NODE.url().getPort(), request.replace("keep-alive", "close"))) {
                responses.addAll(bodiesOf(new String(socket.getInputStream().readAllBytes(), ISO_8859_1)));
            }
        }
        return responses;
    }

    private static List<String> bodiesOf(String responses) {
        return Stream.of(responses.split("(?=HTTP/1.1 \\d{3} )", -1))
                .map(response -> {
                    assertThat(response).startsWith("HTTP/1.1 200");
                    return response.substring(response.indexOf("\r\n\r\n") + 4);
                })
                .toList();
    }

    @Test
    void httpBatchesAndAReplayAreServed() throws IOException {
        assertThat(serve(text("http-batch.sent"))).isEqualTo(bodiesOf(text("http-batch.answered")));
        assertThat(serve(text("http-replay.sent")).get(0))
                .contains("{\"type\":\"Start\"", "{\"type\":\"Run\"", "\"attached\":71", "\0\0\0\5three")
                .contains("{\"type\":\"CaughtUp\",\"cursor\":\"3.0.0\"");
    }

    @Test
    void aShipAndAGetAreServedWithTheirChunks() throws IOException {
        Shared.CLI.json("pkg mkdir recorded");
        Shared.CLI.json("pkg create recorded/cc --key anna");
        String instance = String.valueOf(Shared.CLI.one("pkg show recorded/cc").number("instance"));
        // Spaces keep each body at its recorded length.
        List<String> shipped = serve(text("http-ship.sent").replace("2987008569861248", "%16s".formatted(instance)));
        assertThat(shipped.subList(0, 3))
                .isEqualTo(bodiesOf(text("http-ship.answered")).subList(0, 3));
        assertThat(Shared.CLI.one("pkg show recorded/cc").number("curVN")).isEqualTo(2);
        assertThat(serve(text("http-get.sent")).subList(2, 4))
                .isEqualTo(bodiesOf(text("http-get.answered")).subList(2, 4));
    }

    @ParameterizedTest
    @ValueSource(strings = {"imip.sent", "imip.answered"})
    void imipIsReadAndWrittenAsItWas(String name) throws IOException, ImipCodec.BrokenStreamException {
        ImipCodec codec = new ImipCodec(1024);
        ByteArrayOutputStream again = new ByteArrayOutputStream();
        ByteBuffer bytes = ByteBuffer.wrap(Released.FORMAT_1.recorded(name));
        for (ImipPacket packet = codec.next(bytes); packet != null; packet = codec.next(bytes)) {
            again.writeBytes(ImipCodec.header(packet));
            again.writeBytes(packet.body());
        }
        assertThat(again.toString(ISO_8859_1)).isEqualTo(text(name));
    }

    @Test
    void aMuxIsWelcomed() throws IOException {
        // A hub refuses a mux whose clock is far from its own.
        String sent = text("imip.sent")
                .replaceFirst("time: \\d+", "time: " + Instant.now().getEpochSecond());
        try (Socket mux = dial(Shared.NODE.hub().getPort(), sent.substring(0, sent.indexOf("\n\n") + 2))) {
            assertThat(firstLine(mux.getInputStream())).isEqualTo("welcome 0 .");
        }
    }

    @Test
    void eceLinesAreReadAndAMemberIsWelcomed() throws IOException {
        assertThat((text("ece.sent") + text("ece.answered"))
                        .lines()
                        .map(line -> EceFrames.decode(line.getBytes(UTF_8)).orElseThrow())
                        .map(frame -> frame.getSchema().getName()))
                .containsOnly("Hello", "Beat", "Send", "Bye", "Welcome", "Grant", "NextView", "Deliver", "Sent");
        Shared.CLI.json("cluster create recorded a b");
        String sent = text("ece.sent");
        try (Socket member = dial(Shared.NODE.ece().getPort(), sent.substring(0, sent.indexOf("{\"Send\"")))) {
            assertThat(firstLine(member.getInputStream()))
                    .startsWith("{\"Welcome\":{\"cluster\":\"recorded\",\"node\":\"a\"");
        }
    }

    private static String firstLine(InputStream input) throws IOException {
        return new BufferedReader(new InputStreamReader(input, ISO_8859_1)).readLine();
    }
}
