package io.waybill.intermezzo.cache;

import io.waybill.eventlog.RefusedException;
import io.waybill.intermezzo.catalog.Catalog;
import java.io.IOException;
import java.io.UncheckedIOException;
import org.jspecify.annotations.Nullable;

/** One round of a cache's work: log what has happened here, send it, and follow the fileset. One thread runs the rounds. */
public final class Replicator {
    private final Catalog catalog;
    private final Cache cache;
    private final Follower follower;
    private final Reintegrator reintegrator;
    private final Observer observer;
    private volatile @Nullable Upstream joined;

    public Replicator(Catalog catalog, Cache cache, Observer observer) {
        this.catalog = catalog;
        this.cache = cache;
        this.observer = observer;
        follower = new Follower(catalog);
        reintegrator = new Reintegrator(catalog, cache, observer);
        catalog.damage().ifPresent(observer::note);
    }

    /** Without a node it only logs. After a refusal of the kind UNAVAILABLE, the next round needs a new connection. */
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
                cache.settle(upstream);
                catalog.commit(false);
            }
        } catch (RefusedException refused) {
            if (Follower.DIVERGED.is(refused.refusal())) {
                catalog.restart();
                observer.note(refused.refusal().getMessage() + "; it goes on as " + catalog.replica()
                        + ", and deletes nothing");
            }
            throw refused;
        }
    }

    /** For a mount, which must not write to a version that the last holder has replaced. */
    public void permit(Upstream upstream) {
        if (reintegrator.epochFrom(upstream) == 0) {
            reintegrator.permit(upstream);
            try {
                cache.settle(upstream);
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }
    }

    boolean hasJoined(Upstream upstream) {
        return upstream.equals(joined);
    }

    Follower follower() {
        return follower;
    }

    Reintegrator reintegrator() {
        return reintegrator;
    }
}
