package io.waybill.ops.lab.line;

import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.base.Futures;
import io.waybill.ops.lab.measure.CommandRun;
import io.waybill.ops.lab.peers.MosquittoPeer;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;

/** Two Mosquitto brokers, of which the ship's forwards one topic to the shore's at QoS 1. */
final class MosquittoBridge {
    private static final String TOPIC = "readings";

    private final LineTestbed testbed;
    private final int shipPort = NodeProcess.freePorts();
    private final Path received;

    /** Returns when a message has crossed. Many messages may be in flight, which a long line needs and which fills packets. */
    MosquittoBridge(LineTestbed testbed, ShapedLine line) throws IOException {
        this.testbed = testbed;
        int shorePort = NodeProcess.freePorts();
        start(shorePort, "");
        received = testbed.newPath();
        testbed.playground.start(client("mosquitto_sub", shorePort).redirectOutput(received.toFile()));
        start(
                shipPort,
                "connection shore\naddress %s:%d\ncleansession false\nnotifications false\nrestart_timeout 1\ntopic %s out 1\n"
                        .formatted(line.shore(), shorePort, TOPIC));
        LineTestbed.await(() -> {
            publish(List.of("hello"));
            Futures.await(Futures.delay(Duration.ofSeconds(5)));
            return received() > 0;
        });
    }

    void publish(List<String> lines) throws IOException {
        ProcessBuilder publisher = client("mosquitto_pub", shipPort)
                .redirectInput(Files.write(testbed.newPath(), lines).toFile());
        publisher.command().add("-l");
        testbed.run(publisher);
    }

    /** How many different messages have arrived. */
    long received() throws IOException {
        return Files.readAllLines(received).stream().distinct().count();
    }

    private void start(int port, String more) throws IOException {
        MosquittoPeer.start(testbed.playground, testbed.newPath(), port, more);
    }

    private static ProcessBuilder client(String tool, int port) {
        return CommandRun.program(tool, "-h", Endpoint.LOOPBACK, "-p", port, "-q", 1, "-t", TOPIC);
    }
}
