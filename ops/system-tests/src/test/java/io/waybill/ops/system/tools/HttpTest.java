package io.waybill.ops.system.tools;

import static io.waybill.ops.system.Shared.NODE;
import static io.waybill.ops.system.Shared.freshName;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.client.Fields;
import io.waybill.ops.system.Cli;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.util.List;
import org.junit.jupiter.api.Test;

/** Tests the parts of the API that need several partitions or the registry. */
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
