package io.waybill.mqtt;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.SocketTimeoutException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.io.TempDir;

/** Holds the contract against Mosquitto, so that it is not just this project's reading of the specifications. */
@Tag("interop")
class MosquittoAgreementTest extends ProtocolContract {
    private final List<SocketPeer> peers = new ArrayList<>();
    private Process broker;
    private int port;

    @BeforeEach
    void start(@TempDir Path folder) throws IOException {
        try (ServerSocket free = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            port = free.getLocalPort();
        }
        Path config = Files.writeString(
                folder.resolve("mosquitto.conf"),
                "listener %d 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n".formatted(port));
        broker = new ProcessBuilder("/usr/sbin/mosquitto", "-c", config.toString())
                .redirectErrorStream(true)
                .start();
        assertThat(broker.inputReader(UTF_8).lines().anyMatch(line -> line.endsWith("running")))
                .isTrue();
    }

    @AfterEach
    void stop() {
        peers.forEach(SocketPeer::vanish);
        broker.destroyForcibly().onExit().join();
    }

    @Override
    ScriptedMqttClient peer(int version) {
        try {
            peers.add(new SocketPeer(version, new Socket(InetAddress.getLoopbackAddress(), port)));
            return peers.get(peers.size() - 1);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Which code it gives, if any, differs between its releases. */
    @Override
    void expectEnd(ScriptedMqttClient peer, String code) {
        assertThat(peer.next()).matches("closed|DISCONNECT [89].");
    }

    private static final class SocketPeer extends ScriptedMqttClient {
        private final Socket socket;

        SocketPeer(int version, Socket socket) throws IOException {
            super(version);
            this.socket = socket;
            socket.setSoTimeout(30_000);
            socket.setTcpNoDelay(true);
        }

        @Override
        void write(byte[] bytes) {
            try {
                socket.getOutputStream().write(bytes);
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }

        @Override
        byte[] read() {
            byte[] bytes = new byte[4096];
            try {
                return Arrays.copyOf(bytes, Math.max(socket.getInputStream().read(bytes), 0));
            } catch (SocketTimeoutException silence) {
                return null;
            } catch (IOException reset) {
                return new byte[0];
            }
        }

        @Override
        void vanish() {
            try {
                socket.close();
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }
    }
}
