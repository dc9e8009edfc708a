package io.waybill.ops.lab.peers;

import com.sun.net.httpserver.HttpServer;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.ops.lab.measure.Load;
import io.waybill.ops.lab.measure.Run;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.process.Playground;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicLong;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Varnish before an origin with one object, driven by wrk. */
public final class VarnishPeer implements AutoCloseable {
    private final AtomicLong fetches = new AtomicLong();
    private final HttpServer origin = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
    private final int port = NodeProcess.freePorts();
    private final PeerServer server;

    public VarnishPeer(Playground playground, byte[] object) throws IOException {
        origin.createContext("/", exchange -> {
            try (exchange) {
                fetches.incrementAndGet();
                exchange.getResponseHeaders().add("Cache-Control", "max-age=3600");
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
                PeerServer.command(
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

    public Load.Result hits(Duration length, int connections) throws IOException {
        String said = Run.peer(
                        "wrk",
                        "-t1",
                        "-c" + connections,
                        "-d" + length.toSeconds(),
                        "--latency",
                        "http://" + Endpoint.LOOPBACK + ":" + port + "/hot")
                .output();
        Load.require("fetches from the origin", 1, fetches.get());
        if (said.contains("Non-2xx") || said.contains("Socket errors")) {
            throw new IOException("wrk met errors: " + said);
        }
        double rate =
                Double.parseDouble(find("Requests/sec:\\s+([\\d.]+)", said).group(1));
        return new Load.Result(
                Long.parseLong(find("(\\d+) requests in", said).group(1)),
                rate,
                millis("50%", said),
                millis("99%", said),
                millis("Latency\\s+\\S+\\s+\\S+", said));
    }

    @Override
    public void close() {
        server.close();
        origin.stop(0);
    }

    private static double millis(String label, String said) throws IOException {
        Matcher time = find("(?m)^\\s+" + label + "\\s+([\\d.]+)(us|ms|s)", said);
        return Double.parseDouble(time.group(1))
                * switch (time.group(2)) {
                    case "us" -> 0.001;
                    case "ms" -> 1;
                    default -> 1000;
                };
    }

    private static Matcher find(String pattern, String said) throws IOException {
        Matcher found = Pattern.compile(pattern).matcher(said);
        if (!found.find()) {
            throw new IOException("wrk's report cannot be read: " + said);
        }
        return found;
    }
}
