package io.waybill.ops.cli;

import io.waybill.client.internal.Transport;
import io.waybill.imip.ObjectRequest;
import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.net.HttpURLConnection;
import java.net.URI;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** What {@code imip mid} puts behind the hub. Each gives a request's body, or says why not. */
final class Origins {
    private static final int PATIENCE_SECONDS = 30;

    /** Gives the body for a request. */
    interface Origin {
        byte[] fetch(ObjectRequest request) throws IOException;
    }

    private Origins() {}

    /** Each field is a variable, as in IMIP_IDENTIFIER. The body is what the command prints. */
    static Origin command(String line) {
        return request -> {
            Map<String, String> variables = new HashMap<>(Map.of("IMIP_REQUESTER", ""));
            request.fields().forEach((name, value) -> {
                if (name.matches("[a-z0-9_-]+")) {
                    variables.put("IMIP_" + name.toUpperCase(Locale.ROOT).replace('-', '_'), value);
                }
            });
            Process process = Shell.command(line, variables)
                    .redirectInput(new File("/dev/null"))
                    .start();
            process.onExit().orTimeout(PATIENCE_SECONDS, TimeUnit.SECONDS).exceptionally(late -> kill(process));
            try (InputStream output = process.getInputStream()) {
                byte[] body = read(output);
                int status = process.onExit().join().exitValue();
                if (status != 0) {
                    throw new IOException("the command exited with " + status);
                }
                return body;
            } catch (IOException e) {
                kill(process);
                throw e;
            }
        };
    }

    /** The type, the identifier and the requester are added to the query. The body is that of a 200. */
    static Origin http(URI url) {
        if (!url.toString().matches("https?://[^#]+") || url.getHost() == null) {
            throw new CommandFailure(
                    Session.USAGE, "BadParameter", "--http takes a URL such as http://127.0.0.1:8080/objects");
        }
        return request -> {
            String query = Stream.of("type", "identifier", "requester")
                    .map(name -> name + "=" + Transport.escape(request.fields().getOrDefault(name, "")))
                    .collect(Collectors.joining("&"));
            HttpURLConnection connection =
                    (HttpURLConnection) URI.create(url + (url.getRawQuery() == null ? "?" : "&") + query)
                            .toURL()
                            .openConnection();
            connection.setConnectTimeout(PATIENCE_SECONDS * 1000);
            connection.setReadTimeout(PATIENCE_SECONDS * 1000);
            connection.setInstanceFollowRedirects(false);
            if (connection.getResponseCode() != HttpURLConnection.HTTP_OK) {
                throw new IOException("the origin answered " + connection.getResponseCode());
            }
            try (InputStream body = connection.getInputStream()) {
                return read(body);
            }
        };
    }

    private static byte[] read(InputStream input) throws IOException {
        byte[] body = input.readNBytes(BodyOptions.MAX_BYTES + 1);
        if (body.length > BodyOptions.MAX_BYTES) {
            throw new IOException("the object is over " + BodyOptions.MAX_BYTES + " bytes, which no hub takes");
        }
        return body;
    }

    private static Process kill(Process process) {
        List<ProcessHandle> children = process.descendants().toList();
        process.toHandle().destroyForcibly();
        children.forEach(ProcessHandle::destroyForcibly);
        return process;
    }
}
