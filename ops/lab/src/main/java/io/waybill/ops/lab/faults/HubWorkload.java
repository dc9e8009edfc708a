package io.waybill.ops.lab.faults;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.client.Fields;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.base.Futures;
import io.waybill.hub.live.Mux;
import io.waybill.imip.ImipException;
import io.waybill.imip.Mid;
import io.waybill.imip.ObjectRequest;
import io.waybill.imip.ObjectResponse;
import io.waybill.imip.node.MuxDaemon;
import io.waybill.ops.lab.faults.history.Evidence;
import io.waybill.ops.lab.faults.history.Operation;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;

/** A workload on an object that is cached for an hour. One caller changes and cleans it, and another asks every hub. */
final class HubWorkload implements Workload {
    private static final String SUBJECT = "imip/object";
    private static final ObjectRequest OBJECT =
            ObjectRequest.of("user", "origin counter").within(SiteCaller.TIMEOUT);

    /** A clean waits eight seconds for a hub that does not confirm it. */
    private static final Duration CLEAN_TIMEOUT = Duration.ofSeconds(10);

    private final FaultRig rig;
    private final Path socket;
    private final AtomicLong version = new AtomicLong();
    private final Map<Integer, Mid> askers = new ConcurrentHashMap<>();
    private final List<Closeable> server = new ArrayList<>();

    HubWorkload(FaultRig rig, Path socket) {
        this.rig = rig;
        this.socket = socket;
    }

    @Override
    public List<Routine> prepare(SiteCaller caller) throws IOException {
        String hub = Endpoint.LOOPBACK + ":" + rig.nodes.get(0).hub().getPort();
        MuxDaemon mux = new MuxDaemon(new Mux.Settings("origin", "server", "", hub, 0), socket, 1024, note -> {});
        server.add(mux::close);
        Mid mid = Mid.serving(
                socket,
                4,
                request -> ObjectResponse.of(version.toString().getBytes(UTF_8))
                        .cachedUntil(Instant.now().plusSeconds(3600)));
        server.add(mid::close);
        return List.of(Routine.overOwnProtocol("cleaner", this::change), Routine.overOwnProtocol("asker", this::ask));
    }

    private void change(SiteCaller caller) {
        long began = System.nanoTime();
        long changed = version.incrementAndGet();
        caller.submit(caller.nextId(), CLEAN_TIMEOUT, "imip", "hub", "CleanCaches", Fields.of("key", "*"))
                .accepted();
        caller.record(SUBJECT, Operation.Kind.WROTE, "", changed, began);
        // The pause lets the asker find the object in a cache.
        Futures.await(Futures.delay(Duration.ofMillis(500)));
    }

    private void ask(SiteCaller caller) {
        long began = System.nanoTime();
        caller.record(SUBJECT, Operation.Kind.READ, "", caller.retry(this::askHub), began);
    }

    private Optional<Long> askHub(int node) {
        try {
            Mid asker = askers.get(node);
            if (asker == null || asker.whenClosed().isDone()) {
                asker = Mid.asking(rig.nodes.get(node).hub());
                askers.put(node, asker);
            }
            ObjectResponse response = Futures.await(
                    asker.getAsync(OBJECT).orTimeout(SiteCaller.TIMEOUT.toMillis(), TimeUnit.MILLISECONDS));
            return Optional.of(Long.parseLong(new String(response.body(), UTF_8)));
        } catch (IOException | ImipException | CompletionException unanswered) {
            return Optional.empty();
        }
    }

    /** Gives no evidence, because a clean that is retried at another hub is rightly logged twice. */
    @Override
    public List<Evidence> evidence(SiteCaller caller, AuditLogReader events) {
        return List.of();
    }

    @Override
    public void close() throws IOException {
        for (Mid asker : askers.values()) {
            asker.close();
        }
        for (Closeable part : server) {
            part.close();
        }
    }
}
