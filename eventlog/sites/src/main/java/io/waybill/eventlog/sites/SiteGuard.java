package io.waybill.eventlog.sites;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Done;
import io.waybill.avro.site.LaneId;
import io.waybill.avro.site.WithdrawItems;
import io.waybill.avro.site.Withdrawal;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.host.ChunkRights;
import io.waybill.eventlog.host.ChunkStore;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.sites.rules.roster.SiteRights;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;

/**
 * Applies the rights of other sites to what crosses the stream: lanes in both directions, and the chunks that their items
 * name. No method blocks.
 */
public final class SiteGuard {
    private final Host host;
    private final Roster roster;
    private final LinkLog log;
    private final Map<String, LaneAccess> access = new ConcurrentHashMap<>();
    private final List<Consumer<SiteRights>> chunkSurveys = new CopyOnWriteArrayList<>();

    SiteGuard(Host host, Roster roster, LinkLog log) {
        this.host = host;
        this.roster = roster;
        this.log = log;
    }

    /** Refuses a lane in which a site may send nothing, and otherwise returns the site's rights. */
    public SiteRights requireToSend(String site, LaneId lane) {
        roster.requireJoined(site);
        SiteRights rights = roster.rightsOf(site);
        if (access.get(lane.getService()) != LaneAccess.OPEN) {
            rights.require(new RequiredRight(Right.WRITE, lane.getService(), lane.getSubject()));
        }
        return rights;
    }

    public boolean mayReceive(String site, LaneId lane) {
        return access.get(lane.getService()) != LaneAccess.READ_AND_WRITE
                || roster.rightsOf(site).may(new RequiredRight(Right.READ, lane.getService(), lane.getSubject()));
    }

    /**
     * Withdraws a lane's items up to a number, unless the site may receive them after all, and completes with whether it
     * did. The rights are read afresh, so an item that was queued for a newer right is never withdrawn for an older one.
     */
    public CompletableFuture<Boolean> withdrawIfDenied(String site, LaneId lane, long through) {
        return roster.refresh()
                .thenCompose(fresh -> mayReceive(site, lane)
                        ? completedFuture(false)
                        : log.report(site, new WithdrawItems(lane, through, Withdrawal.DENIED), Done.class)
                                .thenApply(done -> true));
    }

    /**
     * Returns the chunk store in which to put a site's chunks. It has only those that the site may read or has sent, so that
     * the site can neither gain a chunk nor learn of it by naming its digest in an item of its own. Calls to the store block.
     */
    public ChunkStore chunksOf(String site) {
        SiteRights rights = roster.rightsOf(site);
        return host.chunkRights().limitedTo(rights, () -> chunkSurveys.forEach(survey -> survey.accept(rights)));
    }

    /** Registers what claims, with {@link ChunkRights}, the chunks of all that a site may read. It may block. */
    public void addChunkSurvey(Consumer<SiteRights> survey) {
        chunkSurveys.add(survey);
    }

    void declare(String service, LaneAccess needed) {
        access.put(service, needed);
    }
}
