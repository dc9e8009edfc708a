package io.waybill.schemas;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.net.ConnectException;
import java.net.URI;
import java.net.URLEncoder;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.net.http.HttpTimeoutException;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLException;
import org.apache.avro.AvroRuntimeException;
import org.apache.avro.Schema;

/** Calls a schema registry through Confluent's REST API. */
public final class RestRegistry implements SchemaRegistry {
    private static final Duration TIMEOUT = Duration.ofSeconds(10);
    private static final Duration FIRST_PAUSE = Duration.ofMillis(100);
    private static final int TRIES = 7;

    private final HttpClient http;
    private final Optional<String> authorization;
    private final ObjectMapper json = new ObjectMapper();
    private final String base;

    public RestRegistry(URI url) {
        this(url, Optional.empty(), Optional.empty());
    }

    /** Takes the value of the {@code Authorization} header, and the TLS settings if they are not the JDK's own. */
    public RestRegistry(URI url, Optional<String> authorization, Optional<SSLContext> tls) {
        HttpClient.Builder client =
                HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).connectTimeout(TIMEOUT);
        tls.ifPresent(client::sslContext);
        http = client.build();
        this.authorization = authorization;
        base = url.toString().replaceFirst("/+$", "");
    }

    @Override
    public int register(String subject, Schema schema) {
        String body = json.createObjectNode().put("schema", schema.toString()).toString();
        HttpResponse<String> response =
                send(request("/subjects/" + URLEncoder.encode(subject, UTF_8).replace("+", "%20") + "/versions")
                        .header("Content-Type", "application/vnd.schemaregistry.v1+json")
                        .POST(HttpRequest.BodyPublishers.ofString(body)));
        return accepted(response, "id").path("id").asInt();
    }

    @Override
    public Optional<Schema> find(int id) {
        HttpResponse<String> response = send(request("/schemas/ids/" + id));
        if (response.statusCode() == 404) {
            return Optional.empty();
        }
        JsonNode found = accepted(response, "schema");
        if (!found.path("schemaType").asText("AVRO").equals("AVRO")
                || !found.path("references").isEmpty()) {
            return Optional.empty();
        }
        try {
            return Optional.of(new Schema.Parser().parse(found.path("schema").asText()));
        } catch (AvroRuntimeException notAvro) {
            return Optional.empty();
        }
    }

    private HttpRequest.Builder request(String path) {
        HttpRequest.Builder request =
                HttpRequest.newBuilder(URI.create(base + path)).timeout(TIMEOUT);
        authorization.ifPresent(value -> request.header("Authorization", value));
        return request;
    }

    /** Retries while the registry is busy, is failing or has dropped the connection. Both kinds of call are idempotent. */
    private HttpResponse<String> send(HttpRequest.Builder request) {
        try {
            for (int tries = 1; ; tries++) {
                Duration pause = FIRST_PAUSE.multipliedBy(1L << (tries - 1));
                try {
                    HttpResponse<String> response = http.send(request.build(), HttpResponse.BodyHandlers.ofString());
                    if (tries == TRIES || (response.statusCode() != 429 && response.statusCode() < 500)) {
                        return response;
                    }
                    pause = retryAfter(response).orElse(pause);
                } catch (IOException e) {
                    if (tries == TRIES
                            || e instanceof ConnectException
                            || e instanceof HttpTimeoutException
                            || e instanceof SSLException) {
                        throw new RegistryException("cannot reach the schema registry at " + base + " (" + e + ")", e);
                    }
                }
                TimeUnit.NANOSECONDS.sleep(pause.toNanos());
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new RegistryException("interrupted while calling the schema registry at " + base, e);
        }
    }

    private static Optional<Duration> retryAfter(HttpResponse<String> response) {
        return response.headers()
                .firstValue("Retry-After")
                .filter(seconds -> seconds.matches("\\d{1,9}"))
                .map(seconds -> Duration.ofSeconds(Math.min(Long.parseLong(seconds), TIMEOUT.toSeconds())));
    }

    private JsonNode accepted(HttpResponse<String> response, String field) {
        String answered = "the schema registry answered %d to %s".formatted(response.statusCode(), response.uri());
        try {
            JsonNode body = json.readTree(response.body());
            if (response.statusCode() != 200 || !body.has(field)) {
                throw new RegistryException(
                        answered + ": " + body.path("message").asText("no " + field + " in it"));
            }
            return body;
        } catch (JsonProcessingException e) {
            throw new RegistryException(answered + ", and not in JSON", e);
        }
    }
}
