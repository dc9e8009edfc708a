package io.waybill.ops.cli.hub;

import io.waybill.client.NodeApi;
import io.waybill.imip.ObjectRequest;
import io.waybill.imip.ObjectResponse;
import io.waybill.ops.cli.session.BodyOptions;
import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.cli.shell.ShellRunner;
import java.io.IOException;
import java.io.InputStream;
import java.io.InterruptedIOException;
import java.net.ConnectException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.time.Instant;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.commons.io.IOUtils;

/** The backends from which {@code imip mid} gets objects: a shell command, or an HTTP service. */
final class MidOrigins {
    private static final int TIMEOUT_SECONDS = 30;

    /** A response, with the origin's limit on caching it, if any, and whether it may be served stale after that. */
    record Answer(ObjectResponse response, Optional<Duration> keep, boolean mayGoStale) {}

    interface Origin {
        Answer fetch(ObjectRequest request) throws IOException;
    }

    private MidOrigins() {}

    /** Runs a command with each request field in a variable, such as IMIP_IDENTIFIER. The body is what the command prints. */
    static Origin command(ShellRunner shell) {
        return request -> {
            Map<String, String> variables = new HashMap<>(Map.of("IMIP_REQUESTER", ""));
            request.fields().forEach((name, value) -> {
                if (name.matches("[a-z0-9_-]+")) {
                    variables.put("IMIP_" + name.toUpperCase(Locale.ROOT).replace('-', '_'), value);
                }
            });
            ShellRunner.Run run = shell.start(variables, ProcessBuilder.Redirect.PIPE, ProcessBuilder.Redirect.INHERIT);
            Process process = run.process();
            process.getOutputStream().close();
            CompletableFuture<Void> finished = new CompletableFuture<>();
            finished.orTimeout(TIMEOUT_SECONDS, TimeUnit.SECONDS).exceptionallyAsync(late -> {
                run.end();
                return null;
            });
            try (run;
                    InputStream output = process.getInputStream()) {
                byte[] body = read(output);
                int status = process.onExit().join().exitValue();
                if (!finished.complete(null)) {
                    throw new IOException("the command took over " + TIMEOUT_SECONDS + " s");
                }
                if (status != 0) {
                    throw new IOException("the command exited with " + status);
                }
                return new Answer(ObjectResponse.of(body), Optional.empty(), true);
            } catch (IOException e) {
                finished.complete(null);
                run.end();
                throw e;
            }
        };
    }

    /** Gets a URL with the type, identifier and requester added to its query. Only a 200 response counts. */
    static Origin http(URI url) {
        if (!url.toString().matches("https?://[^#]+") || url.getHost() == null) {
            throw new CommandFailure(
                    ExitCode.USAGE, "BadParameter", "--http takes a URL such as http://127.0.0.1:8080/objects");
        }
        HttpClient client =
                HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
        return request -> {
            String query = Stream.of("type", "identifier", "requester")
                    .map(name -> name + "=" + NodeApi.escape(request.fields().getOrDefault(name, "")))
                    .collect(Collectors.joining("&"));
            HttpResponse<InputStream> response =
                    get(client, URI.create(url + (url.getRawQuery() == null ? "?" : "&") + query));
            CompletableFuture<Void> finished = new CompletableFuture<>();
            try (InputStream input = response.body()) {
                if (response.statusCode() != 200) {
                    throw new IOException("the origin answered " + response.statusCode());
                }
                finished.orTimeout(TIMEOUT_SECONDS, TimeUnit.SECONDS).exceptionally(late -> {
                    IOUtils.closeQuietly(input);
                    return null;
                });
                ObjectResponse object = ObjectResponse.of(read(input));
                CacheHeaders allowed = new CacheHeaders(response.headers().map());
                return new Answer(
                        response.headers()
                                .firstValue("Content-Type")
                                .map(object::withContentType)
                                .orElse(object),
                        allowed.keep(Instant.now()),
                        allowed.mayGoStale());
            } catch (IOException e) {
                throw e.getCause() == null
                        ? e
                        : new IOException(
                                "the origin's answer was cut: " + e.getCause().getMessage(), e);
            } finally {
                finished.complete(null);
            }
        };
    }

    private static HttpResponse<InputStream> get(HttpClient client, URI url) throws IOException {
        try {
            return client.send(
                    HttpRequest.newBuilder(url)
                            .timeout(Duration.ofSeconds(TIMEOUT_SECONDS))
                            .build(),
                    HttpResponse.BodyHandlers.ofInputStream());
        } catch (ConnectException e) {
            throw new IOException("cannot connect to the origin at " + url.getAuthority(), e);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new InterruptedIOException("interrupted");
        }
    }

    private static byte[] read(InputStream input) throws IOException {
        byte[] body = input.readNBytes(BodyOptions.MAX_BYTES + 1);
        if (body.length > BodyOptions.MAX_BYTES) {
            throw new IOException("the object is over " + BodyOptions.MAX_BYTES + " bytes, which no hub takes");
        }
        return body;
    }
}
