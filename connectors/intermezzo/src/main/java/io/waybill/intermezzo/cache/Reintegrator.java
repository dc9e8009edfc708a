package io.waybill.intermezzo.cache;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.fs.Modification;
import io.waybill.avro.intermezzo.Batch;
import io.waybill.avro.intermezzo.Grant;
import io.waybill.avro.intermezzo.JournalHead;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.fs.rules.state.FolderProblems;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.intermezzo.catalog.Catalog;
import io.waybill.intermezzo.catalog.Saves;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Sends a cache's log under the permit. A batch is sealed on disk before it leaves. If no answer comes, the next grant
 * says how much of it was taken, and the rest goes back into the log.
 */
final class Reintegrator {
    /** A record can take 9 KiB, and a batch has to fit in one bulk transfer. */
    private static final int BATCH_RECORDS = 500;

    private static final int LEAST_RECORDS = 25;
    private static final long BATCH_BYTES = 64 << 20;

    /** Less than a node waits. */
    private static final Duration REVOKE_PATIENCE = Duration.ofSeconds(3);

    /** Each try costs the node an entry in its log, out of its reserve. */
    private static final Duration RETRY_WHEN_FULL = Duration.ofSeconds(10);

    private record Full(Upstream node, RefusedException refusal, long nanos) {}

    private record Held(Upstream from, long epoch) {}

    private final Catalog catalog;
    private final Cache cache;
    private final Observer observer;
    private final Saves saves;

    /** Keeps a grant, which unseals, away from a batch that is under way. */
    private final Object turn = new Object();

    private volatile @Nullable Held held;
    private volatile @Nullable Full full;
    private volatile long revoked;
    private volatile boolean awaitsSaves;
    private volatile boolean holding;

    /** Halved each time that the permit is lost, until a batch crosses the line within a turn. */
    private int batchRecords = BATCH_RECORDS;

    Reintegrator(Catalog catalog, Cache cache, Observer observer) {
        this.catalog = catalog;
        this.cache = cache;
        this.observer = observer;
        saves = new Saves(catalog.index(), System::nanoTime);
    }

    /** Whether records wait a moment for the rest of a save. That suits only a cache that keeps running. */
    void awaitSaves(boolean awaits) {
        awaitsSaves = awaits;
    }

    /** Whether the last round has left such records. */
    boolean isHolding() {
        return holding;
    }

    /** The node's refusal, for as long as all but deletions wait for room there. */
    Optional<RefusedException> noRoom() {
        return Optional.ofNullable(full).map(Full::refusal);
    }

    /** Returns the epoch, at once if the permit is here. */
    long permit(Upstream upstream) {
        long epoch = epochFrom(upstream);
        if (epoch != 0) {
            return epoch;
        }
        synchronized (turn) {
            epoch = epochFrom(upstream);
            return epoch != 0 ? epoch : take(upstream);
        }
    }

    /** Waits a little for the log to go out, and gives the permit up. */
    void revoke(long epoch, Optional<Duration> turn) {
        awaitSent(turn.orElse(REVOKE_PATIENCE));
        revoked = epoch;
    }

    void awaitSent() {
        awaitSent(REVOKE_PATIENCE);
    }

    private void awaitSent(Duration patience) {
        long deadline = System.nanoTime() + patience.toNanos();
        synchronized (catalog) {
            try {
                while (catalog.hasUnsent() && deadline - System.nanoTime() > 0) {
                    TimeUnit.NANOSECONDS.timedWait(catalog, deadline - System.nanoTime());
                }
            } catch (InterruptedException e) {
                Thread.currentThread().interrupt();
            }
        }
    }

    /** Sends what is in the log now. Returns the place in the fileset's log that covers all that was ever sent. */
    long reintegrate(Upstream upstream) throws IOException {
        synchronized (turn) {
            holding = false;
            Full last = full;
            if (last == null
                    || !catalog.hasUnsent()
                    || !last.node().equals(upstream)
                    || System.nanoTime() - last.nanos() > RETRY_WHEN_FULL.toNanos()) {
                full = sendAll(upstream, false);
            }
            if (full != null) {
                sendAll(upstream, true);
            }
            catalog.setStalled(full != null);
        }
        synchronized (catalog) {
            return catalog.head().getSentPosition();
        }
    }

    /** Returns null unless the node's disk is too full for it. */
    private @Nullable Full sendAll(Upstream upstream, boolean deletionsOnly) throws IOException {
        try {
            for (boolean again = catalog.hasUnsent(); again; ) {
                again = !sendLog(upstream, deletionsOnly);
            }
            return null;
        } catch (RefusedException refused) {
            if (!Problem.DISK_FULL.is(refused.refusal())) {
                throw refused;
            }
            return new Full(upstream, refused, System.nanoTime());
        }
    }

    /** Returns false if the log has to be planned again. */
    private boolean sendLog(Upstream upstream, boolean deletionsOnly) throws IOException {
        synchronized (catalog) {
            // While the fate of a batch is open, it is not known what the fileset has.
            if (catalog.sealed() == null) {
                saves.rejoin();
                holding = awaitsSaves && saves.holdsAll();
                if (holding
                        || !catalog.hasUnsent()
                        || (deletionsOnly
                                && catalog.index()
                                        .withAllButDeletions(Set.of())
                                        .containsAll(catalog.index().unsent()))) {
                    return true;
                }
            }
        }
        long epoch = permit(upstream);
        List<Modification> records;
        synchronized (catalog) {
            Set<Long> waiting = savesUnderWay();
            records = catalog.index().plan(deletionsOnly ? catalog.index().withAllButDeletions(waiting) : waiting);
        }
        try (Observer.Transfer transfer = observer.transfer("Sending", Batches.bytesIn(records))) {
            for (List<Modification> part : Batches.of(records, batchRecords, BATCH_BYTES)) {
                if (!send(epoch, part, new Backfetcher(part, cache, transfer::onBytes), upstream)) {
                    return false;
                }
            }
        }
        batchRecords = BATCH_RECORDS;
        return true;
    }

    private Set<Long> savesUnderWay() {
        saves.rejoin();
        Set<Long> ids = awaitsSaves ? saves.underWay() : Set.of();
        holding = !ids.isEmpty();
        return ids;
    }

    private boolean send(long epoch, List<Modification> records, Backfetcher backfetcher, Upstream upstream)
            throws IOException {
        boolean answered = false;
        try {
            acknowledge(records.size(), upstream.reintegrate(seal(epoch, records), backfetcher));
            answered = true;
        } catch (RefusedException refused) {
            if (backfetcher.gone().isEmpty() && !FolderProblems.PERMIT_LOST.is(refused.refusal())) {
                throw refused;
            }
            batchRecords = backfetcher.gone().isEmpty()
                    ? Math.max(Math.min(batchRecords, records.size()) / 2, LEAST_RECORDS)
                    : batchRecords;
        } finally {
            if (!answered) {
                held = null;
            }
        }
        if (!backfetcher.gone().isEmpty()) {
            take(upstream);
            synchronized (catalog) {
                backfetcher.gone().forEach(inode -> catalog.index().withdraw(inode.getId(), inode.getContent()));
            }
            cache.scanAgain();
        }
        return answered;
    }

    private Batch seal(long epoch, List<Modification> records) throws IOException {
        synchronized (catalog) {
            Batch batch = new Batch(epoch, catalog.head().getSent() + 1, records);
            catalog.seal(batch);
            catalog.commit(true);
            return batch;
        }
    }

    private long take(Upstream upstream) {

        Grant grant = upstream.permit();
        synchronized (catalog) {
            JournalHead head = catalog.head();
            Batch sealed = catalog.sealed();
            long taken = grant.getTaken() - head.getSent();
            boolean ours = taken == 0
                    ? grant.getTakenEpoch() == head.getSentEpoch()
                    : sealed != null
                            && taken > 0
                            && taken <= sealed.getRecords().size()
                            && grant.getTakenEpoch() == sealed.getEpoch();
            if (!ours) {
                throw Follower.DIVERGED.exception(
                        "the node has other records from %s than this cache has sent", head.getReplica());
            }
            if (taken > 0) {
                acknowledge((int) taken, grant.getPosition());
            }
            catalog.seal(null);
            head.setStrict(grant.getStrict());
        }
        held = new Held(upstream, grant.getEpoch());
        return grant.getEpoch();
    }

    private void acknowledge(int count, long position) {
        synchronized (catalog) {
            JournalHead head = catalog.head();
            Batch sealed = requireNonNull(catalog.sealed());
            sealed.getRecords()
                    .subList(0, count)
                    .forEach(record -> catalog.index().expect(Inodes.idOf(record), record.getAfter()));
            head.setSent(head.getSent() + count);
            head.setSentEpoch(sealed.getEpoch());
            head.setSentPosition(position);
            catalog.seal(null);
            catalog.notifyAll();
        }
    }

    /** Zero without the permit. */
    long epochFrom(Upstream upstream) {
        Held now = held;
        return now != null && now.from().equals(upstream) && now.epoch() != revoked ? now.epoch() : 0;
    }
}
