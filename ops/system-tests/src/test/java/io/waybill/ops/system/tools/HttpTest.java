package io.waybill.ops.system.tools;

import static io.waybill.ops.system.Shared.NODE;
import static io.waybill.ops.system.Shared.freshName;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.client.Fields;
import io.waybill.ops.system.Cli;
import java.net.InetAddress;
import java.net.Socket;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The API as curl sees it. */
class HttpTest {
    private static final HttpClient HTTP =
            HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
    private final String spool = "/v1/spools/" + freshName();

    /** Gives the status, a space and the body. */
    static String call(String method, String path, String body, String... headers) throws Exception {
        HttpRequest.Builder request = HttpRequest.newBuilder(URI.create(NODE.url() + path))
                .method(method, HttpRequest.BodyPublishers.ofString(body));
        HttpResponse<String> response = HTTP.send(
                (headers.length == 0 ? request : request.headers(headers)).build(),
                HttpResponse.BodyHandlers.ofString());
        return response.statusCode() + " " + response.body().strip();
    }

    @Test
    void spoolsJsonAndRawBodiesAndStreamsThemBack() throws Exception {
        assertThat(call("POST", spool + "/messages", "{\"body\":\"one\"}", "Idempotency-Key", "k"))
                .isEqualTo("200 {\"seq\":1}");
        assertThat(call("POST", spool + "/messages", "{\"body\":\"one\"}", "Idempotency-Key", "k"))
                .isEqualTo("200 {\"seq\":1}");
        assertThat(call("POST", spool + "/messages?key=1=5", "two", "Content-Type", "application/octet-stream"))
                .isEqualTo("200 {\"seq\":2}");

        assertThat(call("POST", spool + "/replay", ""))
                .containsSubsequence("Start", "\"body\":\"one\"", "\"keys\":{\"1\":5}", "\"body\":\"two\"", "CaughtUp");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
        /messages       | {"body":                               | 400 | BadJson
        /messages       | {"body":"a"} x                         | 400 | BadJson
        /discard        | {"patern":{}}                          | 400 | BadJson
        /discard        | {"pattern":{"seq":{"low":9,"high":3}}} | 400 | BadRange
        /messages       | {"keys":{"0":1}}                       | 400 | BadParameter
        /messages?x=1   | {}                                     | 400 | BadParameter
        /replay         | {"resume":"x"}                         | 400 | BadParameter
        /replay-pointer | {"seq":1}                              | 404 | NoSuchSpool
        /nothing        | {}                                     | 404 | NoSuchRoute
        """)
    void badInputIsNamedAndTheNodeKeepsServing(String path, String body, int status, String error) throws Exception {
        assertThat(call("POST", spool + path, body)).startsWith(status + " {\"error\":\"" + error + "\"");
        assertThat(call("POST", spool + "/messages", "{}")).isEqualTo("200 {\"seq\":1}");
    }

    @Test
    void aWebPageCannotDriveTheNode() throws Exception {
        assertThat(call("POST", spool + "/messages", "{}", "Origin", "http://pages.example"))
                .startsWith("403")
                .contains("ForeignOrigin");
        try (Socket socket =
                new Socket(InetAddress.getLoopbackAddress(), NODE.url().getPort())) {
            socket.getOutputStream()
                    .write("GET /v1/spools HTTP/1.1\r\nHost: pages.example\r\nConnection: close\r\n\r\n"
                            .getBytes(UTF_8));
            assertThat(new String(socket.getInputStream().readAllBytes(), UTF_8))
                    .startsWith("HTTP/1.1 403")
                    .contains("ForeignHost");
        }
    }

    @Test
    void listsArePaged() throws Exception {
        for (String suffix : List.of("-c", "-a", "-b")) {
            call("POST", spool + suffix + "/messages", "{}");
        }
        String stem = spool.substring(spool.lastIndexOf('/') + 1);

        Fields page =
                Cli.parse(call("GET", "/v1/spools?limit=2&after=" + stem, "").substring(4));
        assertThat(page.list("spools", Fields.class))
                .extracting(item -> item.text("name"))
                .containsExactly(stem + "-a", stem + "-b");
        assertThat(page.text("next")).isEqualTo(stem + "-b");
    }

    @Test
    void theRegistrySpeaksConfluentsDialect() throws Exception {
        String subject = "/registry/subjects/" + freshName();
        String registered = call("POST", subject + "/versions?normalize=false", "{\"schema\":\"\\\"int\\\"\"}");
        long id = Cli.parse(registered.substring(4)).number("id");

        assertThat(call("GET", "/registry/schemas/ids/" + id, "")).isEqualTo("200 {\"schema\":\"\\\"int\\\"\"}");
        assertThat(call("POST", subject, "{\"schema\":\"\\\"int\\\"\"}")).isEqualTo(registered);
        assertThat(call("POST", subject + "/versions", "{\"schema\":\"\\\"long\\\"\"}"))
                .startsWith("200");
        assertThat(call("POST", subject + "/versions", "{\"schema\":\"\\\"string\\\"\"}"))
                .startsWith("409");
        assertThat(call("POST", subject + "/versions", "{\"schema\":\"{\"}")).startsWith("422");
        assertThat(call("GET", subject + "/versions", "")).isEqualTo("200 [1,2]");
        assertThat(call("GET", "/registry/subjects", "")).contains("waybill.spool.events-value");
        assertThat(call("GET", "/registry/associations/resources/x", "")).startsWith("404");
        assertThat(call("PUT", "/registry/config", "{}")).startsWith("404").contains("error_code");
    }
}
