package io.waybill.ops.lab.peers;

import io.waybill.eventlog.base.Endpoint;
import io.waybill.ops.lab.measure.CommandRun;
import io.waybill.ops.lab.rig.SystemTools;
import io.waybill.ops.process.NodePlayground;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** A Mosquitto broker on loopback. It drops no queued message, and may have many in flight. */
public final class MosquittoPeer {
    public static final String NAME = "Mosquitto";

    private MosquittoPeer() {}

    /**
     * Starts the broker in the new folder {@code home}, with {@code more} added to its configuration, and waits until
     * it listens.
     */
    public static PeerServer start(NodePlayground playground, Path home, int port, String more) throws IOException {
        Path settings = Files.writeString(
                Files.createDirectory(home).resolve("mosquitto.conf"),
                "user root\nlistener %d %s\nallow_anonymous true\nmax_queued_messages 0\nmax_inflight_messages 200\n%s"
                        .formatted(port, Endpoint.LOOPBACK, more));
        Path broker = SystemTools.find("mosquitto").orElseThrow(() -> new IOException("mosquitto is not installed"));
        return new PeerServer(playground, home, port, CommandRun.program(broker, "-c", settings));
    }
}
