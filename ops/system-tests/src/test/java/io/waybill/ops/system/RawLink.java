package io.waybill.ops.system;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.link.Greeting;
import io.waybill.avro.link.GreetingFrame;
import io.waybill.schemas.AvroCodec;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;

/** The dialling end of a link, for tests that must choose its greeting. */
public final class RawLink implements AutoCloseable {

    public static final AvroCodec FRAMES = new AvroCodec(GreetingFrame.getClassSchema());

    private final Socket socket;
    private final DataInputStream input;

    public RawLink(int port) throws IOException {
        socket = new Socket(InetAddress.getLoopbackAddress(), port);
        socket.setSoTimeout(60_000);
        input = new DataInputStream(socket.getInputStream());
    }

    public static byte[] preamble(int version) {
        return ("WAYBILL" + (char) version).getBytes(US_ASCII);
    }

    /** Greets in that version of the protocol, and returns the other site's first frame. */
    public Object greet(int version, Greeting greeting) throws IOException {
        byte[] frame = FRAMES.encode(new GreetingFrame(greeting));
        DataOutputStream output = new DataOutputStream(socket.getOutputStream());
        output.write(preamble(version));
        output.writeInt(frame.length);
        output.write(frame);
        assertThat(input.readNBytes(preamble(version).length)).isEqualTo(preamble(version));
        return bodyOf(input.readNBytes(input.readInt()));
    }

    public static Object bodyOf(byte[] frame) {
        return ((GreetingFrame) FRAMES.decodeUntrusted(frame, 0)).getBody();
    }

    @Override
    public void close() throws IOException {
        socket.close();
    }
}
