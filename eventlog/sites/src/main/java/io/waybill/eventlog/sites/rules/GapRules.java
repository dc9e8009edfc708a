package io.waybill.eventlog.sites.rules;

import static io.waybill.eventlog.Decision.accept;
import static io.waybill.eventlog.Decision.refuse;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.Done;
import io.waybill.avro.Refusal;
import io.waybill.avro.site.CloseGaps;
import io.waybill.avro.site.Epoch;
import io.waybill.avro.site.Gap;
import io.waybill.avro.site.GapClosed;
import io.waybill.avro.site.GapEnd;
import io.waybill.avro.site.GapFound;
import io.waybill.avro.site.Item;
import io.waybill.avro.site.ItemsHeld;
import io.waybill.avro.site.ItemsRequeued;
import io.waybill.avro.site.ItemsWithdrawn;
import io.waybill.avro.site.LaneId;
import io.waybill.avro.site.LaneState;
import io.waybill.avro.site.LossNoticed;
import io.waybill.avro.site.LostItems;
import io.waybill.avro.site.NoteRollback;
import io.waybill.avro.site.RequeueItems;
import io.waybill.avro.site.RollbackNotice;
import io.waybill.avro.site.RollbackNoticed;
import io.waybill.avro.site.StreamPosition;
import io.waybill.avro.site.WaitingItem;
import io.waybill.avro.site.Withdrawal;
import io.waybill.avro.spool.Priority;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.LogTime;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * Decides how a lane gets back the items that the other site has lost by going back in time. A worker reads them from the history
 * of events, and the lane sends nothing until its gap is closed.
 */
final class GapRules {
    /** The lane in which sites tell each other of gaps. */
    private static final LaneId NOTICES = new LaneId(SiteRulebook.NAME, "notices", Priority.NORMAL);

    private static final int NOTICE_WEIGHT = 256;

    /** Filling a gap logs its items again, so a site that only claims to have lost them must not have that done without end. */
    private static final int MAX_GAPS_A_DAY = 8;

    private GapRules() {}

    /** Opens a gap behind the last item that the other site still has. */
    static Decision open(LaneState lane, @Nullable StreamPosition kept, LinkView stream) {
        if (recentGaps(lane, stream.view.now()) < MAX_GAPS_A_DAY) {
            Gap gap =
                    new Gap(Math.max(LinkView.numberOf(kept), lane.getFloor()), LinkView.numberOf(lane.getDelivered()));
            return accept(new GapFound(lane.getId(), kept, gap));
        }
        Refusal reason = SiteProblems.OUT_OF_ORDER.refusal(
                "it has lost what it had acknowledged %d times in a day, and is sent that again when the day is over",
                MAX_GAPS_A_DAY);
        return lane.getHead() == null || LinkView.isHeldBy(lane, reason.getError())
                ? accept()
                : accept(new ItemsHeld(lane.getId(), reason.getError(), reason.getMessage()));
    }

    static int recentGaps(LaneState lane, Instant now) {
        Instant since = lane.getGapsSince();
        return now.isBefore(since.plus(Duration.ofDays(1))) && !LogTime.isAhead(since, now) ? lane.getRecentGaps() : 0;
    }

    /** Items keep their positions, and of those that replace one another only the newest waits. Both sites record a loss. */
    static Decision requeue(RequeueItems command, LinkView stream) {
        LaneId lane = command.getLane();
        if (!command.getGap().equals(stream.lane(lane).getGap())) {
            return refuse(SiteProblems.OUT_OF_ORDER, "the gap has changed");
        }
        List<SpecificRecord> events = new ArrayList<>();
        LostItems lost = command.getLost();
        if (lost != null && !lane.getService().equals(SiteRulebook.NAME)) {
            events.add(new LossNoticed(false, stream.view.now(), lost));
            events.addAll(notice(command.getRun(), lost, stream));
        }
        Map<Object, WaitingItem> newest = new LinkedHashMap<>();
        Set<Long> replaced = new TreeSet<>();
        long after = lost == null ? command.getGap().getAfter() : lost.getThrough();
        for (WaitingItem waiting : command.getItems()) {
            after = waiting.getPosition().getNumber();
            WaitingItem rival = stream.replacedBy(lane, waiting.getItem());
            if (rival == null || rival.getPosition().getNumber() < after) {
                Object subject = requireNonNullElse(waiting.getItem().getReplaces(), (Object) after);
                newest.remove(subject);
                newest.put(subject, waiting);
                Optional.ofNullable(rival)
                        .ifPresent(older -> replaced.add(older.getPosition().getNumber()));
            }
        }
        if (!replaced.isEmpty()) {
            events.add(new ItemsWithdrawn(lane, List.copyOf(replaced), Withdrawal.REPLACED));
        }
        events.add(new ItemsRequeued(lane, List.copyOf(newest.values()), after));
        return new Decision(new Done(), events);
    }

    /** The other site is told that it has gone back, which it may not know. */
    static Decision close(CloseGaps command, LinkView stream) {
        List<SpecificRecord> events = new ArrayList<>();
        for (GapEnd end : command.getGaps()) {
            if (end.getGap().equals(stream.lane(end.getLane()).getGap())) {
                events.add(new GapClosed(end.getLane()));
            }
        }
        if (!events.isEmpty()) {
            events.addAll(notice(command.getRun(), null, stream));
        }
        return new Decision(new Done(), events);
    }

    static Decision note(NoteRollback command, LinkView stream) {
        RollbackNotice notice = command.getNotice();
        RollbackNoticed known = stream.link.getRollbackHere();
        Epoch found = stream.epoch(notice.getEpoch());
        Epoch knownIn = known == null ? null : stream.epoch(known.getEpoch());
        Decision noted = found == null || (knownIn != null && knownIn.getOrdinal() >= found.getOrdinal())
                ? accept()
                : accept(new RollbackNoticed(true, notice.getEpoch(), stream.view.now(), null));
        return notice.getLost() == null
                        || stream.link.getLosses().stream()
                                .anyMatch(
                                        loss -> loss.getHere() && loss.getLost().equals(notice.getLost()))
                ? noted
                : noted.and(new LossNoticed(true, stream.view.now(), notice.getLost()));
    }

    /** Returns the events that queue a notice for the other site. */
    private static List<SpecificRecord> notice(long run, @Nullable LostItems lost, LinkView stream) {
        ItemAppender appender = new ItemAppender(stream, NOTICES, run);
        appender.add(Item.newBuilder()
                .setBody(new RollbackNotice(stream.theirEpoch(), lost))
                .setWeight(NOTICE_WEIGHT)
                .setReplaces(lost == null ? "rollback" : null)
                .build());
        return appender.events();
    }
}
