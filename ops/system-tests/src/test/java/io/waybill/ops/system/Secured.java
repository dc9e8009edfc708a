package io.waybill.ops.system;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.client.Waybill;
import io.waybill.client.internal.TlsTrust;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.Socket;
import java.net.URI;
import java.net.URL;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import javax.net.ssl.SSLSocketFactory;

/** The one node with TLS and access control that tests share. */
public final class Secured {
    public record Reply(int status, String body) {}

    public static final Path FOLDER;
    public static final Path CA;
    public static final NodeProcess NODE;
    public static final URI URL;
    public static final String SECRET;

    private static final Cli CLI;
    private static final SSLSocketFactory TRUST;

    static {
        try {
            NodePlayground playground = Shared.playground();
            FOLDER = playground.node("access").data();
            CA = FOLDER.resolve("node.crt");
            NODE = playground.node(
                    "secured", "--config", FOLDER.resolve("node.conf").toString());
            URL = URI.create("https://127.0.0.1:" + NODE.url().getPort());
            CLI = new Cli(NODE);
            CLI.one("token init --to %s", FOLDER);
            CLI.one("token certificate mux --to %s", FOLDER);
            Files.writeString(
                    FOLDER.resolve("node.conf"), "imip.clients = mux.crt\npartitions = 1\n", StandardOpenOption.APPEND);
            SECRET = Files.readString(FOLDER.resolve("site.secret")).strip();
            TRUST = TlsTrust.in(CA);
            NODE.withMqtt().start();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private Secured() {}

    /** Runs a command. An empty token is none. */
    public static Cli.Result as(String token, String words, Object... values) {
        return CLI.run(
                words + " --json --server %s --ca %s --token=%s",
                Stream.concat(Stream.of(values), Stream.of(URL, CA, token)).toArray());
    }

    public static String token(String name, String... privileges) {
        return as(SECRET, "token create " + name + " --allow " + String.join(" --allow ", privileges))
                .json()
                .get(0)
                .text("token");
    }

    public static Waybill client(String token) {
        return Waybill.builder(URL).authorities(CA).token(token).build();
    }

    /** Sends a request as it is given, which the JDK's clients will not do with Host and Origin. */
    public static Reply send(String route, String token, String body, String... headers) throws IOException {
        try (Socket socket = TlsTrust.secure(TRUST, new Socket(URL.getHost(), URL.getPort()), URL.getHost())) {
            List<String> head = new ArrayList<>(
                    List.of(route + " HTTP/1.1", "Connection: close", "Content-Length: " + body.length()));
            head.addAll(List.of(headers));
            if (head.stream().noneMatch(line -> line.startsWith("Host:"))) {
                head.add("Host: " + URL.getAuthority());
            }
            if (!token.isEmpty()) {
                head.add("Authorization: Bearer " + token);
            }
            socket.setSoTimeout(30_000);
            socket.setTcpNoDelay(true);
            socket.getOutputStream().write((String.join("\r\n", head) + "\r\n\r\n" + body).getBytes(UTF_8));
            String reply = new String(socket.getInputStream().readAllBytes(), UTF_8);
            return new Reply(Integer.parseInt(reply.substring(9, 12)), reply.substring(reply.indexOf("\r\n\r\n") + 4));
        }
    }
}
