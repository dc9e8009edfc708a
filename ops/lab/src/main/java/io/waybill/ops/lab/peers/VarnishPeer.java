package io.waybill.ops.lab.peers;

import com.sun.net.httpserver.HttpServer;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.ops.lab.measure.CommandRun;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.atomic.AtomicLong;

/** Runs Varnish as a benchmark peer, in front of an origin that has the same object under every name. */
public final class VarnishPeer implements AutoCloseable {
    private final AtomicLong fetches = new AtomicLong();
    private final HttpServer origin = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
    private final int port = NodeProcess.freePorts();
    private final PeerServer server;

    public VarnishPeer(NodePlayground playground, byte[] object) throws IOException {
        origin.createContext("/", exchange -> {
            try (exchange) {
                fetches.incrementAndGet();
                exchange.getResponseHeaders().add("Cache-Control", "max-age=3600");
                // On a connection that is kept, this server's body would wait for the acknowledgement of its head.
                exchange.getResponseHeaders().add("Connection", "close");
                exchange.sendResponseHeaders(200, object.length);
                exchange.getResponseBody().write(object);
            }
        });
        origin.start();
        Path home = Files.createDirectory(playground.folder().resolve("varnish"));
        server = new PeerServer(
                playground,
                home,
                port,
                CommandRun.program(
                        "varnishd",
                        "-F",
                        "-j",
                        "none",
                        "-n",
                        home,
                        "-T",
                        "none",
                        "-s",
                        "malloc,64m",
                        "-a",
                        Endpoint.LOOPBACK + ":" + port,
                        "-b",
                        Endpoint.LOOPBACK + ":" + origin.getAddress().getPort()));
    }

    public URI url() {
        return URI.create("http://" + Endpoint.LOOPBACK + ":" + port);
    }

    public long fetches() {
        return fetches.get();
    }

    @Override
    public void close() {
        server.close();
        origin.stop(0);
    }
}
