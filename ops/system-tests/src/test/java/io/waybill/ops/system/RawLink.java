package io.waybill.ops.system;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.link.Frame;
import io.waybill.avro.link.Greeting;
import io.waybill.avro.link.Request;
import io.waybill.avro.link.Response;
import io.waybill.eventlog.line.Conduit;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.line.SendPriority;
import io.waybill.eventlog.line.TrafficLimits;
import io.waybill.eventlog.testkit.ManualTimers;
import io.waybill.schemas.AvroCodec;
import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;

/** The dialling end of a link, for tests that must choose each frame. */
public final class RawLink implements AutoCloseable {

    public static final AvroCodec FRAMES = new AvroCodec(Frame.getClassSchema());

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
        byte[] frame = FRAMES.encode(new Frame(greeting));
        DataOutputStream output = new DataOutputStream(socket.getOutputStream());
        output.write(preamble(version));
        output.writeInt(frame.length);
        output.write(frame);
        assertThat(input.readNBytes(preamble(version).length)).isEqualTo(preamble(version));
        return bodyOf(input.readNBytes(input.readInt()));
    }

    /** Sends the connection's only request, and returns the body of its response. */
    public Object ask(SpecificRecord request) throws IOException {
        ManualTimers clock = new ManualTimers();
        Ends ends = new Ends();
        Conduit.Settings settings = new Conduit.Settings(
                true, Duration.ofMinutes(1), 2 << 20, new PartialMessageStore(clock::nanos), "raw", false);
        Conduit conduit = new Conduit(clock, ends, settings, TrafficLimits.UNLIMITED, ends);
        conduit.send(SendPriority.NORMAL, 0, FRAMES.encode(new Frame(new Request(1L, request))), false);
        byte[] buffer = new byte[4096];
        while (ends.responses.isEmpty()) {
            clock.pass(Duration.ofMillis(100));
            ends.unsent.writeTo(socket.getOutputStream());
            ends.unsent.reset();
            conduit.received(Arrays.copyOf(buffer, input.read(buffer)));
        }
        return ends.responses.get(0).getBody();
    }

    public static Object bodyOf(byte[] frame) {
        return ((Frame) FRAMES.decodeUntrusted(frame, 0)).getBody();
    }

    @Override
    public void close() throws IOException {
        socket.close();
    }

    /** Collects what the conduit writes and what it delivers. */
    private static final class Ends implements Conduit.Socket, Conduit.Listener {
        final ByteArrayOutputStream unsent = new ByteArrayOutputStream();
        final List<Response> responses = new ArrayList<>();

        @Override
        public void write(byte[] bytes) {
            unsent.writeBytes(bytes);
        }

        @Override
        public void close() {}

        @Override
        public void onMessage(SendPriority priority, int flow, byte[] message) {
            if (bodyOf(message) instanceof Response response) {
                responses.add(response);
            }
        }

        @Override
        public boolean isWaiting() {
            return true;
        }

        @Override
        public void onClosed(String reason) {
            throw new AssertionError("the link closed: " + reason);
        }
    }
}
