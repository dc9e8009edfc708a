package io.waybill.ops.system;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.link.Frame;
import io.waybill.avro.link.Greeting;
import io.waybill.schemas.AvroCodec;
import io.waybill.schemas.FirstLayout;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import org.apache.avro.specific.SpecificRecord;

/** The dialling end of a link, frame by frame. */
public final class RawLink implements AutoCloseable {
    public static final byte[] PREAMBLE = "WAYBILL\1".getBytes(US_ASCII);
    public static final AvroCodec FRAMES = FirstLayout.codecOf(Frame.getClassSchema());

    private final Socket socket;
    private final DataInputStream input;
    private final DataOutputStream output;

    public RawLink(int port) throws IOException {
        socket = new Socket(InetAddress.getLoopbackAddress(), port);
        socket.setSoTimeout(60_000);
        input = new DataInputStream(socket.getInputStream());
        output = new DataOutputStream(socket.getOutputStream());
        output.write(PREAMBLE);
        assertThat(input.readNBytes(PREAMBLE.length)).isEqualTo(PREAMBLE);
    }

    public void greet(Greeting greeting) throws IOException {
        send(greeting);
        await(Greeting.class);
    }

    public void send(SpecificRecord body) throws IOException {
        send(FRAMES.encode(new Frame(body)));
    }

    public void send(byte[] frame) throws IOException {
        output.writeInt(frame.length);
        output.write(frame);
    }

    /** Skips frames of other kinds. */
    public <T> T await(Class<T> type) throws IOException {
        while (true) {
            Object body = ((Frame) FRAMES.decode(input.readNBytes(input.readInt()), 0)).getBody();
            if (type.isInstance(body)) {
                return type.cast(body);
            }
        }
    }

    @Override
    public void close() throws IOException {
        socket.close();
    }
}
