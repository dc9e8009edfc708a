package io.waybill.ops.node.health;

import io.vertx.core.buffer.Buffer;
import io.vertx.core.json.Json;
import io.waybill.avro.Refusal;
import io.waybill.avro.imip.HubStats;
import io.waybill.avro.pkg.ReplicaInfo;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.engine.Engine;
import io.waybill.eventlog.host.Warning;
import io.waybill.hub.HubService;
import io.waybill.pkg.PackageService;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;

/** Checks what only a node itself knows: its disk, clock, replicas and hub. Each node asks the others for their findings. */
public final class NodeChecks {
    private static final String CALL = "findings";
    private static final Duration TIMEOUT = Duration.ofSeconds(5);

    private final Engine engine;
    private final String address;
    private final PackageService packages;
    private final HubService hubs;

    NodeChecks(Engine engine, String address, PackageService packages, HubService hubs) {
        this.engine = engine;
        this.address = address;
        this.packages = packages;
        this.hubs = hubs;
        engine.registerHandler(
                CALL,
                request -> own().thenApply(found -> Json.encodeToBuffer(found).getBytes()));
    }

    CompletableFuture<List<Finding>> ofAllNodes() {
        return Futures.all(Stream.concat(
                                Stream.of(own()),
                                packages.service().otherNodes().stream().map(this::ask))
                        .toList())
                .thenApply(lists -> lists.stream().flatMap(List::stream).toList());
    }

    boolean isDiskShort() {
        return engine.warnings().current().stream()
                .anyMatch(warning -> warning.check().equals("disk"));
    }

    private CompletableFuture<List<Finding>> ask(String other) {
        return engine.ask(other, CALL, new byte[1], TIMEOUT)
                .thenApply(bytes -> Stream.of(Json.decodeValue(Buffer.buffer(bytes), Finding[].class))
                        .map(remote -> new Finding(
                                remote.check(),
                                remote.name(),
                                remote.urgent(),
                                remote.subject(),
                                "on the node " + other + ", " + remote.cause(),
                                remote.remedy()))
                        .toList())
                .exceptionally(failure -> List.of(new Finding(
                        "node",
                        "NodeSilent",
                        true,
                        subjectOf(other),
                        "the node %s does not say how it is: %s"
                                .formatted(other, Futures.rootOf(failure).getMessage()),
                        "run waybill doctor on its machine")));
    }

    private CompletableFuture<List<Finding>> own() {
        return engine.probe()
                .handle((ready, failure) -> Optional.ofNullable(failure).map(RefusedException::refusalOf))
                .thenCombineAsync(hubs.stats(), this::judge, engine.blockingExecutor());
    }

    private List<Finding> judge(Optional<Refusal> unready, HubStats hub) {
        List<Finding> found = new ArrayList<>();
        String obstacle = unready.map(Refusal::getError).orElse("");
        for (Warning warning : engine.warnings().current()) {
            found.add(new Finding(
                    warning.check(),
                    warning.name(),
                    warning.name().equals(obstacle),
                    subjectOf(address),
                    warning.cause(),
                    warning.remedy()));
        }
        if (unready.isPresent() && found.stream().noneMatch(Finding::urgent)) {
            found.add(new Finding(
                    "node",
                    "NotReady",
                    true,
                    subjectOf(address),
                    "the node cannot take a write: " + unready.get().getMessage(),
                    "check its Kafka, and read logs/waybill.log in its data folder"));
        }
        packages.replicas().list().getReplicas().forEach(replica -> judge(replica, found));
        if (!hub.getCaching()) {
            found.add(new Finding(
                    "work",
                    "CacheOff",
                    false,
                    new Finding.Subject(hub.getHub(), "imip", "", "hub"),
                    "another hub is cut off, so the hub " + hub.getHub() + " does without its cache",
                    "repair the line between the hubs; the cache is used again after 30 s"));
        }
        return found;
    }

    private static void judge(ReplicaInfo replica, List<Finding> found) {
        Finding.Subject subject = new Finding.Subject(replica.getName(), "pkg", "", "packages");
        if (!replica.getConnected()) {
            found.add(new Finding(
                    "work",
                    "ReplicaAway",
                    false,
                    subject,
                    "the replica " + replica.getName() + " has gone, and shows its old versions meanwhile",
                    "start waybill pkg replica there again, or repair its line"));
        }
        replica.getTroubles()
                .forEach(trouble -> found.add(new Finding(
                        "work",
                        "ReplicaStuck",
                        true,
                        subject,
                        "the replica %s has trouble with %s: %s"
                                .formatted(replica.getName(), trouble.getAbout(), trouble.getMessage()),
                        "remove that cause; the replica then catches up by itself")));
    }

    private static Finding.Subject subjectOf(String node) {
        return new Finding.Subject("Node " + node, "node", "", "");
    }
}
