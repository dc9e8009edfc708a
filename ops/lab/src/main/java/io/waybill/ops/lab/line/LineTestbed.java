package io.waybill.ops.lab.line;

import io.waybill.client.Fields;
import io.waybill.client.SpoolInfo;
import io.waybill.client.Waybill;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.net.Pem;
import io.waybill.longhaul.settings.SiteCredentials;
import io.waybill.ops.lab.measure.CommandRun;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;

/** Sets up the throw-away nodes, files and commands of the line benchmarks. Clients at the "ship" reach nodes at the "shore". */
final class LineTestbed {
    private static final Duration LONGEST = Duration.ofMinutes(30);

    final NodePlayground playground;

    private final AtomicInteger names = new AtomicInteger();
    private final List<Process> serving = new CopyOnWriteArrayList<>();

    /** Two linked sites, of which only the ship dials, over TLS. */
    record Sites(NodeProcess ship, NodeProcess shore) {}

    LineTestbed(NodePlayground playground) {
        this.playground = playground;
    }

    /** Returns an unused name that suits a file, a spool or a fileset. */
    String newName() {
        return "n" + names.incrementAndGet();
    }

    Path newPath() {
        return playground.folder().resolve(newName());
    }

    /** Writes a file of random bytes, which no node has seen, in a new folder. */
    Path newPhoto(int bytes) throws IOException {
        byte[] content = new byte[bytes];
        ThreadLocalRandom.current().nextBytes(content);
        return Files.write(Files.createDirectory(newPath()).resolve("photo"), content);
    }

    /** Starts a node with insecure listeners, since a caller across a line is no local user. Only this namespace reaches them. */
    NodeProcess newNode(String... moreSettings) throws IOException {
        Path settings = Files.writeString(
                newPath(),
                "http.insecure = true\nfs.insecure = true\nimip.insecure = true\n" + String.join("\n", moreSettings));
        return playground.node(newName(), "--config", settings.toString()).start();
    }

    /** Starts two linked sites, and returns when their link is up. */
    Sites newSites(ShapedLine line) throws IOException {
        Path credentials = newPath();
        Path networks = newPath();
        List<NodeProcess> nodes = new ArrayList<>();
        for (String site : List.of("ship", "shore")) {
            Pem.create(
                    site,
                    List.of(),
                    SiteCredentials.certificateOf(credentials, site),
                    SiteCredentials.keyOf(credentials, site));
            nodes.add(playground.node(
                    newName(),
                    "--site",
                    site,
                    "--networks",
                    networks + "." + site,
                    "--credentials",
                    credentials.toString()));
        }
        Sites sites = new Sites(nodes.get(0), nodes.get(1));
        String text = "%d\nship 0\nshore A:%s/0 0\n";
        Files.writeString(
                Path.of(networks + ".ship"), text.formatted(sites.shore().linkPort(), line.shore()));
        Files.writeString(
                Path.of(networks + ".shore"), text.formatted(sites.shore().linkPort(), Endpoint.LOOPBACK));
        NodeProcess.startAll(nodes);
        try (Waybill ship = Waybill.connect(sites.ship().url())) {
            await(() -> ship.api()
                    .get("/v1/links")
                    .list("links", Fields.class)
                    .get(0)
                    .flag("up"));
        }
        return sites;
    }

    /** Builds a {@code waybill} command that reaches the node across the line. */
    static ProcessBuilder across(ShapedLine line, NodeProcess node, Object... arguments) {
        ProcessBuilder command = CommandRun.command(node, arguments);
        command.environment()
                .put(
                        "WAYBILL_SERVER",
                        "http://" + line.shore() + ":" + node.url().getPort());
        return command;
    }

    /** Runs a command to its end, and gives the file with what it has printed. */
    Path run(ProcessBuilder command) throws IOException {
        Path output = newPath();
        Path errors = newPath();
        if (playground
                        .start(command.redirectOutput(output.toFile()).redirectError(errors.toFile()))
                        .onExit()
                        .orTimeout(LONGEST.toSeconds(), TimeUnit.SECONDS)
                        .join()
                        .exitValue()
                != 0) {
            throw new IOException(Files.readString(errors).strip());
        }
        return output;
    }

    /** Returns once a command that keeps running has said that it is ready. */
    void serve(ProcessBuilder command) throws IOException {
        File output = newPath().toFile();
        Process process = playground.start(command.redirectErrorStream(true).redirectOutput(output));
        serving.add(process);
        await(() -> !process.isAlive() || ("\n" + Files.readString(output.toPath())).contains("\nready"));
        if (!process.isAlive()) {
            throw new IOException(Files.readString(output.toPath()).strip());
        }
    }

    /** Stops the long-running commands with SIGTERM, because a killed mount would leave its folder unusable. */
    void stopServing() {
        serving.forEach(Process::destroy);
        serving.forEach(process -> process.onExit()
                .completeOnTimeout(process, 10, TimeUnit.SECONDS)
                .join());
    }

    static long countIn(Waybill node, String spool) {
        return node.spools()
                .filter(known -> known.name().equals(spool))
                .mapToLong(SpoolInfo::messages)
                .sum();
    }

    interface Condition {
        boolean isMet() throws IOException;
    }

    static void await(Condition condition) throws IOException {
        long start = System.nanoTime();
        while (!condition.isMet()) {
            if (System.nanoTime() - start > LONGEST.toNanos()) {
                throw new IOException("it has not ended in " + LONGEST.toMinutes() + " minutes");
            }
            Futures.await(Futures.delay(Duration.ofMillis(100)));
        }
    }
}
