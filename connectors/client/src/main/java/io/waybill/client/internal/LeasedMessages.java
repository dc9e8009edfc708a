package io.waybill.client.internal;

import static java.util.Objects.requireNonNull;

import io.waybill.client.Fields;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Tracks the messages that a set of workers has leased, from their take until the node has their outcome. Methods may block. */
public final class LeasedMessages {
    private static final int MAX_PREFETCHED = 2000;
    private static final int MAX_UNSETTLED = 2000;
    private static final long TICK = Duration.ofMillis(25).toNanos();

    /** A message prefetched longer ago is given back: it may have been cancelled, and other workers may be idle. */
    private static final long MAX_PREFETCH_AGE = Duration.ofMillis(500).toNanos();

    public static final class Leased {
        public final Fields job;
        public final String receipt;
        private final boolean suspect;
        private final long taken = System.nanoTime();
        private long extendAt;

        /** The lease ends at this value of {@link System#nanoTime}. */
        public volatile long until;

        private @Nullable Thread runner;

        private Leased(Fields job, long ackWaitMillis) {
            this.job = job;
            receipt = job.text("receipt");
            suspect = job.flag("suspect");
            leasedAt(taken, ackWaitMillis);
        }

        private void leasedAt(long start, long ackWaitMillis) {
            until = start + TimeUnit.MILLISECONDS.toNanos(ackWaitMillis);
            extendAt = start + TimeUnit.MILLISECONDS.toNanos(ackWaitMillis) / 3;
        }
    }

    /** Holds the command that settles a message. Messages with equal outcomes can share one call. */
    public record Outcome(String command, @Nullable String error) {
        public static final Outcome DONE = new Outcome("Acknowledge", null);
        public static final Outcome NOT_BEGUN = new Outcome("GiveBack", null);
    }

    private final int threads;
    private final boolean fetchesAhead;
    private final Lock lock = new ReentrantLock();
    private final Condition roomAvailable = lock.newCondition();
    private final Condition startable = lock.newCondition();
    private final Condition settleable = lock.newCondition();
    private final Condition filled = lock.newCondition();
    private final Deque<Leased> ahead = new ArrayDeque<>();
    private final Set<Leased> running = new HashSet<>();
    private Map<Outcome, List<String>> outcomes = new LinkedHashMap<>();
    private int unsettled;
    private int wantedAhead;
    private int doneThisTick;
    private long roundTrip;

    /** Is true while a message is held that the node has marked as suspect. Such a message must run alone. */
    private boolean alone;

    private boolean draining;

    public LeasedMessages(int threads, boolean fetchesAhead) {
        this.threads = threads;
        this.fetchesAhead = fetchesAhead;
    }

    /** Waits until a take is due, and returns how many messages to ask for. Returns zero after {@link #drain}. */
    public int awaitRoom() throws InterruptedException {
        lock.lockInterruptibly();
        try {
            while (!draining && !hasRoom()) {
                roomAvailable.await();
            }
            alone = false;
            return draining ? 0 : Math.min(freeSlots(), GroupCalls.MAX_COUNT);
        } finally {
            lock.unlock();
        }
    }

    public void add(Fields answer) {
        List<Leased> taken = answer.list("messages", Fields.class).stream()
                .map(job -> new Leased(job, answer.number("ackWaitMillis")))
                .toList();
        change(() -> {
            if (taken.stream().anyMatch(lease -> lease.suspect)) {
                giveBack(lease -> true);
                alone = true;
            }
            ahead.addAll(taken);
            giveBackIfDraining();
            filled.signal();
        });
    }

    /** Waits for a message that this thread is to run. Returns null after {@link #drain}. */
    @Nullable
    public Leased begin() {
        lock.lock();
        try {
            while (!draining && !isStartable()) {
                startable.awaitUninterruptibly();
            }
            Leased next = ahead.poll();
            if (next != null) {
                next.runner = Thread.currentThread();
                running.add(next);
                signal();
            }
            return next;
        } finally {
            lock.unlock();
        }
    }

    public void end(Leased lease, Outcome outcome) {
        change(() -> {
            running.remove(lease);
            // No interrupt for this message can come any more.
            Thread.interrupted();
            doneThisTick++;
            settle(lease, outcome);
        });
    }

    /** Waits for receipts to settle, grouped by outcome. Returns none once all messages are drained. */
    public Map<Outcome, List<String>> awaitOutcomes() {
        lock.lock();
        try {
            while (outcomes.isEmpty() && !(draining && running.isEmpty())) {
                settleable.awaitUninterruptibly();
            }
            Map<Outcome, List<String>> due = outcomes;
            outcomes = new LinkedHashMap<>();
            return due;
        } finally {
            lock.unlock();
        }
    }

    public void settled(int count, long tookNanos) {
        change(() -> {
            unsettled -= count;
            roundTrip = (3 * roundTrip + Math.min(tookNanos, 10 * MAX_PREFETCH_AGE)) / 4;
        });
    }

    /** Waits for the next tick in which a message is held, and returns the messages whose leases must be extended. */
    public List<Leased> tick() throws InterruptedException {
        TimeUnit.NANOSECONDS.sleep(TICK);
        lock.lockInterruptibly();
        try {
            while (ahead.isEmpty() && running.isEmpty() && wantedAhead + doneThisTick == 0) {
                filled.await();
            }
            long needed = doneThisTick * (4 * TICK + 2 * roundTrip) / TICK;
            wantedAhead = fetchesAhead
                    ? (int) Math.min(Math.max(doneThisTick > 1 ? needed : 0, wantedAhead * 3L / 4), MAX_PREFETCHED)
                    : 0;
            doneThisTick = 0;
            giveBack(this::isStale);
            signal();
            long now = System.nanoTime();
            return Stream.concat(running.stream(), ahead.stream())
                    .filter(lease -> now - lease.extendAt >= 0)
                    .toList();
        } finally {
            lock.unlock();
        }
    }

    /** The leases count from when the node was asked, since it may have extended them at once. */
    public void extended(List<Leased> some, long askedAt, long ackWaitMillis) {
        change(() -> some.forEach(lease -> lease.leasedAt(askedAt, ackWaitMillis)));
    }

    /** Drops a message whose lease has ended, and interrupts its handler, since another worker may have it now. */
    public void lose(Leased lease) {
        change(() -> {
            lease.until = System.nanoTime();
            lease.extendAt = lease.until + Duration.ofDays(365).toNanos();
            ahead.remove(lease);
            if (running.contains(lease)) {
                requireNonNull(lease.runner).interrupt();
            }
        });
    }

    public boolean isEmpty() {
        lock.lock();
        try {
            return ahead.size() + running.size() + unsettled == 0;
        } finally {
            lock.unlock();
        }
    }

    /** Starts no more messages, and gives back the prefetched ones. */
    public void drain() {
        change(() -> {
            draining = true;
            giveBackIfDraining();
            startable.signalAll();
        });
    }

    private int freeSlots() {
        return threads + wantedAhead - ahead.size() - running.size();
    }

    /** Returns whether a take is due. A take that prefetches is worth making only for many messages. */
    private boolean hasRoom() {
        return alone
                ? ahead.size() + running.size() + unsettled == 0
                : freeSlots() >= Math.max(Math.min(wantedAhead / 2, GroupCalls.MAX_COUNT), 1)
                        && unsettled < MAX_UNSETTLED;
    }

    private boolean isStartable() {
        if (!ahead.isEmpty() && isStale(ahead.element())) {
            giveBack(this::isStale);
            settleable.signal();
        }
        return !ahead.isEmpty() && (!alone || running.size() + unsettled == 0);
    }

    private boolean isStale(Leased lease) {
        return !lease.suspect && fetchesAhead && System.nanoTime() - lease.taken > MAX_PREFETCH_AGE + 2 * roundTrip;
    }

    private void giveBackIfDraining() {
        if (draining) {
            giveBack(lease -> true);
        }
    }

    private void giveBack(Predicate<Leased> chosen) {
        while (!ahead.isEmpty() && chosen.test(ahead.element())) {
            settle(ahead.remove(), Outcome.NOT_BEGUN);
        }
    }

    private void settle(Leased lease, Outcome outcome) {
        outcomes.computeIfAbsent(outcome, absent -> new ArrayList<>()).add(lease.receipt);
        unsettled++;
    }

    private void change(Runnable change) {
        lock.lock();
        try {
            change.run();
            signal();
        } finally {
            lock.unlock();
        }
    }

    private void signal() {
        if (draining || hasRoom()) {
            roomAvailable.signal();
        }
        if (!ahead.isEmpty()) {
            startable.signal();
        }
        if (draining || !outcomes.isEmpty()) {
            settleable.signal();
        }
    }
}
