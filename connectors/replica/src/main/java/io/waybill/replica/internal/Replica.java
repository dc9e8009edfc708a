package io.waybill.replica.internal;

import io.waybill.avro.pkg.EntryInfo;
import io.waybill.avro.pkg.EntryList;
import io.waybill.avro.pkg.Order;
import io.waybill.avro.pkg.OrderDone;
import io.waybill.avro.pkg.Orders;
import io.waybill.avro.pkg.Poll;
import io.waybill.avro.pkg.ReplicaOutcome;
import io.waybill.avro.pkg.Trouble;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Threads;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.eventlog.trees.ReplicaProblems;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.stream.Stream;

/**
 * Keeps a folder at the current version of every package. The replica obeys the node's orders so that a commit can wait
 * for it, but trusts only the entries: after each order, and whenever it may have missed one, it compares itself with
 * them.
 */
public final class Replica implements AutoCloseable {
    private static final String NODE = "the node";
    private static final String LIST = "the list of packages";
    private static final int THREADS = 4;
    private static final Duration RECHECK = Duration.ofSeconds(2);

    private final String name;
    private final ReplicaSource source;
    private final Duration retention;
    private final Consumer<String> problems;
    private final ReplicaFolder folder;
    private final ExecutorService poller = Executors.newSingleThreadExecutor(Threads.named("replica-poll"));
    private final ScheduledExecutorService timer =
            Executors.newSingleThreadScheduledExecutor(Threads.named("replica-check"));
    /** A package always uses the same executor, which keeps its steps in order. */
    private final List<ExecutorService> executors = Stream.generate(
                    () -> Executors.newSingleThreadExecutor(Threads.named("replica")))
            .limit(THREADS)
            .toList();

    private final Set<String> awaitingCheck = ConcurrentHashMap.newKeySet();
    private final Map<String, String> lastProblems = new ConcurrentHashMap<>();
    private final CompletableFuture<Void> connected = new CompletableFuture<>();

    /** Old trees are deleted after the retention. Each problem is reported once, and the work is retried. */
    public Replica(String name, Path root, ReplicaSource source, Duration retention, Consumer<String> problems)
            throws IOException {
        this.name = name;
        this.source = source;
        this.retention = retention;
        this.problems = problems;
        folder = new ReplicaFolder(root, source::repository);
    }

    /** Completes when the node has answered for the first time, and fails if it does not. */
    public CompletableFuture<Void> start() {
        poller.execute(this::follow);
        timer.scheduleWithFixedDelay(
                this::checkAll,
                source.checkPeriod().toSeconds(),
                source.checkPeriod().toSeconds(),
                TimeUnit.SECONDS);
        return connected;
    }

    private void follow() {
        Poll poll = new Poll(name, "", 0L, List.of());
        while (!poller.isShutdown() && !connected.isCompletedExceptionally()) {
            try {
                poll.setTroubles(lastProblems.entrySet().stream()
                        .limit(ReplicaProblems.MAX_TROUBLES)
                        .map(problem -> new Trouble(problem.getKey(), problem.getValue()))
                        .toList());
                Orders orders = source.poll(poll);
                lastProblems.remove(NODE);
                connected.complete(null);
                if (!orders.getEpoch().equals(poll.getEpoch())) {
                    poll = new Poll(name, orders.getEpoch(), 0L, List.of());
                    timer.execute(this::checkAll);
                }
                for (Order order : orders.getOrders()) {
                    executorOf(order.getName()).execute(() -> obey(order, orders.getEpoch()));
                    poll.setAfter(order.getId());
                }
            } catch (RuntimeException e) {
                if (!connected.completeExceptionally(e)) {
                    reportProblem(NODE, e);
                    Futures.delay(Duration.ofMillis(250)).join();
                }
            }
        }
    }

    private void obey(Order order, String epoch) {
        ReplicaOutcome outcome = new ReplicaOutcome(name, null, null);
        try {
            switch (order.getStep()) {
                case PREPARE -> folder.prepare(order.getName(), order.getContent());
                case COMMIT -> outcome = commit(order);
                case CHECK -> check(order.getName());
            }
        } catch (IOException e) {
            outcome = new ReplicaOutcome(
                    name,
                    (e instanceof ReplicaFolder.DiskFullException ? ReplicaProblems.NO_ROOM : ReplicaProblems.IO_ERROR)
                            .name(),
                    FileOperations.describe(e));
        } catch (RuntimeException e) {
            outcome = new ReplicaOutcome(name, ReplicaProblems.SOURCE_FAILED.name(), String.valueOf(e.getMessage()));
        }
        checkSoon(order.getName());
        report(new OrderDone(epoch, order.getId(), outcome));
    }

    /** Obeys only a commit that is still pending, since a node that has lost its partition can send its order very late. */
    private ReplicaOutcome commit(Order order) throws IOException {
        int pending = source.entry(order.getName()).map(EntryInfo::getPendVN).orElse(0);
        if (pending != 0 && (order.getVersion() == 0 || order.getVersion() == pending)) {
            folder.commit(order.getName(), order.getContent());
        } else {
            check(order.getName());
        }
        return folder.shows(order.getName(), order.getContent())
                ? new ReplicaOutcome(name, null, null)
                : new ReplicaOutcome(name, ReplicaProblems.STALE_VERSION.name(), "that commit is over");
    }

    private void report(OrderDone done) {
        try {
            source.report(done);
        } catch (RuntimeException e) {
            timer.schedule(() -> report(done), RECHECK.toMillis(), TimeUnit.MILLISECONDS);
        }
    }

    private void checkAll() {
        try {
            String after = null;
            do {
                EntryList page = source.entries(after);
                for (EntryInfo entry : page.getPackages()) {
                    if (!folder.isSettled(entry.getName(), entry.getContent())) {
                        executorOf(entry.getName()).execute(() -> check(entry.getName()));
                    }
                }
                after = page.getNext();
            } while (after != null);
            lastProblems.remove(LIST);
        } catch (IOException | RuntimeException e) {
            reportProblem(LIST, e);
            timer.schedule(this::checkAll, RECHECK.toMillis(), TimeUnit.MILLISECONDS);
        }
    }

    /** Updates one package. A package that the site does not know is left alone, in case this is the wrong site. */
    private void check(String pkg) {
        try {
            EntryInfo entry = source.entry(pkg).orElse(null);
            if (entry != null && entry.getPendVN() == 0) {
                folder.commit(pkg, entry.getContent());
                folder.sweep(pkg, retention);
            }
            lastProblems.remove(pkg);
            if (entry == null || (entry.getPendVN() == 0 && folder.isSettled(pkg, entry.getContent()))) {
                return;
            }
        } catch (IOException | RuntimeException e) {
            reportProblem(pkg, e);
        }
        checkSoon(pkg);
    }

    private void checkSoon(String pkg) {
        if (!timer.isShutdown() && awaitingCheck.add(pkg)) {
            timer.schedule(
                    () -> executorOf(pkg).execute(() -> {
                        awaitingCheck.remove(pkg);
                        check(pkg);
                    }),
                    RECHECK.toMillis(),
                    TimeUnit.MILLISECONDS);
        }
    }

    private void reportProblem(String about, Exception failure) {
        String problem =
                failure instanceof IOException io ? FileOperations.describe(io) : String.valueOf(failure.getMessage());
        if (!poller.isShutdown() && !problem.equals(lastProblems.put(about, problem))) {
            problems.accept("The replica %s has trouble with %s: %s".formatted(name, about, problem));
        }
    }

    private ExecutorService executorOf(String pkg) {
        return executors.get(Math.floorMod(pkg.hashCode(), THREADS));
    }

    @Override
    public void close() throws IOException {
        Threads.stop(poller);
        executors.forEach(Threads::stop);
        Threads.stop(timer);
        folder.close();
    }
}
