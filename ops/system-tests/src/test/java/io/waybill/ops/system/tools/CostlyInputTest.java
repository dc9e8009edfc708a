package io.waybill.ops.system.tools;

import static io.waybill.ops.system.Shared.CLI;
import static io.waybill.ops.system.Shared.NODE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.eventlog.base.Futures;
import io.waybill.ops.system.Shared;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.InvalidRecordException;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What passes the limits on bytes, and would cost the node far more than its size. */
class CostlyInputTest {
    private static CompletableFuture<HttpResponse<String>> post(String path, String body) {
        return HttpClient.newHttpClient()
                .sendAsync(
                        HttpRequest.newBuilder(NODE.url().resolve(path))
                                .POST(HttpRequest.BodyPublishers.ofString(body))
                                .build(),
                        HttpResponse.BodyHandlers.ofString());
    }

    private static String batch(int calls, int keywords) {
        String call = "{\"key\":\"costly\",\"SpoolMessage\":{\"message\":{\"keywords\":[%s]}}}"
                .formatted(String.join(",", Collections.nCopies(keywords, "\"a\"")));
        return "{\"calls\":[" + String.join(",", Collections.nCopies(calls, call)) + "]}";
    }

    @Test
    void batchesWithMillionsOfValuesAreRefusedByName() {
        String body = batch(85, 65_000);
        assertThat(Futures.await(Futures.all(List.of(post("/v1/batch/spool", body), post("/v1/batch/spool", body)))))
                .allSatisfy(answer -> assertThat(answer.body()).contains("TooLarge", "500000"));
        CLI.json("spool put %s after", Shared.freshName());
    }

    @Test
    void manyBatchesJustWithinTheLimitAreAnsweredOrToldToComeAgain() {
        String body = batch(7, 65_000);
        assertThat(Futures.await(Futures.all(IntStream.range(0, 30)
                        .mapToObj(number -> post("/v1/batch/spool", body))
                        .toList())))
                .allSatisfy(answer -> assertThat(answer.statusCode()).isIn(200, 503));
        assertThat(post("/v1/batch/spool", body).join().statusCode()).isEqualTo(200);
    }

    @Test
    void theBrokerRefusesARecordThatUnpacksToMoreThanAMessage() {
        Map<String, Object> settings = Map.of(
                "bootstrap.servers",
                NODE.kafka(),
                "compression.type",
                "zstd",
                "max.request.size",
                64 << 20,
                "buffer.memory",
                64 << 20);
        try (KafkaProducer<byte[], byte[]> producer =
                new KafkaProducer<>(settings, new ByteArraySerializer(), new ByteArraySerializer())) {
            assertThatThrownBy(() -> producer.send(new ProducerRecord<>("waybill.spool.inbox", new byte[30 << 20]))
                            .get())
                    .hasCauseInstanceOf(InvalidRecordException.class);
        }
    }

    @ParameterizedTest
    @ValueSource(
            strings = {"/v1/spools/a%ff/messages", "/v1/spools/%c0%af/messages", "/v1/packages/create-dir?name=%e5"})
    void aNameThatIsNotUtf8IsRefused(String path) {
        assertThat(post(path, "{}").join().body()).contains("BadName", "not UTF-8");
    }

    @Test
    void soIsSuchAnArgument() {
        Shared.CLI.run("spool put %s x", "caf\uFFFD").refused(2, "not UTF-8");
    }
}
