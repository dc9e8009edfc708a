package io.waybill.ops.cli.site;

import static java.util.Objects.requireNonNullElse;

import io.waybill.client.WaybillException;
import io.waybill.client.internal.Fields;
import io.waybill.client.internal.Transport;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.host.Warning;
import io.waybill.ops.cli.Output;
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
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** The checks of {@code waybill doctor}: what the node says of itself, and what only shows from outside it. */
final class Examination {
    private static final Duration TOLERATED_SKEW = Duration.ofSeconds(5);
    private static final int CONNECT_MILLIS = 3000;
    private static final int PORTS = 7;
    private static final int MAX_SESSIONS_NAMED = 20;
    private static final List<String> OF_THE_NODE = List.of("disk", "clock", "limits", "work");

    private final Transport node;
    private final List<Warning> findings = new ArrayList<>();
    private final Map<String, String> skipped = new HashMap<>();

    Examination(Transport node) {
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
        ask("/v1/warnings", OF_THE_NODE, this::takeWarnings);
        ask(
                "/v1/links",
                List.of("links"),
                answer -> answer.list("links", Fields.class).forEach(this::checkLink));
        try {
            node.pages("/v1/spools", "spools").forEach(this::checkSpool);
        } catch (WaybillException e) {
            explain("/v1/spools", List.of(), e);
        }
        ask(
                "/v1/replicas",
                List.of(),
                answer -> answer.list("replicas", Fields.class).forEach(this::checkReplica));
        return findings;
    }

    Optional<String> whySkipped(String check) {
        return Optional.ofNullable(skipped.get(check));
    }

    private void ask(String path, List<String> checks, Consumer<Fields> reader) {
        try {
            reader.accept(node.get(path));
        } catch (WaybillException e) {
            explain(path, checks, e);
        }
    }

    private void explain(String path, List<String> checks, WaybillException e) {
        checks.forEach(check -> skipped.put(check, "the node did not say"));
        found(
                "node",
                e.error(),
                "cannot read " + path + ": " + e.getMessage(),
                e.isUnanswered()
                        ? "check its Kafka, and read logs/waybill.log in its data folder"
                        : "use a token with read:node, read:spool and read:pkg, on a node of this release");
    }

    private void takeWarnings(Fields answer) {
        Duration skew = Duration.between(Instant.parse(answer.text("time")), Instant.now());
        for (Fields warning : answer.list("warnings", Fields.class)) {
            found(warning.text("check"), warning.text("name"), warning.text("cause"), warning.text("remedy"));
        }
        if (skew.abs().compareTo(TOLERATED_SKEW) > 0) {
            found(
                    "clock",
                    "ClocksDiffer",
                    "this machine's clock is %d s %s the node's"
                            .formatted(skew.abs().toSeconds(), skew.isNegative() ? "behind" : "ahead of"),
                    "keep both right with NTP or GPS");
        }
    }

    private void checkLink(Fields link) {
        String site = link.text("site");
        if (!link.flag("up")) {
            found(
                    "links",
                    "LinkDown",
                    "%s cannot be reached, with %s waiting: %s"
                            .formatted(
                                    site,
                                    Output.counted(link.number("backlog"), "message"),
                                    Objects.toString(link.get("lastError"), "it has not called yet")),
                    "check the line, and that site's entry in the networks file; what waits is kept");
        }
        if (link.get("limit") instanceof String limit && link.number("backlog") > 0) {
            found(
                    "links",
                    "LinkHeldBack",
                    "%s for %s must wait: %s".formatted(Output.counted(link.number("backlog"), "message"), site, limit),
                    "if that is not meant, lift the limit with waybill link set; what waits is kept");
        }
        if (link.get("warning") instanceof String warning) {
            found("links", "SiteRestored", warning, "do as it says; it is shown for 14 days");
        }
        for (Fields held : link.list("held", Fields.class)) {
            found(
                    "links",
                    "MessagesHeld",
                    "%s refuses the messages for %s: %s".formatted(site, held.text("spool"), held.text("message")),
                    "mend that at " + site + "; they are then sent by themselves");
        }
    }

    /** Only a spool that spares what its sessions wait for can be held by one. */
    private void checkSpool(Fields spool) {
        String name = spool.text("name");
        if (Boolean.TRUE.equals(spool.get("fullOfUnsettled"))) {
            found(
                    "work",
                    "SpoolFull",
                    "%s refuses messages, because somebody waits for all that it has%s"
                            .formatted(name, backlogsOf(name)),
                    "let those readers catch up, remove them, or raise the limit with waybill spool advise");
        }
        if ("DROP_SETTLED".equals(spool.get("whenFull"))
                || (spool.get("keepSettledForMillis") instanceof Long age && age > 0)) {
            boolean diskIsShort =
                    findings.stream().anyMatch(finding -> finding.check().equals("disk"));
            node.pages("/v1/spools/" + Transport.segment(name) + "/sessions", "sessions")
                    .filter(each ->
                            each.flag("holding") || (diskIsShort && each.has("awaySince") && each.has("oldest")))
                    .limit(MAX_SESSIONS_NAMED)
                    .forEach(each -> found(
                            "work",
                            "SessionHoldsMessages",
                            "the MQTT client %s %s, and %s keeps messages for it from %s on"
                                    .formatted(
                                            each.text("client"),
                                            each.has("awaySince")
                                                    ? "has been away since " + each.text("awaySince")
                                                    : "does not keep up",
                                            name,
                                            each.text("oldest")),
                            "if it will not be back, run: waybill spool end-session %s %s"
                                    .formatted(quoted(name), quoted(each.text("client")))));
        }
    }

    private String backlogsOf(String spool) {
        return Stream.of("/groups", "/routes")
                .flatMap(kind -> node.pages("/v1/spools/" + Transport.segment(spool) + kind, "groups"))
                .filter(group -> group.number("waiting") > 0)
                .map(group -> "; the %s %s waits for %d"
                        .formatted(
                                group.has("route") ? "route to" : "group",
                                group.text("group"),
                                group.number("waiting")))
                .collect(Collectors.joining());
    }

    /** As one word for a shell. */
    private static String quoted(String name) {
        return name.matches("[\\w.:/@-]+") ? name : "'" + name.replace("'", "'\\''") + "'";
    }

    private void checkReplica(Fields replica) {
        for (Fields trouble : replica.list("troubles", Fields.class)) {
            found(
                    "work",
                    "ReplicaStuck",
                    "the replica %s has trouble with %s: %s"
                            .formatted(replica.text("name"), trouble.text("about"), trouble.text("message")),
                    "mend that cause; the replica then catches up by itself");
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

    /** On this machine, a program that holds one of the node's ports keeps it from starting. */
    private void explainSilence(WaybillException silence) {
        Stream.concat(OF_THE_NODE.stream(), Stream.of("links")).forEach(check -> skipped.put(check, "no node answers"));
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
        boolean helper = Stream.of(requireNonNullElse(System.getenv("PATH"), "").split(":", -1))
                .anyMatch(folder -> Files.isExecutable(Path.of(folder, "fusermount")));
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

    private static boolean hasLibfuse() {
        return Stream.of("/usr/lib", "/usr/lib64", "/usr/local/lib", "/lib")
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
