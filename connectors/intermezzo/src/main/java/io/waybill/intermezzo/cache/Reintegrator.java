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
import io.waybill.intermezzo.catalog.CacheCatalog;
import io.waybill.intermezzo.catalog.EditorSaveDetector;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Reintegrates a cache, which means sending its log to the node under the permit to write. A batch is sealed on disk
 * first. If no answer comes, the next grant says how much was taken, and the rest goes back into the log.
 */
final class Reintegrator {
    /** A record can take 9 KiB, and a batch has to fit in one bulk transfer. */
    private static final int BATCH_RECORDS = 500;

    private static final int MIN_BATCH_RECORDS = 25;
    private static final long BATCH_BYTES = 64 << 20;

    /** This timeout is shorter than the node's wait for a revoked permit. */
    private static final Duration REVOKE_TIMEOUT = Duration.ofSeconds(3);

    /** Each retry costs the node a log entry out of its disk reserve. */
    private static final Duration RETRY_WHEN_FULL = Duration.ofSeconds(10);

    private record DiskFull(Upstream node, RefusedException refusal, long nanos) {}

    private record HeldPermit(Upstream from, long epoch) {}

    private final CacheCatalog catalog;
    private final FilesetCache cache;
    private final CacheObserver observer;
    private final EditorSaveDetector saves;

    /** Keeps a grant, which unseals the batch, from being processed while a batch is in flight. */
    private final Object sending = new Object();

    private volatile @Nullable HeldPermit ownPermit;
    private volatile @Nullable DiskFull full;
    private volatile long revoked;
    private volatile boolean awaitsSaves;
    private volatile boolean holding;

    /** The batch size is halved each time that the permit is lost, until a batch gets through while it is held. */
    private int batchRecords = BATCH_RECORDS;

    Reintegrator(CacheCatalog catalog, FilesetCache cache, CacheObserver observer) {
        this.catalog = catalog;
        this.cache = cache;
        this.observer = observer;
        saves = new EditorSaveDetector(catalog.index(), System::nanoTime);
    }

    /** Sets whether records wait briefly for the rest of an editor's save, which suits only a long-running cache. */
    void awaitSaves(boolean awaits) {
        awaitsSaves = awaits;
    }

    boolean isHolding() {
        return holding;
    }

    /** Returns the node's DiskFull refusal for as long as only deletions can be sent. */
    Optional<RefusedException> noRoom() {
        return Optional.ofNullable(full).map(DiskFull::refusal);
    }

    /** Takes the permit, unless it is held already, and returns its epoch. */
    long permit(Upstream upstream) {
        long epoch = epochFrom(upstream);
        if (epoch != 0) {
            return epoch;
        }
        synchronized (sending) {
            epoch = epochFrom(upstream);
            return epoch != 0 ? epoch : take(upstream);
        }
    }

    /** Waits briefly for the log to be sent, and gives the permit up. */
    void revoke(long epoch, Optional<Duration> holdTime) {
        awaitSent(holdTime.orElse(REVOKE_TIMEOUT));
        revoked = epoch;
    }

    void awaitSent() {
        awaitSent(REVOKE_TIMEOUT);
    }

    private void awaitSent(Duration timeout) {
        long deadline = System.nanoTime() + timeout.toNanos();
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

    /** Sends the log. Returns the position in the fileset's log that covers everything this cache has sent. */
    long reintegrate(Upstream upstream) throws IOException {
        synchronized (sending) {
            holding = false;
            DiskFull last = full;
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

    /** Returns null unless the node has refused because its disk is full. */
    private @Nullable DiskFull sendAll(Upstream upstream, boolean deletionsOnly) throws IOException {
        try {
            for (boolean again = catalog.hasUnsent(); again; ) {
                again = !sendLog(upstream, deletionsOnly);
            }
            return null;
        } catch (RefusedException refused) {
            if (!Problem.DISK_FULL.is(refused.refusal())) {
                throw refused;
            }
            return new DiskFull(upstream, refused, System.nanoTime());
        }
    }

    /** Returns false if the log has to be planned again. */
    private boolean sendLog(Upstream upstream, boolean deletionsOnly) throws IOException {
        synchronized (catalog) {
            // While a sealed batch is unanswered, it is not known what the fileset has.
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
        try (CacheObserver.Transfer transfer = observer.transfer("Sending", ModificationBatches.bytesIn(records))) {
            for (List<Modification> part : ModificationBatches.of(records, batchRecords, BATCH_BYTES)) {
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
                    ? Math.max(Math.min(batchRecords, records.size()) / 2, MIN_BATCH_RECORDS)
                    : batchRecords;
        } finally {
            if (!answered) {
                ownPermit = null;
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
                throw LogFollower.DIVERGED.exception(
                        "the node has other records from %s than this cache has sent", head.getReplica());
            }
            if (taken > 0) {
                acknowledge((int) taken, grant.getPosition());
            }
            catalog.seal(null);
            head.setStrict(grant.getStrict());
        }
        ownPermit = new HeldPermit(upstream, grant.getEpoch());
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

    /** Returns the epoch of the permit on that connection, or zero if the permit is not held. */
    long epochFrom(Upstream upstream) {
        HeldPermit now = ownPermit;
        return now != null && now.from().equals(upstream) && now.epoch() != revoked ? now.epoch() : 0;
    }
}
