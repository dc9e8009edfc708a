package io.waybill.ops.cli.hub;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.eventlog.base.Threads;
import io.waybill.imip.ObjectRequest;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.URI;
import java.time.Duration;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class MidOriginsTest {
    private static MidOrigins.Answer fetch(String headers, String body) throws IOException {
        try (ServerSocket server = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            Threads.named("origin")
                    .newThread(() -> {
                        try (Socket socket = server.accept()) {
                            BufferedReader request =
                                    new BufferedReader(new InputStreamReader(socket.getInputStream(), UTF_8));
                            assertThat(request.lines().takeWhile(line -> !line.isEmpty()))
                                    .isNotEmpty();
                            socket.getOutputStream()
                                    .write(("HTTP/1.1 200 OK\r\nConnection: close\r\n" + headers.replace("; ", "\r\n")
                                                    + "\r\n\r\n" + body)
                                            .getBytes(UTF_8));
                        } catch (IOException e) {
                            throw new UncheckedIOException(e);
                        }
                    })
                    .start();
            return MidOrigins.http(URI.create("http://127.0.0.1:" + server.getLocalPort() + "/"))
                    .fetch(ObjectRequest.of("object", "vic a b 1"));
        }
    }

    @Test
    void aBodyThatIsCutIsAnError() throws IOException {
        assertThat(fetch("Content-Length: 5", "01234").response().body())
                .asString(UTF_8)
                .isEqualTo("01234");
        assertThatThrownBy(() -> fetch("Content-Length: 10", "01234")).hasMessageContaining("answer was cut");
        assertThatThrownBy(() -> fetch("Transfer-Encoding: chunked", "5\r\n01234\r\n"))
                .isInstanceOf(IOException.class);
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "Cache-Control: public|", "Cache-Control: no-store|0", "cache-control: max-age=60, Private|0",
                        "Cache-Control: max-age=60; Cache-Control: no-cache|0",
                "Pragma: no-cache|0", "Cache-Control: max-age=60; Vary: *|0", "Cache-Control: max-age=60|60",
                        "Cache-Control: max-age=60, s-maxage=5|5",
                "Cache-Control: max-age=60; Age: 45|15", "Cache-Control: max-age=60; Age: 99|0",
                        "Cache-Control: max-age=soon|0", "Expires: 0|0",
                "Cache-Control: max-age=7; Expires: 0|7",
                        "Date: Thu, 31 Jan 2030 12:00:00 GMT; Expires: Thu, 31 Jan 2030 12:00:20 GMT|20"
            })
    void theOriginsWordOnCachingHolds(String headers, @Nullable Long seconds) throws IOException {
        assertThat(fetch(headers, "x").keep().map(Duration::toSeconds)).isEqualTo(Optional.ofNullable(seconds));
    }
}
