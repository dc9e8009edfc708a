package io.waybill.ops.system.hub;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.sun.net.httpserver.HttpServer;
import io.waybill.hub.live.Mux;
import io.waybill.imip.node.MuxDaemon;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Shared;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Two hubs, each with a mux and a mid in processes of their own. */
class ImipMeshTest {
    private static final String GET = "imip get --type object --identifier %s --requester %s";

    @TempDir
    Path folder;

    @Test
    void answersComeBackByTheSamePathAndTheCacheAndItsCleansOutliveTheNode() throws Exception {
        List<Process> started = new ArrayList<>();
        try (NodePlayground playground = new NodePlayground()) {
            NodeProcess near = playground.node("near");
            NodeProcess far = playground.node(
                    "far",
                    "--config",
                    Files.writeString(
                                    folder.resolve("conf"),
                                    "imip.hubs = 127.0.0.1:" + near.hub().getPort())
                            .toString());
            NodeProcess.startAll(List.of(near, far));
            Cli nearCli = new Cli(near);
            Cli farCli = new Cli(far);
            started.add(nearCli.serve("imip mux --deployment snc --socket %s", folder.resolve("snc")));
            started.add(farCli.serve("imip mux --deployment vic --socket %s", folder.resolve("vic")));
            started.add(farCli.serve(
                    "imip mid --socket %s --cache-for 1h --exec %s",
                    folder.resolve("vic"),
                    "echo >> " + folder.resolve("calls") + "; printf %s \"$IMIP_IDENTIFIER for $IMIP_REQUESTER\""));
            Shared.eventually(() -> assertThat(nearCli.json("imip routes"))
                    .anyMatch(route -> route.text("deployment").equals("vic")
                            && Long.valueOf(1).equals(route.get("total"))));

            for (String requester : List.of("margo", "margo", "$(exit 1) \u00e5")) {
                assertThat(nearCli.run(GET + " --socket %s", "vic moeps Forum 1", requester, folder.resolve("snc"))
                                .out())
                        .isEqualTo("vic moeps Forum 1 for " + requester);
            }
            nearCli.one(GET, "vic moeps Forum 2", "margo");
            assertThat(Files.readAllLines(folder.resolve("calls"))).hasSize(3);
            assertThat(List.of(
                            nearCli.one("imip stats").number("entries"),
                            farCli.one("imip stats").number("entries")))
                    .containsExactly(3L, 3L);
            farCli.one("imip clean %s", "Forum 1 margo");
            nearCli.one(GET + " --socket %s", "vic moeps Forum 1", "margo", folder.resolve("snc"));
            assertThat(Files.readAllLines(folder.resolve("calls"))).hasSize(4);
            nearCli.one("imip clean Forum 2");

            far.kill();
            Shared.eventually(
                    () -> assertThat(nearCli.json("imip routes")).hasSize(2).noneMatch(route -> route.has("via")));
            started.get(2).destroyForcibly().waitFor();
            far.start();
            Shared.eventually(
                    () -> assertThat(farCli.one("imip stats").flag("caching")).isTrue());
            assertThat(farCli.one(GET, "vic moeps Forum 1", "margo").text("body"))
                    .isEqualTo("vic moeps Forum 1 for margo");
            farCli.run(GET, "vic moeps Forum 2", "margo").refused(1, "NoServer");

            nearCli.one("imip drain");
            Shared.eventually(
                    () -> assertThat(farCli.json("imip routes")).hasSize(2).noneMatch(route -> route.has("via")));
            farCli.json("audit verify");
        } finally {
            started.forEach(Process::destroyForcibly);
        }
    }

    @Test
    void aMidPutsAnHttpServiceBehindTheHubWithItsFieldsEscaped() throws Exception {
        HttpServer origin = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
        origin.createContext("/", exchange -> {
            try (exchange) {
                exchange.sendResponseHeaders(exchange.getRequestURI().getQuery().contains("absent") ? 404 : 200, 0);
                exchange.getResponseBody()
                        .write(exchange.getRequestURI().toString().getBytes(UTF_8));
            }
        });
        origin.start();
        try (MuxDaemon mux = new MuxDaemon(
                new Mux.Settings(
                        "web", "one", "", "127.0.0.1:" + Shared.NODE.hub().getPort(), 0),
                folder.resolve("web"),
                999,
                note -> {})) {
            mux.connected().join();
            Process mid = Shared.CLI.serve(
                    "imip mid --socket %s --http http://127.0.0.1:%s/o?v=1",
                    folder.resolve("web"), origin.getAddress().getPort());
            assertThat(Shared.CLI.one(GET, "web ../x&y#z", "a=b").text("body"))
                    .isEqualTo("/o?v=1&type=object&identifier=web%20..%2Fx%26y%23z&requester=a%3Db");
            Shared.CLI.run(GET, "web absent", "a").refused(1, "HandlerFailed: the origin answered 404");
            mid.destroy();
            assertThat(mid.waitFor()).isZero();
        } finally {
            origin.stop(0);
        }
    }
}
