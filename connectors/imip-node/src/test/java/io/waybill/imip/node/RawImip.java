package io.waybill.imip.node;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.BufferedInputStream;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.SocketChannel;
import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** A peer that knows only the IMIP document. It shares no code with the product's codec. */
@SuppressWarnings({"AnnotateFormatMethod"})
final class RawImip implements AutoCloseable {
    public record Message(List<String> first, Map<String, String> fields, String body) {
        String type() {
            return first.get(0);
        }

        public String myRef() {
            return first.get(2);
        }
    }

    private final SocketChannel channel;
    private final InputStream input;

    public RawImip(java.net.SocketAddress address) throws IOException {
        this(SocketChannel.open(address));
    }

    public RawImip(SocketChannel channel) {
        this.channel = channel;
        input = new BufferedInputStream(Channels.newInputStream(channel));
    }

    public static RawImip mux(InetSocketAddress hub, String deployment) throws IOException {
        RawImip mux = new RawImip(hub)
                .send("hello_mux . 0\ndeployment: %s\ncustomers: moeps aberfeld\ntime: NOW\n.\n", deployment);
        mux.expect("welcome");
        mux.expect("topology");
        return mux;
    }

    private static byte[] bytes(String text) {
        long now = Instant.now().getEpochSecond();
        return text.replace("NOW", "" + now).replace("LATER", "" + (now + 3600)).getBytes(ISO_8859_1);
    }

    public RawImip send(String format, Object... values) throws IOException {
        return sendInPieces(Integer.MAX_VALUE, format, values);
    }

    public RawImip sendInPieces(int size, String format, Object... values) throws IOException {
        String text = format.formatted(values);
        for (ByteBuffer rest = ByteBuffer.wrap(bytes(text)); rest.hasRemaining(); ) {
            rest.position(
                    rest.position() + channel.write(rest.slice(rest.position(), Math.min(size, rest.remaining()))));
        }
        return this;
    }

    /** Skips the messages that come unasked. */
    public Message expect(String type) throws IOException {
        Message next = read();
        while (!next.type().equals(type)
                && Set.of("topology", "load", "add_server", "remove_server", "cache_clean")
                        .contains(next.type())) {
            next = read();
        }
        assertThat(next.type()).as("%s", next).isEqualTo(type);
        return next;
    }

    public boolean isAtEnd() throws IOException {
        return input.read() < 0;
    }

    private Message read() throws IOException {
        List<String> first = List.of(line().split(" ", -1));
        Map<String, String> fields = new HashMap<>();
        for (String line = line(); !line.isEmpty(); line = line()) {
            fields.put(line.split(": ", 2)[0], line.split(": ", 2)[1]);
        }
        return new Message(
                first,
                fields,
                new String(input.readNBytes(Integer.parseInt(fields.getOrDefault("body_length", "0"))), ISO_8859_1));
    }

    private String line() throws IOException {
        StringBuilder line = new StringBuilder();
        for (int next = input.read(); next != '\n'; next = input.read()) {
            if (next < 0) {
                throw new EOFException();
            }
            line.append((char) next);
        }
        return line.toString();
    }

    @Override
    public void close() throws IOException {
        channel.close();
    }
}
