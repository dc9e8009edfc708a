package io.waybill.ops.lab.measure;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Generates HTTP load with wrk, cycling through a number of paths. */
public final class WrkLoad {
    private static final String SCRIPT = """
            local requests, turn = {}, 0
            function init(words)
              for number = 1, tonumber(words[2]) do
                requests[number] = wrk.format("GET", words[1] .. number - 1)
              end
            end
            function request()
              turn = (turn + 7919) % #requests
              return requests[turn + 1]
            end
            """;

    private final Path script;
    private final String prefix;
    private final int paths;
    private final int connections;

    /** The paths are the prefix with each number below {@code paths}. */
    public WrkLoad(Path folder, String prefix, int paths, int connections) throws IOException {
        script = Files.writeString(folder.resolve("paths.lua"), SCRIPT);
        this.prefix = prefix;
        this.paths = paths;
        this.connections = connections;
    }

    /** Asks for each path once. */
    public void visit(URI server) throws IOException {
        for (int number = 0; number < paths; number++) {
            try (InputStream body = server.resolve(prefix + number).toURL().openStream()) {
                body.transferTo(OutputStream.nullOutputStream());
            }
        }
    }

    public BenchLoad.Result during(Duration length, URI server) throws IOException {
        String said = CommandRun.peer(
                        "wrk",
                        "-t1",
                        "-c" + connections,
                        "-d" + length.toSeconds(),
                        "--latency",
                        "-s",
                        script,
                        server,
                        "--",
                        prefix,
                        paths)
                .output();
        if (said.contains("Non-2xx") || said.contains("Socket errors")) {
            throw new IOException("wrk met errors: " + said);
        }
        return new BenchLoad.Result(
                Long.parseLong(find("(\\d+) requests in", said).group(1)),
                Double.parseDouble(find("Requests/sec:\\s+([\\d.]+)", said).group(1)),
                millis("50%", said),
                millis("99%", said),
                millis("Latency\\s+\\S+\\s+\\S+", said));
    }

    private static double millis(String label, String said) throws IOException {
        Matcher time = find("(?m)^\\s+" + label + "\\s+([\\d.]+)(us|ms|s)", said);
        return Double.parseDouble(time.group(1))
                * switch (time.group(2)) {
                    case "us" -> 0.001;
                    case "ms" -> 1;
                    default -> 1000;
                };
    }

    private static Matcher find(String pattern, String said) throws IOException {
        Matcher found = Pattern.compile(pattern).matcher(said);
        if (!found.find()) {
            throw new IOException("wrk's report cannot be read: " + said);
        }
        return found;
    }
}
