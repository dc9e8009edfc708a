package io.waybill.ops.system.hub;

import static io.waybill.ops.system.Shared.CLI;
import static io.waybill.ops.system.Shared.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.ops.system.Shared;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class HubObjectsTest {
    private static final HttpClient HTTP = HttpClient.newHttpClient();

    private final String vic = Shared.freshName();

    private static HttpResponse<String> send(String method, String path, String tags) {
        return HTTP.sendAsync(
                        HttpRequest.newBuilder(URI.create(Shared.NODE.url() + path))
                                .method(method, HttpRequest.BodyPublishers.noBody())
                                .header("If-None-Match", tags)
                                .build(),
                        HttpResponse.BodyHandlers.ofString())
                .join();
    }

    private static HttpResponse<String> get(String path) {
        return send("GET", path, "\"other\"");
    }

    private static String header(HttpResponse<String> response, String name) {
        return response.headers().firstValue(name).orElse("");
    }

    @Test
    void anObjectIsAMissThenAHitThenStaleAndGoesWithAClean(@TempDir Path folder) throws IOException {
        Path socket = folder.resolve("mux");
        Process mux = CLI.serve("imip mux --deployment %s --socket %s", vic, socket);
        Process mid = CLI.serve(
                "imip mid --socket %s --cache-for 4s --stale-for 1h --exec %s",
                socket, "echo \"$IMIP_IDENTIFIER for $IMIP_REQUESTER\"; head -c 600000 /dev/zero");
        String path = "/hub/object/" + vic + "/c/f%C3%B8+%2F/1";
        try {
            HttpResponse<String> miss = get(path);
            HttpResponse<String> head = send("HEAD", path, "\"other\"");
            String tag = header(miss, "ETag");

            assertThat(miss.body()).isEqualTo(vic + " c f\u00f8+/ 1 for http - - anonymous\n" + "\0".repeat(600_000));
            assertThat(Stream.of("X-Cache", "Age", "Content-Security-Policy", "X-Content-Type-Options")
                            .map(name -> header(miss, name)))
                    .containsExactly("miss", "0", "sandbox", "nosniff");
            assertThat(header(miss, "Cache-Control")).matches("public, max-age=[1-4]");
            assertThat(Stream.of("X-Cache", "ETag", "Content-Length").map(name -> header(head, name)))
                    .containsExactly("hit", tag, header(miss, "Content-Length"));
            assertThat(send("GET", path, "\"other\", W/" + tag).statusCode()).isEqualTo(304);
            assertThat(get(path + "?requester=snc+mi+teaching+margo").body()).contains("for snc mi teaching margo");
        } finally {
            List.of(mid, mux).forEach(Process::destroyForcibly);
        }

        eventually(() -> assertThat(header(get(path), "X-Cache")).isEqualTo("stale"));
        assertThat(header(get(path), "Cache-Control")).isEqualTo("no-store");
        List<Object> same = List.of(vic + " c f\u00f8+/ 1", "http - - anonymous");
        CLI.run("imip get --identifier %s --requester %s", same.toArray()).refused(1, "NoServer");
        assertThat(CLI.one("imip get --identifier %s --requester %s --stale", same.toArray())
                        .flag("stale"))
                .isTrue();

        CLI.json("imip clean * --identifier %s", vic);
        assertThat(get(path).statusCode()).isEqualTo(503);
    }
}
