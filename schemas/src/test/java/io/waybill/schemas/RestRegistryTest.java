package io.waybill.schemas;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.util.Collections;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import org.apache.avro.Schema;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class RestRegistryTest {
    private final Queue<Integer> statuses = new ConcurrentLinkedQueue<>();
    private HttpServer server;
    private RestRegistry registry;

    @BeforeEach
    void start() throws IOException {
        server = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
        server.createContext("/", exchange -> {
            byte[] body = "{\"id\": 7, \"message\": \"not now\"}".getBytes(UTF_8);
            exchange.getResponseHeaders().add("Retry-After", "0");
            exchange.sendResponseHeaders(statuses.remove(), body.length);
            exchange.getResponseBody().write(body);
            exchange.close();
        });
        server.start();
        registry = new RestRegistry(
                URI.create("http://127.0.0.1:" + server.getAddress().getPort()));
    }

    @AfterEach
    void stop() {
        server.stop(0);
    }

    private int register() {
        return registry.register("subject", Schema.create(Schema.Type.INT));
    }

    @Test
    void aRegistryThatIsBusyOrFailingIsAskedAgain() {
        statuses.addAll(List.of(429, 500, 503, 200));
        assertThat(register()).isEqualTo(7);
    }

    @Test
    void aRefusalIsFinalAndSoIsAFailureThatLasts() {
        statuses.add(409);
        statuses.addAll(Collections.nCopies(7, 503));
        assertThatThrownBy(this::register).hasMessageContaining("answered 409");
        assertThatThrownBy(this::register).hasMessageContaining("answered 503");
        assertThat(statuses).isEmpty();
    }
}
