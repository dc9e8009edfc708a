package io.waybill.eventlog.engine.write;

import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.failedFuture;

import io.waybill.eventlog.decide.Rows;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Function;

/**
 * Guards a partition's rows while this node owns it. The stream thread decides each batch under one lock, and readers
 * take the same lock, so that none sees half a command. The lock is fair: a long replay cannot starve writes, nor the
 * reverse.
 */
public final class LivePartition {
    private static final int CHANGE_SLOTS = 4096;

    /** Signals that the partition has gone to another node or is restarting. The read can be retried. */
    public static final class MovedException extends RuntimeException {
        private static final long serialVersionUID = 1L;

        public MovedException() {
            super("its partition is moving or being restored", null, false, false);
        }
    }

    private final Lock lock = new ReentrantLock(true);
    private final Rows rows;
    private final NavigableMap<Long, CompletableFuture<Void>> awaitingPosition = new TreeMap<>();
    private final Map<String, Set<CompletableFuture<Void>>> awaitingChange = new HashMap<>();
    /** Holds the position after the latest change to any key that hashes to a slot. A collision only causes an early read. */
    private final long[] changedAt = new long[CHANGE_SLOTS];

    private long position;
    private volatile boolean closed;

    public LivePartition(Rows rows, long position) {
        this.rows = rows;
        this.position = position;
        Arrays.fill(changedAt, position);
    }

    /** Runs a reader or the decider under the partition's lock. */
    public <T> T exclusively(Function<Rows, T> work) {
        lock.lock();
        try {
            if (closed) {
                throw new MovedException();
            }
            return work.apply(rows);
        } finally {
            lock.unlock();
        }
    }

    /** Wakes the waiting readers, now that the state reflects the commands below a position. */
    public void advance(long newPosition, Set<String> changedKeys) {
        List<CompletableFuture<Void>> woken = new ArrayList<>();
        synchronized (this) {
            position = newPosition;
            Map<Long, CompletableFuture<Void>> reached = awaitingPosition.headMap(position, true);
            woken.addAll(reached.values());
            reached.clear();
            for (String key : changedKeys) {
                changedAt[slotOf(key)] = position;
                woken.addAll(awaitingChange.getOrDefault(key, Set.of()));
            }
        }
        woken.forEach(waiter -> waiter.complete(null));
    }

    public synchronized long position() {
        return position;
    }

    public synchronized CompletableFuture<Void> reached(long wanted) {
        if (closed) {
            return failedFuture(new MovedException());
        }
        return position >= wanted
                ? completedFuture(null)
                : awaitingPosition
                        .computeIfAbsent(wanted, absent -> new CompletableFuture<>())
                        .copy();
    }

    /** Completes when the key has changed since a position, or the wait is over. */
    public synchronized CompletableFuture<Void> changed(String key, long since, Duration wait) {
        if (closed || wait.isZero() || changedAt[slotOf(key)] > since) {
            return completedFuture(null);
        }
        CompletableFuture<Void> waiter = new CompletableFuture<>();
        awaitingChange.computeIfAbsent(key, absent -> new HashSet<>()).add(waiter);
        waiter.thenRun(() -> forget(key, waiter));
        return waiter.completeOnTimeout(null, wait.toNanos(), TimeUnit.NANOSECONDS);
    }

    /** Returns when no reader is using the rows any more. */
    public void close() {
        lock.lock();
        try {
            closed = true;
        } finally {
            lock.unlock();
        }
        List<CompletableFuture<Void>> waiters = new ArrayList<>();
        synchronized (this) {
            waiters.addAll(awaitingPosition.values());
            awaitingChange.values().forEach(waiters::addAll);
        }
        waiters.forEach(waiter -> waiter.completeExceptionally(new MovedException()));
    }

    @SuppressWarnings("CollectionUndefinedEquality") // Waiters are told apart by identity.
    private synchronized void forget(String key, CompletableFuture<Void> waiter) {
        awaitingChange.computeIfPresent(
                key, (same, waiters) -> waiters.remove(waiter) && waiters.isEmpty() ? null : waiters);
    }

    private static int slotOf(String key) {
        return Math.floorMod(key.hashCode(), CHANGE_SLOTS);
    }
}
