package io.waybill.intermezzo.cache;

import io.waybill.eventlog.RefusedException;
import io.waybill.intermezzo.catalog.CacheCatalog;
import java.io.IOException;
import java.io.UncheckedIOException;
import org.jspecify.annotations.Nullable;

/** Runs a replication round: logs local changes, sends them, and applies the fileset's. One thread runs the rounds. */
public final class CacheReplicator {
    private final CacheCatalog catalog;
    private final FilesetCache cache;
    private final LogFollower follower;
    private final Reintegrator reintegrator;
    private final CacheObserver observer;
    private volatile @Nullable Upstream joined;

    public CacheReplicator(CacheCatalog catalog, FilesetCache cache, CacheObserver observer) {
        this.catalog = catalog;
        this.cache = cache;
        this.observer = observer;
        follower = new LogFollower(catalog);
        reintegrator = new Reintegrator(catalog, cache, observer);
        catalog.damage().ifPresent(observer::note);
    }

    /** Only logs if {@code upstream} is null. After an UNAVAILABLE refusal, the next round needs a new connection. */
    public void round(@Nullable Upstream upstream) throws IOException {
        try {
            if (upstream != null && !hasJoined(upstream)) {
                follower.join(upstream);
                joined = upstream;
            }
            cache.scan();
            synchronized (catalog) {
                if (catalog.isMirrorCurrent() && follower.hasForgotten()) {
                    catalog.index().logMissingFolders(catalog.mirror().tree());
                }
            }
            catalog.commit(false);
            if (upstream != null) {
                follower.catchUp(reintegrator.reintegrate(upstream), upstream);
                cache.applyRemoteChanges(upstream);
                catalog.commit(false);
            }
        } catch (RefusedException refused) {
            if (LogFollower.DIVERGED.is(refused.refusal())) {
                catalog.restart();
                observer.note(refused.refusal().getMessage() + "; it goes on as " + catalog.replica()
                        + ", and deletes nothing");
            }
            throw refused;
        }
    }

    /** Takes the permit and catches up, since a mount must not write to a version that the last holder has replaced. */
    public void permit(Upstream upstream) {
        if (reintegrator.epochFrom(upstream) == 0) {
            reintegrator.permit(upstream);
            try {
                cache.applyRemoteChanges(upstream);
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }
    }

    boolean hasJoined(Upstream upstream) {
        return upstream.equals(joined);
    }

    LogFollower follower() {
        return follower;
    }

    Reintegrator reintegrator() {
        return reintegrator;
    }
}
