package io.waybill.eventlog.sites.rules;

import static io.waybill.eventlog.Decision.accept;

import io.waybill.avro.site.AdoptTraffic;
import io.waybill.avro.site.CloseGaps;
import io.waybill.avro.site.EpochBegun;
import io.waybill.avro.site.ExpireItems;
import io.waybill.avro.site.FillGaps;
import io.waybill.avro.site.GapClosed;
import io.waybill.avro.site.GapFound;
import io.waybill.avro.site.IntroduceSelf;
import io.waybill.avro.site.Introduction;
import io.waybill.avro.site.ItemExpiryPlanned;
import io.waybill.avro.site.ItemPage;
import io.waybill.avro.site.ItemQueued;
import io.waybill.avro.site.ItemsDelivered;
import io.waybill.avro.site.ItemsHeld;
import io.waybill.avro.site.ItemsRequeued;
import io.waybill.avro.site.ItemsSettled;
import io.waybill.avro.site.ItemsWithdrawn;
import io.waybill.avro.site.LanePage;
import io.waybill.avro.site.LaneReceipt;
import io.waybill.avro.site.LinkLimited;
import io.waybill.avro.site.LinkState;
import io.waybill.avro.site.LinkSummaries;
import io.waybill.avro.site.LinkSummary;
import io.waybill.avro.site.LinkTraffic;
import io.waybill.avro.site.ListLanes;
import io.waybill.avro.site.ListLinks;
import io.waybill.avro.site.LossNoticed;
import io.waybill.avro.site.MeetSite;
import io.waybill.avro.site.Meeting;
import io.waybill.avro.site.NoteArrival;
import io.waybill.avro.site.NoteRollback;
import io.waybill.avro.site.QueueItems;
import io.waybill.avro.site.ReadItems;
import io.waybill.avro.site.ReadLane;
import io.waybill.avro.site.RecordLaneReceipt;
import io.waybill.avro.site.RecordTraffic;
import io.waybill.avro.site.RequeueItems;
import io.waybill.avro.site.RollbackNoticed;
import io.waybill.avro.site.ShowArrival;
import io.waybill.avro.site.ShowLink;
import io.waybill.avro.site.SiteMet;
import io.waybill.avro.site.SourceAdvanced;
import io.waybill.avro.site.StreamPosition;
import io.waybill.avro.site.TrafficAdopted;
import io.waybill.avro.site.TrafficRecorded;
import io.waybill.avro.site.WithdrawItems;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.SetLink;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.sites.rules.roster.RosterRulebook;
import java.util.function.BiFunction;

/** Registers the site service's commands with their rights and rules, its events with their changes, its tables and queries. */
public final class SiteRulebook {
    public static final String NAME = "site";

    public static final Rulebook RULES = rules();

    private SiteRulebook() {}

    /** Returns the state of a link about which nothing has been logged. */
    public static LinkState unusedLink(String site) {
        return LinkState.newBuilder()
                .setSite(site)
                .setTraffic(LinkTraffic.newBuilder().build())
                .build();
    }

    private static Rulebook rules() {
        Rulebook.Builder rules = RosterRulebook.declareIn(SiteTables.MARKS.declareIn(Rulebook.of(NAME)));
        SiteTables.ALL.forEach(rules::table);
        return queries(events(commands(rules)))
                .describedBy(name -> RosterRulebook.subject(name)
                        .orElseGet(() -> new Rulebook.Subject(name, event -> true, new ShowLink())));
    }

    private static Rulebook.Builder commands(Rulebook.Builder rules) {
        return rules.command(SetLink.class, Right.ADMIN, rule(TrafficRules::limit))
                .report(QueueItems.class, rule(QueueRules::queue))
                .report(ExpireItems.class, rule((timer, stream) -> QueueRules.expire(stream)))
                .report(WithdrawItems.class, rule(QueueRules::withdraw))
                .report(RecordLaneReceipt.class, rule(ReceiptRules::record))
                .report(IntroduceSelf.class, rule(MeetingRules::introduce))
                .report(MeetSite.class, rule(MeetingRules::meet))
                .report(RequeueItems.class, rule(GapRules::requeue))
                .report(CloseGaps.class, rule(GapRules::close))
                .report(NoteRollback.class, rule(GapRules::note))
                .report(
                        NoteArrival.class,
                        (note, context) -> SiteTables.MARKS.take(note.getBatch(), context, place -> accept()))
                .report(RecordTraffic.class, rule(TrafficRules::record))
                .report(AdoptTraffic.class, rule(TrafficRules::adopt))
                .brief(QueueItems.class)
                .onFullDisk(WithdrawItems.class)
                .onFullDisk(
                        SetLink.class, ExpireItems.class, RecordLaneReceipt.class, IntroduceSelf.class, MeetSite.class)
                .onFullDisk(
                        CloseGaps.class, NoteRollback.class, NoteArrival.class, RecordTraffic.class, AdoptTraffic.class)
                .fromReserveIf(QueueItems.class, queue -> queue.getLane().getPriority() == Priority.URGENT)
                .fromReserveIf(RequeueItems.class, requeue -> requeue.getLane().getPriority() == Priority.URGENT)
                .answer(StreamPosition.class)
                .answer(Introduction.class)
                .answer(Meeting.class)
                .answer(ItemsSettled.class)
                .value(FillGaps.class);
    }

    private static Rulebook.Builder events(Rulebook.Builder rules) {
        return rules.event(ItemQueued.class, LaneChanges.of(ItemQueued::getLane, LaneChanges::itemQueued))
                .event(ItemsWithdrawn.class, LaneChanges.of(ItemsWithdrawn::getLane, LaneChanges::itemsWithdrawn))
                .event(ItemsDelivered.class, LaneChanges.of(ItemsDelivered::getLane, LaneChanges::itemsDelivered))
                .event(ItemsHeld.class, LaneChanges.of(ItemsHeld::getLane, LaneChanges::itemsHeld))
                .event(GapFound.class, LaneChanges.of(GapFound::getLane, LaneChanges::gapFound))
                .event(ItemsRequeued.class, LaneChanges.of(ItemsRequeued::getLane, LaneChanges::itemsRequeued))
                .event(GapClosed.class, LaneChanges.of(GapClosed::getLane, (changes, event) -> changes.gapClosed()))
                .event(EpochBegun.class, LinkChanges.by(LinkChanges::epochBegun))
                .event(SourceAdvanced.class, LinkChanges.by(LinkChanges::sourceAdvanced))
                .event(ItemExpiryPlanned.class, LinkChanges.by(LinkChanges::itemExpiryPlanned))
                .event(SiteMet.class, LinkChanges.by(LinkChanges::siteMet))
                .event(RollbackNoticed.class, LinkChanges.by(LinkChanges::rollbackNoticed))
                .event(LossNoticed.class, LinkChanges.by(LinkChanges::lossNoticed))
                .event(LinkLimited.class, LinkChanges.by(LinkChanges::linkLimited))
                .event(TrafficRecorded.class, LinkChanges.by(LinkChanges::trafficRecorded))
                .event(TrafficAdopted.class, LinkChanges.by(LinkChanges::trafficAdopted));
    }

    private static Rulebook.Builder queries(Rulebook.Builder rules) {
        return rules.query(ShowLink.class, LinkSummary.class, (show, view) -> SiteQueries.show(new LinkView(view)))
                .query(ListLinks.class, LinkSummaries.class, SiteQueries::list)
                .query(ListLanes.class, LanePage.class, (list, view) -> SiteQueries.lanes(list, new LinkView(view)))
                .query(ReadItems.class, ItemPage.class, (read, view) -> ItemPageReader.read(read, new LinkView(view)))
                .query(ReadLane.class, ItemPage.class, (read, view) -> ItemPageReader.read(read, new LinkView(view)))
                .query(
                        ShowArrival.class,
                        LaneReceipt.class,
                        (show, view) -> SiteTables.MARKS
                                .take(show.getBatch(), view, place -> accept())
                                .answer());
    }

    private static <C> Rulebook.Rule<C> rule(BiFunction<C, LinkView, Decision> rule) {
        return (command, context) -> rule.apply(command, new LinkView(context));
    }
}
