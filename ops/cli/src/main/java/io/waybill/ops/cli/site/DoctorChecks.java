package io.waybill.ops.cli.site;

import static java.util.Objects.requireNonNullElse;

import io.waybill.client.Fields;
import io.waybill.client.NodeApi;
import io.waybill.client.WaybillException;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.host.Warning;
import io.waybill.ops.process.NodeProcess;
import java.io.File;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Gathers what {@code waybill doctor} prints: the node's findings about its site, and those that only show from this machine. */
final class DoctorChecks {
    private static final Duration TOLERATED_SKEW = Duration.ofSeconds(5);
    private static final Duration SURVEY_TIMEOUT = Duration.ofMinutes(2);
    private static final int CONNECT_MILLIS = 3000;
    private static final int PORTS = 7;
    private static final List<String> OF_THE_NODE = List.of("disk", "clock", "limits", "links", "work");
    private static final List<String> RIGHTS_NEEDED = List.of("node", "spool", "pkg");

    private final NodeApi node;
    private final Map<String, String> environment;
    private final List<Warning> findings = new ArrayList<>();
    private final Map<String, String> skipped = new HashMap<>();

    DoctorChecks(NodeApi node, Map<String, String> environment) {
        this.environment = environment;
        this.node = node;
    }

    List<Warning> run() {
        checkFuse();
        Fields status;
        try {
            status = node.get("/v1/status");
        } catch (WaybillException e) {
            if (!e.isUnanswered()) {
                throw e;
            }
            explainSilence(e);
            return findings;
        }
        checkPorts(status.object("ports"));
        try {
            takeFindings();
        } catch (WaybillException e) {
            OF_THE_NODE.forEach(check -> skipped.put(check, "the node did not say"));
            found(
                    "node",
                    e.error(),
                    "cannot read the node's findings: " + e.getMessage(),
                    e.isUnanswered()
                            ? "check its Kafka, and read logs/waybill.log in its data folder"
                            : "use the waybill command of the node's release");
        }
        return findings;
    }

    Optional<String> whySkipped(String check) {
        return Optional.ofNullable(skipped.get(check));
    }

    private void takeFindings() {
        Fields page = node.get("/v1/findings?fresh=true", SURVEY_TIMEOUT);
        checkClock(Instant.parse(page.text("time")));
        checkRights(page.list("unseen", String.class));
        Stream.concat(
                        page.list("findings", Fields.class).stream(),
                        page.has("next")
                                ? node.list("/v1/findings", "findings").skip(page.number("next"))
                                : Stream.of())
                .forEach(remote ->
                        found(remote.text("check"), remote.text("name"), remote.text("cause"), remote.text("remedy")));
    }

    /** Skips the checks of services that the token may not wholly read, so that none is reported as passed. */
    private void checkRights(List<String> unseen) {
        String reason = "the token may not read all of " + String.join(", ", unseen);
        if (!Collections.disjoint(unseen, RIGHTS_NEEDED)) {
            OF_THE_NODE.forEach(check -> skipped.put(check, reason));
            found("node", "Forbidden", reason, "use a token with read:node, read:spool and read:pkg");
        } else if (!unseen.isEmpty()) {
            skipped.put("work", reason);
        }
    }

    private void checkClock(Instant nodeTime) {
        Duration skew = Duration.between(nodeTime, Instant.now());
        if (skew.abs().compareTo(TOLERATED_SKEW) > 0) {
            found(
                    "clock",
                    "ClocksDiffer",
                    "this machine's clock is %d s %s the node's"
                            .formatted(skew.abs().toSeconds(), skew.isNegative() ? "behind" : "ahead of"),
                    "keep both right with NTP or GPS");
        }
    }

    private void checkPorts(Fields ports) {
        for (String protocol : ports.names()) {
            int port = (int) ports.number(protocol);
            if (!accepts(port)) {
                found(
                        "ports",
                        "PortClosed",
                        "the node's %s port, %d, cannot be reached at %s"
                                .formatted(protocol, port, node.server().getHost()),
                        "if it is needed from here, set %s.host, and let the port through the firewall"
                                .formatted(protocol));
            }
        }
    }

    /** Explains why no node answers. On this machine, a program that holds one of its ports may keep it from starting. */
    private void explainSilence(WaybillException silence) {
        OF_THE_NODE.forEach(check -> skipped.put(check, "no node answers"));
        int first = node.server().getPort();
        boolean here = first > 0
                && first + PORTS <= Endpoint.MAX_PORT
                && new Endpoint(node.server().getHost(), first).isLoopback();
        List<Integer> taken = here
                ? IntStream.range(first, first + PORTS)
                        .filter(port -> !NodeProcess.isFree(port))
                        .boxed()
                        .toList()
                : List.of();
        found(
                "ports",
                "NodeDown",
                "no node serves at " + node.server() + ": " + silence.getMessage(),
                "start it with waybill up, or give --server; if it was running, logs/waybill.log in its data folder says why it stopped");
        if (!taken.isEmpty()) {
            found(
                    "ports",
                    "PortInUse",
                    "something listens on " + taken + ", which a node on port " + first + " needs",
                    "unless that is the node starting, stop it, or choose another --port");
        }
    }

    /** A machine with no FUSE at all has no use for mounts. One with a part of it was meant to have them. */
    private void checkFuse() {
        boolean helper = foldersIn("PATH").anyMatch(folder -> Files.isExecutable(Path.of(folder, "fusermount")));
        boolean library = hasLibfuse();
        String remedy = "install fuse3 and libfuse2; only fs mount needs them";
        if (!helper && !library) {
            skipped.put("fuse", "it is not installed; fs mount needs fuse3 and libfuse2");
        } else if (!helper || !library) {
            found("fuse", "NoFuse", (helper ? "libfuse.so.2" : "fusermount") + " is missing", remedy);
        } else if (!Files.isWritable(Path.of("/dev/fuse"))) {
            skipped.put("fuse", "/dev/fuse is missing, or this user may not open it; only fs mount needs it");
        }
    }

    private Stream<String> foldersIn(String variable) {
        return Stream.of(environment.getOrDefault(variable, "").split(":", -1));
    }

    private boolean hasLibfuse() {
        return Stream.concat(
                        foldersIn("LD_LIBRARY_PATH"), Stream.of("/usr/lib", "/usr/lib64", "/usr/local/lib", "/lib"))
                .map(File::new)
                .flatMap(folder -> Stream.concat(
                        Stream.of(folder),
                        Stream.of(requireNonNullElse(
                                folder.listFiles((parent, name) -> name.contains("-linux-")), new File[0]))))
                .anyMatch(folder -> new File(folder, "libfuse.so.2").exists());
    }

    private boolean accepts(int port) {
        try (Socket socket = new Socket()) {
            socket.connect(new InetSocketAddress(node.server().getHost(), port), CONNECT_MILLIS);
            return true;
        } catch (IOException closed) {
            return false;
        }
    }

    private void found(String check, String name, String cause, String remedy) {
        findings.add(new Warning(check, name, cause, remedy));
    }
}
