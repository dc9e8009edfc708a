package io.waybill.ops.lab.faults;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.CompletableFuture.supplyAsync;

import io.waybill.client.Delivery;
import io.waybill.client.Fields;
import io.waybill.client.Replay;
import io.waybill.client.Waybill;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Threads;
import io.waybill.ops.lab.faults.history.Evidence;
import io.waybill.ops.lab.faults.history.Operation;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.apache.kafka.common.utils.Utils;

/** Writes to four spools, one on each partition, from two threads each. A subscriber reads the first through random nodes. */
final class SpoolWorkload implements Workload {
    private static final int PARTITIONS = 4;
    private static final int WRITERS = 2;
    private static final int CHUNKED_BYTES = 80_000;

    private final FaultRig rig;
    private final List<String> spools =
            IntStream.range(0, PARTITIONS).mapToObj(SpoolWorkload::spoolOn).toList();
    private final List<Waybill> clients;
    private final List<Evidence.Trace> received = new ArrayList<>();
    private final ExecutorService replays = Executors.newCachedThreadPool(Threads.named("replay"));
    private Replay remainingReplay = Replay.all();

    SpoolWorkload(FaultRig rig) {
        this.rig = rig;
        // A zero timeout turns the client's own retries off, so that SiteCaller can retry at another node.
        clients = IntStream.range(0, FaultRig.SIZE)
                .mapToObj(node ->
                        Waybill.builder(rig.urlOf(node)).timeout(Duration.ZERO).build())
                .toList();
    }

    private static String spoolOn(int partition) {
        return IntStream.range(0, 100)
                .mapToObj(number -> "spool%02d".formatted(number))
                .filter(name -> Utils.toPositive(Utils.murmur2(name.getBytes(UTF_8))) % PARTITIONS == partition)
                .findFirst()
                .orElseThrow();
    }

    @Override
    public List<Routine> prepare(SiteCaller caller) {
        spools.forEach(spool -> write(caller, spool));
        List<Routine> routines = new ArrayList<>(List.of(Routine.overOwnProtocol("subscriber", this::readNewMessages)));
        for (int writer = 0; writer < WRITERS * PARTITIONS; writer++) {
            String spool = spools.get(writer % PARTITIONS);
            routines.add(Routine.overHttp("writer" + writer, threadCaller -> write(threadCaller, spool)));
        }
        return routines;
    }

    private static void write(SiteCaller caller, String spool) {
        String id = caller.nextId();
        SiteCaller.Reply reply = caller.submit(
                id,
                SiteCaller.TIMEOUT,
                "spool",
                spool,
                "SpoolMessage",
                Fields.of("message", Fields.of("bodyBase64", bodyOf(id))));
        caller.record(
                "spool/" + spool, Operation.Kind.WROTE, reply, reply.accepted().number("seq"));
        caller.read("spool/" + spool, "/v1/spools/" + spool, shown -> shown.number("lastSeq"));
    }

    /** Makes a body that starts with the id on a line of its own. One body in fifty is long enough to be stored as chunks. */
    private static byte[] bodyOf(String id) {
        byte[] head = (id + "\n").getBytes(UTF_8);
        byte[] body = new byte[id.hashCode() % 50 == 0 ? CHUNKED_BYTES : head.length];
        new SplittableRandom(id.hashCode()).nextBytes(body);
        System.arraycopy(head, 0, body, 0, head.length);
        return body;
    }

    private void readNewMessages(SiteCaller caller) {
        recordDeliveries(caller.retry(this::tryReplay));
    }

    /** Replays with a timeout, since the client would wait much longer for a frozen node than the other callers do. */
    private Optional<List<Delivery>> tryReplay(int node) {
        Replay from = remainingReplay;
        return Futures.await(supplyAsync(() -> Optional.of(replay(clients.get(node), spools.get(0), from)), replays)
                .completeOnTimeout(Optional.empty(), SiteCaller.TIMEOUT.toMillis(), TimeUnit.MILLISECONDS));
    }

    private void recordDeliveries(List<Delivery> deliveries) {
        for (Delivery delivery : deliveries) {
            received.add(traceOf(delivery));
            remainingReplay = Replay.all().resumingAt(delivery.cursor());
        }
    }

    private static List<Delivery> replay(Waybill client, String spool, Replay replay) {
        List<Delivery> deliveries = new ArrayList<>();
        client.spool(spool).replay(replay, deliveries::add);
        return deliveries;
    }

    private static Evidence.Trace traceOf(Delivery delivery) {
        String id = delivery.message().text().lines().findFirst().orElse("");
        return new Evidence.Trace(
                Arrays.equals(delivery.message().body(), bodyOf(id)) ? id : "a damaged " + id, delivery.seq());
    }

    @Override
    public List<Evidence> evidence(SiteCaller caller, AuditLogReader events) {
        try (Waybill client = Waybill.connect(rig.urlOf(1))) {
            List<Evidence.Trace> stored = spools.stream()
                    .flatMap(spool -> replay(client, spool, Replay.all()).stream())
                    .map(SpoolWorkload::traceOf)
                    .toList();
            recordDeliveries(replay(client, spools.get(0), remainingReplay));
            return List.of(
                    events.of("spool", "spool/", Map.of("MessageSpooled", event -> event.number("seq"))),
                    new Evidence("the last replay", "spool/", stored),
                    new Evidence("what the subscriber got", "spool/" + spools.get(0), received));
        }
    }

    @Override
    public void close() {
        replays.shutdownNow();
        clients.forEach(Waybill::close);
    }
}
