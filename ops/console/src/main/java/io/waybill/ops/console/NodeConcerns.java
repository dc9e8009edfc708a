package io.waybill.ops.console;

import io.vertx.core.buffer.Buffer;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.waybill.avro.imip.HubStats;
import io.waybill.avro.pkg.ReplicaInfo;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.host.Host;
import io.waybill.hub.Hubs;
import io.waybill.pkg.Packages;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** What only a node itself knows of: its disk, its clock, its replicas and its hub. Each node asks the others for theirs. */
final class NodeConcerns {
    private static final String OFFER = "concerns";
    private static final Duration PATIENCE = Duration.ofSeconds(5);

    private final Host host;
    private final WebConsole.ThisNode node;
    private final Packages packages;
    private final Hubs hubs;

    NodeConcerns(Host host, WebConsole.ThisNode node, Packages packages, Hubs hubs) {
        this.host = host;
        this.node = node;
        this.packages = packages;
        this.hubs = hubs;
        host.offer(OFFER, request -> own().thenApply(NodeConcerns::encode));
    }

    CompletableFuture<List<Concern>> ofAllNodes() {
        return Futures.all(Stream.concat(
                                Stream.of(own()),
                                packages.service().otherNodes().stream().map(this::ask))
                        .toList())
                .thenApply(lists -> lists.stream().flatMap(List::stream).toList());
    }

    private CompletableFuture<List<Concern>> ask(String address) {
        return host.ask(address, OFFER, new byte[1], PATIENCE)
                .thenApply(NodeConcerns::decode)
                .exceptionally(failure -> List.of(ofNode(
                        true,
                        "no answer",
                        address,
                        "This node could not learn how that one is: "
                                + Futures.rootOf(failure).getMessage(),
                        "Run waybill doctor on its machine. A node of release 1 cannot be asked.")));
    }

    private CompletableFuture<List<Concern>> own() {
        return node.probe()
                .get()
                .thenApply(ready -> List.<Concern>of())
                .exceptionally(failure -> List.of(ofNode(
                        true,
                        "not ready",
                        node.address(),
                        RefusedException.refusalOf(failure).getMessage(),
                        "Run waybill doctor on its machine, and read logs/waybill.log in its data folder.")))
                .thenCombineAsync(hubs.stats(), this::besides, host.blockingExecutor());
    }

    private List<Concern> besides(List<Concern> health, HubStats hub) {
        List<Concern> found = new ArrayList<>(health);
        node.warnings()
                .current()
                .forEach(warning ->
                        found.add(ofNode(false, warning.name(), node.address(), warning.cause(), warning.remedy())));
        for (ReplicaInfo replica : packages.roster().list().getReplicas()) {
            if (!replica.getConnected()) {
                found.add(new Concern(
                        false,
                        "replica away",
                        "pkg",
                        "",
                        replica.getName(),
                        "packages",
                        "It shows its old versions meanwhile.",
                        "Start waybill pkg replica there again, or mend its line."));
            }
            replica.getTroubles()
                    .forEach(trouble -> found.add(new Concern(
                            true,
                            "replica failing",
                            "pkg",
                            "",
                            replica.getName(),
                            "packages",
                            trouble.getAbout() + ": " + trouble.getMessage(),
                            "Mend that cause, and it catches up by itself.")));
        }
        if (!hub.getCaching()) {
            found.add(new Concern(
                    false,
                    "cache off",
                    "imip",
                    "",
                    hub.getHub(),
                    "hub",
                    "Another hub is cut off, so the cache is passed by.",
                    "Mend the line between the hubs. The cache is used again after 30 s."));
        }
        return found;
    }

    private static Concern ofNode(boolean urgent, String state, String address, String what, String remedy) {
        return new Concern(urgent, state, "node", "", "Node " + address, "", what, remedy);
    }

    private static byte[] encode(List<Concern> concerns) {
        return new JsonArray(concerns.stream()
                        .map(concern -> new JsonObject(concern.shown()).copy().put("service", concern.service()))
                        .toList())
                .toBuffer()
                .getBytes();
    }

    private static List<Concern> decode(byte[] bytes) {
        JsonArray concerns = new JsonArray(Buffer.buffer(bytes));
        return IntStream.range(0, concerns.size())
                .mapToObj(concerns::getJsonObject)
                .map(told -> new Concern(
                        told.getBoolean("urgent"),
                        told.getString("state"),
                        told.getString("service"),
                        "",
                        told.getString("where"),
                        told.getString("page"),
                        told.getString("what"),
                        told.getString("remedy")))
                .toList();
    }
}
