package io.waybill.client.internal;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import io.waybill.client.Fields;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.LinkedBlockingQueue;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** A pipeline against a stand-in on loopback, which answers each request as the test says. */
class CommandPipelineTest {
    private static final String DONE = "{}";
    private static final String BUSY = "{\"error\":\"Unavailable\",\"kind\":\"UNAVAILABLE\",\"message\":\"busy\"}";
    private static final String FULL = "{\"error\":\"SpoolFull\",\"kind\":\"CONFLICT\",\"message\":\"full\"}";

    /** The request ids of each request. */
    private final BlockingQueue<List<String>> requests = new LinkedBlockingQueue<>();

    /** The answers of each response. With none, the connection is closed instead. */
    private final BlockingQueue<List<String>> responses = new LinkedBlockingQueue<>();

    private final ExecutorService serving = Executors.newCachedThreadPool();
    private HttpServer node;

    @BeforeEach
    void start() throws IOException {
        node = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
        node.setExecutor(serving);
        node.createContext("/v1/batch/spool", this::answer);
        node.start();
    }

    @AfterEach
    void stop() {
        serving.shutdownNow();
        node.stop(0);
    }

    private void answer(HttpExchange exchange) throws IOException {
        try (exchange) {
            byte[] body = exchange.getRequestBody().readAllBytes();
            requests.add(Fields.parse(body).list("calls", Fields.class).stream()
                    .map(call -> call.text("id"))
                    .toList());
            List<String> answers = responses.take();
            if (!answers.isEmpty()) {
                exchange.sendResponseHeaders(200, 0);
                exchange.getResponseBody().write(("{\"answers\":" + answers + "}").getBytes(UTF_8));
            }
        } catch (InterruptedException stopped) {
            Thread.currentThread().interrupt();
        }
    }

    private CommandPipeline pipeline(Duration timeout) {
        return new CommandPipeline(
                new HttpTransport(
                        new ServerPool(
                                List.of(URI.create(
                                        "http://127.0.0.1:" + node.getAddress().getPort())),
                                null,
                                null),
                        timeout),
                "spool");
    }

    private static CompletableFuture<Fields> put(CommandPipeline pipeline, String id) {
        return pipeline.submit("orders", id, new CommandPipeline.Command("SpoolMessage", 0, json -> {}), true);
    }

    @Test
    void aLoneCallLeavesAtOnceAndThoseThatComeMeanwhileShareTheNextRequest() throws InterruptedException {
        try (CommandPipeline pipeline = pipeline(Duration.ofMinutes(1))) {
            put(pipeline, "a");
            assertThat(requests.take()).containsExactly("a");
            CompletableFuture<Fields> refused = put(pipeline, "b");
            CompletableFuture<Fields> taken = put(pipeline, "c");
            responses.addAll(List.of(List.of(DONE), List.of(FULL, DONE)));
            assertThat(requests.take()).containsExactly("b", "c");
            assertThatThrownBy(() -> CommandPipeline.await(refused)).hasMessage("SpoolFull: full");
            assertThat(taken.join().has("error")).isFalse();
        }
    }

    @Test
    void anUnansweredCallIsRepeatedUnderItsIdAndNoLaterOneOvertakesIt() throws InterruptedException {
        try (CommandPipeline pipeline = pipeline(Duration.ofMinutes(1))) {
            put(pipeline, "a");
            assertThat(requests.take()).containsExactly("a");
            CompletableFuture<Fields> later = put(pipeline, "b");
            responses.addAll(List.of(List.of(BUSY), List.of(), List.of(DONE), List.of(DONE)));
            later.join();
            assertThat(requests).containsExactly(List.of("a"), List.of("a"), List.of("b"));
        }
    }

    @Test
    void givingUpNamesTheIdToRepeatAndFailsTheCallsBehindAsUnsent() throws InterruptedException {
        try (CommandPipeline pipeline = pipeline(Duration.ofSeconds(2))) {
            CompletableFuture<Fields> sent = put(pipeline, "a");
            requests.take();
            CompletableFuture<Fields> behind = put(pipeline, "b");
            responses.addAll(Collections.nCopies(100, List.of(BUSY)));
            assertThatThrownBy(() -> CommandPipeline.await(sent))
                    .hasMessageStartingWith("OutcomeUnknown")
                    .hasMessageEndingWith("request id a");
            assertThatThrownBy(() -> CommandPipeline.await(behind)).hasMessageStartingWith("Unreachable");
            assertThat(requests).allMatch(List.of("a")::equals);
        }
    }
}
