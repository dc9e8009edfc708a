package io.waybill.ops.system.site;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.sun.net.httpserver.HttpServer;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Shared;
import io.waybill.ops.system.TopicSettings;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Base64;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.stream.Stream;
import org.apache.kafka.clients.admin.Admin;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What a node checks and sends before it joins a site. */
class OutsideStartTest {
    @TempDir
    Path folder;

    private Cli.Result join(String options, Object... values) throws IOException {
        Object[] all = Stream.concat(
                        Stream.of(folder.resolve("data"), NodeProcess.freePorts(), Shared.NODE.kafka()),
                        Stream.of(values))
                .toArray();
        return Cli.finish(Shared.CLI.start("up --data %s --port %s --kafka %s" + options, all));
    }

    private static void configure(Admin admin, String retention, String flush) {
        TopicSettings.set(admin, "waybill.spool.events", Map.of("retention.ms", retention, "flush.messages", flush));
    }

    @Test
    void eachUnsafeSettingOfATopicIsNamed() throws IOException {
        try (Admin admin = Admin.create(Map.of("bootstrap.servers", Shared.NODE.kafka()))) {
            configure(admin, "604800000", "1000");
            try {
                Cli.Result result = join("");
                result.refused(1, "UnsafeTopics");
                assertThat(result.err())
                        .contains(
                                "waybill.spool.events has retention.ms=604800000 and needs -1",
                                "flush.messages=1000 and needs 1");
            } finally {
                configure(admin, "-1", "1");
            }
        }
    }

    @Test
    void aRegistryGetsItsCredentialsAndNoErrorShowsThem() throws IOException {
        Queue<String> shown = new ConcurrentLinkedQueue<>();
        HttpServer registry = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
        registry.createContext("/", exchange -> {
            shown.add(exchange.getRequestHeaders().getFirst("Authorization"));
            exchange.getRequestBody().readAllBytes();
            exchange.sendResponseHeaders(401, -1);
            exchange.close();
        });
        registry.start();
        try {
            Files.writeString(folder.resolve("registry.conf"), "basic.auth.user.info = anna:secret");
            Cli.Result result = join(
                    " --schema-registry %s --config %s",
                    "http://127.0.0.1:" + registry.getAddress().getPort(),
                    Files.writeString(folder.resolve("node.conf"), "schema-registry-config = registry.conf"));
            result.refused(1, "RegistryFailed");
            assertThat(result.err()).contains("401").doesNotContain("secret");
            assertThat(shown)
                    .containsExactly("Basic " + Base64.getEncoder().encodeToString("anna:secret".getBytes(UTF_8)));
        } finally {
            registry.stop(0);
        }
    }

    @Test
    void aRegistryThatIsNotTheSitesIsRefusedBeforeAnythingIsRegistered() throws IOException {
        Queue<String> methods = new ConcurrentLinkedQueue<>();
        HttpServer empty = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
        empty.createContext("/", exchange -> {
            methods.add(exchange.getRequestMethod());
            exchange.sendResponseHeaders(404, -1);
            exchange.close();
        });
        empty.start();
        try {
            join(
                            " --schema-registry %s",
                            "http://127.0.0.1:" + empty.getAddress().getPort())
                    .refused(1, "WrongRegistry");
            assertThat(methods).containsOnly("GET");
        } finally {
            empty.stop(0);
        }
    }
}
