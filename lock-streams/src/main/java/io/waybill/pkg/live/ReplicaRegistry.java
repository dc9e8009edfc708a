package io.waybill.pkg.live;

import static io.waybill.eventlog.trees.ReplicaProblems.IO_ERROR;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.pkg.Committed;
import io.waybill.avro.pkg.Order;
import io.waybill.avro.pkg.OrderDone;
import io.waybill.avro.pkg.Orders;
import io.waybill.avro.pkg.Poll;
import io.waybill.avro.pkg.RelayedOrder;
import io.waybill.avro.pkg.ReplicaInfo;
import io.waybill.avro.pkg.ReplicaList;
import io.waybill.avro.pkg.ReplicaOutcome;
import io.waybill.avro.pkg.Step;
import io.waybill.avro.pkg.Trouble;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.trees.ReplicaProblems;
import io.waybill.pkg.rules.CommitRules;
import io.waybill.schemas.AvroCodec;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.TreeMap;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * Tracks the package replicas that poll this node for orders, and relays orders to the site's other nodes. None of this
 * is logged: a replica that misses an order is given a new epoch, and then compares itself with the entries.
 */
public final class ReplicaRegistry {

    private static final String HANDLER_NAME = "replicas";
    private static final AvroCodec ORDERS = new AvroCodec(RelayedOrder.getClassSchema());
    private static final AvroCodec OUTCOMES = new AvroCodec(Committed.getClassSchema());
    private static final Duration POLL = Duration.ofSeconds(1);
    private static final Duration AWAY_AFTER = Duration.ofSeconds(4);
    /** A replica that uses long polls may be distant, and its next poll may have to queue behind its own download. */
    private static final Duration FAR_AWAY_AFTER = Duration.ofSeconds(15);

    /** Until a silent replica is forgotten, each commit reports it as not connected. */
    private static final Duration FORGOTTEN_AFTER = Duration.ofHours(1);

    private static final int MAX_REPLICAS = 256;
    private static final int MAX_MESSAGE_CHARS = 500;

    private record PendingOrder(Order order, CompletableFuture<ReplicaOutcome> outcome) {}

    private final class KnownReplica {
        private final boolean resident;
        private final NavigableMap<Long, PendingOrder> open = new TreeMap<>();
        private String epoch = UUID.randomUUID().toString();
        private long lastSeen = timers.nanos();
        private Duration awayAfter = AWAY_AFTER;
        private List<Trouble> troubles = List.of();
        private CompletableFuture<Void> wakeup = completedFuture(null);

        KnownReplica(boolean resident) {
            this.resident = resident;
        }

        boolean isSilentFor(Duration time) {
            return !resident && wakeup.isDone() && timers.nanos() - lastSeen > time.toNanos();
        }
    }

    private final Host host;
    private final Timers timers;
    private final Map<String, KnownReplica> replicas = new LinkedHashMap<>();
    private long lastId;

    /** The residents run inside this node, so an order waits for them even before they have started. */
    public ReplicaRegistry(Host host, List<String> residents) {
        this.host = host;
        timers = host.timers();
        residents.forEach(name -> replicas.put(name, new KnownReplica(true)));
        host.registerHandler(HANDLER_NAME, request -> {
            RelayedOrder relayed = (RelayedOrder) ORDERS.decodeUntrusted(request, 0);
            Order order = new Order(
                    0L, relayed.getStep(), relayed.getName(), relayed.getContent(), (int) relayed.getVersion());
            return collectOutcomes(order, sendToOwnReplicas(order))
                    .thenApply(outcomes -> OUTCOMES.encode(new Committed(outcomes)));
        });
    }

    /** Completes as soon as there are orders for the replica, or after a second without any. */
    public CompletableFuture<Orders> poll(Poll poll) {
        return poll(poll, POLL);
    }

    /** Waits for orders, and counts the replica as present meanwhile. Cancel the result if its connection closes. */
    public synchronized CompletableFuture<Orders> poll(Poll poll, Duration wait) {
        String name = Names.check("a replica's name", poll.getReplica(), MAX_MESSAGE_CHARS);
        replicas.values().removeIf(known -> known.isSilentFor(FORGOTTEN_AFTER));
        if (replicas.size() >= MAX_REPLICAS && !replicas.containsKey(name)) {
            throw Problem.TOO_LARGE.exception("a node takes %d replicas; use another node", MAX_REPLICAS);
        }
        KnownReplica known = replicas.computeIfAbsent(name, absent -> new KnownReplica(false));
        known.awayAfter = wait.compareTo(POLL) > 0 ? FAR_AWAY_AFTER : AWAY_AFTER;
        known.wakeup.complete(null);
        known.lastSeen = timers.nanos();
        known.troubles = poll.getTroubles().stream()
                .limit(ReplicaProblems.MAX_TROUBLES)
                .map(trouble -> new Trouble(shortened(trouble.getAbout()), shortened(trouble.getMessage())))
                .toList();
        Orders orders = ordersFor(known, poll);
        if (!orders.getOrders().isEmpty() || !orders.getEpoch().equals(poll.getEpoch())) {
            return completedFuture(orders);
        }
        CompletableFuture<Void> wakeup = new CompletableFuture<>();
        known.wakeup = wakeup;
        wakeup.thenRun(timers.after(wait, () -> wakeup.complete(null)));
        CompletableFuture<Orders> answer = wakeup.thenApply(woken -> {
            noteSeen(known, known.awayAfter);
            return ordersFor(known, poll);
        });
        answer.whenComplete((given, failure) -> {
            if (answer.isCancelled() && wakeup.complete(null)) {
                noteSeen(known, AWAY_AFTER);
            }
        });
        return answer;
    }

    private synchronized void noteSeen(KnownReplica known, Duration awayAfter) {
        known.lastSeen = timers.nanos();
        known.awayAfter = awayAfter;
    }

    public synchronized ReplicaList list() {
        return new ReplicaList(replicas.entrySet().stream()
                .map(known -> new ReplicaInfo(
                        known.getKey(),
                        !known.getValue().isSilentFor(known.getValue().awayAfter),
                        known.getValue().open.values().stream()
                                .map(open -> open.order().getName())
                                .distinct()
                                .toList(),
                        known.getValue().troubles))
                .toList());
    }

    public void report(OrderDone done) {
        ReplicaOutcome reported = done.getOutcome();
        take(Names.check("a replica's name", reported.getReplica(), MAX_MESSAGE_CHARS), done)
                .ifPresent(open -> open.outcome()
                        .complete(new ReplicaOutcome(
                                reported.getReplica(),
                                shortened(reported.getError()),
                                shortened(reported.getMessage()))));
    }

    /** Sends an order to all the site's replicas, and completes with their outcomes, those of this node first. */
    public CompletableFuture<List<ReplicaOutcome>> tell(Order order, List<String> otherNodes) {
        List<PendingOutcomes> asked = new ArrayList<>(sendToOwnReplicas(order));
        RelayedOrder relayed =
                new RelayedOrder((long) order.getVersion(), order.getStep(), order.getName(), order.getContent());
        for (String node : otherNodes) {
            asked.add(new PendingOutcomes(
                    "the replicas of " + node,
                    host.ask(node, HANDLER_NAME, ORDERS.encode(relayed), Duration.ofDays(1))
                            .thenApply(reply -> ((Committed) OUTCOMES.decode(reply, 0)).getReplicas())
                            .exceptionally(failure ->
                                    List.of(failed("the replicas of " + node, "that node does not answer")))));
        }
        return collectOutcomes(order, asked);
    }

    private record PendingOutcomes(String name, CompletableFuture<List<ReplicaOutcome>> outcomes) {}

    /** Collects the outcomes. Once one replica has succeeded, the others get a timeout, since they can catch up alone. */
    private CompletableFuture<List<ReplicaOutcome>> collectOutcomes(Order order, List<PendingOutcomes> asked) {
        Duration timeout = Duration.ofSeconds(order.getStep() == Step.PREPARE ? 60 : 5);
        CompletableFuture<Object> enough = Futures.all(
                        asked.stream().map(PendingOutcomes::outcomes).toList())
                .thenApply(all -> all);
        asked.forEach(one -> one.outcomes().thenAccept(outcomes -> {
            if (CommitRules.anySucceeded(outcomes)) {
                enough.thenRun(timers.after(timeout, () -> enough.complete(outcomes)));
            }
        }));
        return enough.thenApply(ignored -> asked.stream()
                .flatMap(one ->
                        one.outcomes().getNow(List.of(failed(one.name(), "it is slow, and will catch up"))).stream())
                .toList());
    }

    private synchronized List<PendingOutcomes> sendToOwnReplicas(Order order) {
        replicas.values().removeIf(known -> known.isSilentFor(FORGOTTEN_AFTER));
        List<PendingOutcomes> asked = new ArrayList<>();
        replicas.forEach((name, known) -> {
            PendingOrder open = new PendingOrder(
                    new Order(++lastId, order.getStep(), order.getName(), order.getContent(), order.getVersion()),
                    new CompletableFuture<>());
            known.open.put(lastId, open);
            asked.add(new PendingOutcomes(name, open.outcome().thenApply(List::of)));
            known.wakeup.complete(null);
            watch(name, known, open);
        });
        return asked;
    }

    private synchronized void watch(String name, KnownReplica known, PendingOrder open) {
        if (known.isSilentFor(known.awayAfter) && known.open.remove(open.order().getId(), open)) {
            known.epoch = UUID.randomUUID().toString();
            open.outcome().complete(failed(name, "it is not connected, and will catch up"));
        } else if (!open.outcome().isDone() && !known.resident) {
            timers.after(POLL, () -> watch(name, known, open));
        }
    }

    private synchronized Optional<PendingOrder> take(String name, OrderDone done) {
        return Optional.ofNullable(replicas.get(name))
                .filter(known -> known.epoch.equals(done.getEpoch()))
                .map(known -> known.open.remove(done.getId()));
    }

    private synchronized Orders ordersFor(KnownReplica known, Poll poll) {
        return new Orders(
                known.epoch,
                known.open.tailMap(known.epoch.equals(poll.getEpoch()) ? poll.getAfter() : 0, false).values().stream()
                        .map(PendingOrder::order)
                        .toList());
    }

    private static ReplicaOutcome failed(String replica, String why) {
        return new ReplicaOutcome(replica, IO_ERROR.name(), why);
    }

    private static @Nullable String shortened(@Nullable String text) {
        return text == null ? null : text.substring(0, Math.min(text.length(), MAX_MESSAGE_CHARS));
    }
}
