package io.waybill.pkg;

import static io.waybill.pkg.PackageProblems.COMMIT_FAILED;
import static io.waybill.pkg.PackageProblems.IO_ERROR;
import static io.waybill.pkg.PackageProblems.NO_REPLICAS;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.pkg.Committed;
import io.waybill.avro.pkg.Order;
import io.waybill.avro.pkg.OrderDone;
import io.waybill.avro.pkg.Orders;
import io.waybill.avro.pkg.Poll;
import io.waybill.avro.pkg.ReplicaInfo;
import io.waybill.avro.pkg.ReplicaList;
import io.waybill.avro.pkg.ReplicaOutcome;
import io.waybill.avro.pkg.Step;
import io.waybill.avro.pkg.Trouble;
import io.waybill.eventlog.Futures;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.runtime.Engine;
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
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * The replicas that take their orders from this node, and the way to those of the site's other nodes. None of this is
 * logged: a replica that misses an order is given a new epoch, and then compares itself with the entries.
 */
public final class Roster {
    public static final int MAX_TROUBLES = 20;

    private static final String OFFER = "replicas";
    private static final AvroCodec ORDERS = new AvroCodec(Order.getClassSchema());
    private static final AvroCodec OUTCOMES = new AvroCodec(Committed.getClassSchema());
    private static final Duration POLL = Duration.ofSeconds(1);
    private static final Duration AWAY_AFTER = Duration.ofSeconds(4);
    /** Until then, each commit names a replica that has gone. */
    private static final Duration FORGOTTEN_AFTER = Duration.ofHours(1);

    private static final int MAX_REPLICAS = 256;
    private static final int MAX_MESSAGE_CHARS = 500;

    private record Open(Order order, CompletableFuture<ReplicaOutcome> outcome) {}

    private static final class Seat {
        private final boolean resident;
        private final NavigableMap<Long, Open> open = new TreeMap<>();
        private String epoch = UUID.randomUUID().toString();
        private long lastSeen = System.nanoTime();
        private List<Trouble> troubles = List.of();
        private CompletableFuture<Void> news = new CompletableFuture<>();

        Seat(boolean resident) {
            this.resident = resident;
        }

        boolean isSilentFor(Duration time) {
            return !resident && System.nanoTime() - lastSeen > time.toNanos();
        }
    }

    private final Engine engine;
    private final Map<String, Seat> seats = new LinkedHashMap<>();
    private long lastId;

    /** The residents run inside this node, so an order waits for them even before they have started. */
    Roster(Engine engine, List<String> residents) {
        this.engine = engine;
        residents.forEach(name -> seats.put(name, new Seat(true)));
        engine.offer(OFFER, request -> {
            Order order = (Order) ORDERS.decodeUntrusted(request, 0);
            return settle(order, tellOwn(order)).thenApply(outcomes -> OUTCOMES.encode(new Committed(outcomes)));
        });
    }

    static boolean anySucceeded(List<ReplicaOutcome> outcomes) {
        return outcomes.stream().anyMatch(outcome -> outcome.getError() == null);
    }

    static SpecificRecord verdict(String name, List<ReplicaOutcome> outcomes) {
        if (outcomes.isEmpty()) {
            return NO_REPLICAS.refusal("no replica answered for %s", name);
        }
        return anySucceeded(outcomes)
                ? new Committed(outcomes)
                : COMMIT_FAILED.refusal(
                        "no replica took %s: %s",
                        name,
                        outcomes.stream()
                                .map(outcome -> "%s (%s: %s)"
                                        .formatted(outcome.getReplica(), outcome.getError(), outcome.getMessage()))
                                .collect(Collectors.joining("; ")));
    }

    /** Completes as soon as there are orders, and after a second without any. */
    public synchronized CompletableFuture<Orders> poll(Poll poll) {
        String name = Names.check("a replica's name", poll.getReplica(), MAX_MESSAGE_CHARS);
        seats.values().removeIf(seat -> seat.isSilentFor(FORGOTTEN_AFTER));
        if (seats.size() >= MAX_REPLICAS && !seats.containsKey(name)) {
            throw Problem.TOO_LARGE.exception("a node takes %d replicas; use another node", MAX_REPLICAS);
        }
        Seat seat = seats.computeIfAbsent(name, absent -> new Seat(false));
        seat.lastSeen = System.nanoTime();
        seat.troubles = poll.getTroubles().stream()
                .limit(MAX_TROUBLES)
                .map(trouble -> new Trouble(shortened(trouble.getAbout()), shortened(trouble.getMessage())))
                .toList();
        Orders orders = ordersFor(seat, poll);
        if (!orders.getOrders().isEmpty() || !orders.getEpoch().equals(poll.getEpoch())) {
            return completedFuture(orders);
        }
        seat.news = new CompletableFuture<Void>().completeOnTimeout(null, POLL.toMillis(), TimeUnit.MILLISECONDS);
        return seat.news.thenApply(woken -> ordersFor(seat, poll));
    }

    public synchronized ReplicaList list() {
        return new ReplicaList(seats.entrySet().stream()
                .map(seat -> new ReplicaInfo(
                        seat.getKey(),
                        !seat.getValue().isSilentFor(AWAY_AFTER),
                        seat.getValue().open.values().stream()
                                .map(open -> open.order().getName())
                                .distinct()
                                .toList(),
                        seat.getValue().troubles))
                .toList());
    }

    public void report(OrderDone done) {
        ReplicaOutcome told = done.getOutcome();
        take(Names.check("a replica's name", told.getReplica(), MAX_MESSAGE_CHARS), done)
                .ifPresent(open -> open.outcome()
                        .complete(new ReplicaOutcome(
                                told.getReplica(), shortened(told.getError()), shortened(told.getMessage()))));
    }

    /** Completes with each replica's outcome, those of this node first. */
    CompletableFuture<List<ReplicaOutcome>> tell(Order order, List<String> otherNodes) {
        List<Asked> asked = new ArrayList<>(tellOwn(order));
        for (String node : otherNodes) {
            asked.add(new Asked(
                    "the replicas of " + node,
                    engine.ask(node, OFFER, ORDERS.encode(order), Duration.ofDays(1))
                            .thenApply(reply -> ((Committed) OUTCOMES.decode(reply, 0)).getReplicas())
                            .exceptionally(failure ->
                                    List.of(failed("the replicas of " + node, "that node does not answer")))));
        }
        return settle(order, asked);
    }

    private record Asked(String name, CompletableFuture<List<ReplicaOutcome>> outcomes) {}

    /** Once one replica has succeeded, the others have a limited time: they can catch up by themselves. */
    private static CompletableFuture<List<ReplicaOutcome>> settle(Order order, List<Asked> asked) {
        long patience = order.getStep() == Step.PREPARE ? 60 : 5;
        CompletableFuture<Object> enough =
                Futures.all(asked.stream().map(Asked::outcomes).toList()).thenApply(all -> all);
        asked.forEach(one -> one.outcomes().thenAccept(outcomes -> {
            if (anySucceeded(outcomes)) {
                enough.completeOnTimeout(outcomes, patience, TimeUnit.SECONDS);
            }
        }));
        return enough.thenApply(over -> asked.stream()
                .flatMap(one ->
                        one.outcomes().getNow(List.of(failed(one.name(), "it is slow, and will catch up"))).stream())
                .toList());
    }

    private synchronized List<Asked> tellOwn(Order order) {
        seats.values().removeIf(seat -> seat.isSilentFor(FORGOTTEN_AFTER));
        List<Asked> asked = new ArrayList<>();
        seats.forEach((name, seat) -> {
            Open open = new Open(
                    new Order(++lastId, order.getStep(), order.getName(), order.getContent()),
                    new CompletableFuture<>());
            seat.open.put(lastId, open);
            asked.add(new Asked(name, open.outcome().thenApply(List::of)));
            seat.news.complete(null);
            watch(name, seat, open);
        });
        return asked;
    }

    private synchronized void watch(String name, Seat seat, Open open) {
        if (seat.isSilentFor(AWAY_AFTER) && seat.open.remove(open.order().getId(), open)) {
            seat.epoch = UUID.randomUUID().toString();
            open.outcome().complete(failed(name, "it is not connected, and will catch up"));
        } else if (!open.outcome().isDone() && !seat.resident) {
            Futures.delay(POLL).thenRun(() -> watch(name, seat, open));
        }
    }

    private synchronized Optional<Open> take(String name, OrderDone done) {
        return Optional.ofNullable(seats.get(name))
                .filter(seat -> seat.epoch.equals(done.getEpoch()))
                .map(seat -> seat.open.remove(done.getId()));
    }

    private synchronized Orders ordersFor(Seat seat, Poll poll) {
        return new Orders(
                seat.epoch,
                seat.open.tailMap(seat.epoch.equals(poll.getEpoch()) ? poll.getAfter() : 0, false).values().stream()
                        .map(Open::order)
                        .toList());
    }

    private static ReplicaOutcome failed(String replica, String why) {
        return new ReplicaOutcome(replica, IO_ERROR.name(), why);
    }

    private static @Nullable String shortened(@Nullable String text) {
        return text == null ? null : text.substring(0, Math.min(text.length(), MAX_MESSAGE_CHARS));
    }
}
