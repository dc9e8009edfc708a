package io.waybill.http;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Tests the API as curl sees it. */
class HttpApiTest {

    private final String spool = "/v1/spools/orders";
    private final MemoryApi api;

    HttpApiTest() throws IOException {
        api = new MemoryApi();
    }

    @AfterEach
    void close() {
        api.close();
    }

    @Test
    void spoolsJsonAndRawBodiesAndStreamsThemBack() throws Exception {
        assertThat(api.call("POST", spool + "/messages", "{\"body\":\"one\"}", "Idempotency-Key", "k"))
                .isEqualTo("200 {\"seq\":1}");
        assertThat(api.call("POST", spool + "/messages", "{\"body\":\"one\"}", "Idempotency-Key", "k"))
                .isEqualTo("200 {\"seq\":1}");
        assertThat(api.call("POST", spool + "/messages?key=1=5", "two", "Content-Type", "application/octet-stream"))
                .isEqualTo("200 {\"seq\":2}");

        assertThat(api.call("POST", spool + "/replay", ""))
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
        assertThat(api.call("POST", spool + path, body)).startsWith(status + " {\"error\":\"" + error + "\"");
        assertThat(api.call("POST", spool + "/messages", "{}")).isEqualTo("200 {\"seq\":1}");
    }

    @Test
    void aWebPageCannotDriveTheNode() throws Exception {
        assertThat(api.call("POST", spool + "/messages", "{}", "Origin", "http://pages.example"))
                .startsWith("403")
                .contains("ForeignOrigin");
        try (Socket socket = new Socket(InetAddress.getLoopbackAddress(), api.port)) {
            socket.getOutputStream()
                    .write("GET /v1/spools HTTP/1.1\r\nHost: pages.example\r\nConnection: close\r\n\r\n"
                            .getBytes(UTF_8));
            assertThat(new String(socket.getInputStream().readAllBytes(), UTF_8))
                    .startsWith("HTTP/1.1 403")
                    .contains("ForeignHost");
        }
    }

    @ParameterizedTest
    @CsvSource({
        "GET,/hub/object,400,BadParameter",
        "GET,/hub/thing/vic/x,400,BadRequest",
        "GET,/hub/object/vic/a%0Arequester:%20b,400,BadParameter",
        "GET,/hub/object/vic/a%20b,400,BadParameter",
        "GET,/hub/object/vic/%FF,400,BadName",
        "GET,/hub/object/vic/x?requester=a%0Ab,400,BadParameter",
        "GET,/hub/object/nobody/x,503,NoServer",
        "PUT,/hub/object/vic/x,405,NoSuchRoute"
    })
    void whatTheHubCannotServeIsNamed(String method, String path, int status, String error) {
        assertThat(api.call(method, path, "", "If-None-Match", "*"))
                .startsWith(status + " {\"error\":\"" + error + "\"");
    }
}
