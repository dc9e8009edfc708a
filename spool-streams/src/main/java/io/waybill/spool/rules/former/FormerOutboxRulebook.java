package io.waybill.spool.rules.former;

import io.waybill.avro.spool.CloseFormerOutbox;
import io.waybill.avro.spool.CopiesQueued;
import io.waybill.avro.spool.CountTraffic;
import io.waybill.avro.spool.ExportNumbered;
import io.waybill.avro.spool.FormerOutboxClosed;
import io.waybill.avro.spool.FormerOutboxes;
import io.waybill.avro.spool.FormerPage;
import io.waybill.avro.spool.ForwardMessage;
import io.waybill.avro.spool.ImportNoted;
import io.waybill.avro.spool.LinkLedger;
import io.waybill.avro.spool.LinkSet;
import io.waybill.avro.spool.ListFormerOutboxes;
import io.waybill.avro.spool.ListMarks;
import io.waybill.avro.spool.ListOutboxes;
import io.waybill.avro.spool.MarkMoved;
import io.waybill.avro.spool.MarkPage;
import io.waybill.avro.spool.MessageQueued;
import io.waybill.avro.spool.MessagesDelivered;
import io.waybill.avro.spool.MessagesHeld;
import io.waybill.avro.spool.NoteImport;
import io.waybill.avro.spool.NumberExport;
import io.waybill.avro.spool.OutboxList;
import io.waybill.avro.spool.OutboxPage;
import io.waybill.avro.spool.OutboxReport;
import io.waybill.avro.spool.QueueCopies;
import io.waybill.avro.spool.ReadFormerOutbox;
import io.waybill.avro.spool.ReadOutbox;
import io.waybill.avro.spool.RecallAnswer;
import io.waybill.avro.spool.Receipt;
import io.waybill.avro.spool.ReceiveMessages;
import io.waybill.avro.spool.RecordReceipt;
import io.waybill.avro.spool.RoutePage;
import io.waybill.avro.spool.SetLink;
import io.waybill.avro.spool.ShowLedger;
import io.waybill.avro.spool.ShowOutbox;
import io.waybill.avro.spool.TrafficCounted;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.Rulebook;
import io.waybill.spool.rules.state.SpoolProblems;
import io.waybill.spool.rules.state.SpoolTables;
import io.waybill.spool.rules.state.SpoolView;
import java.util.Set;
import java.util.stream.Stream;

/**
 * Registers what formats 1 and 2 had of outboxes and links. Their events stay in a site's history, and their commands may still be
 * undecided in the log of a node that was killed before its upgrade.
 */
public final class FormerOutboxRulebook {
    /** The key of these events is a site and not a spool, and they may be about any spool's messages. */
    private static final Set<Class<?>> SITE_EVENTS = Set.of(
            MessageQueued.class,
            MessagesDelivered.class,
            MessagesHeld.class,
            LinkSet.class,
            TrafficCounted.class,
            ExportNumbered.class,
            ImportNoted.class,
            CopiesQueued.class,
            FormerOutboxClosed.class);

    private FormerOutboxRulebook() {}

    public static boolean isAboutSite(Event event) {
        return SITE_EVENTS.contains(event.payload().getClass());
    }

    /** Callers still send the two commands, which admission now hands to the site service. */
    public static Rulebook.Builder addTo(Rulebook.Builder rules) {
        Stream.of(
                        SpoolTables.MARKS,
                        SpoolTables.OUTBOXES,
                        SpoolTables.LANES,
                        SpoolTables.LANES_BY_AGE,
                        SpoolTables.OUTBOX_BLOCKS,
                        SpoolTables.HOLDS,
                        SpoolTables.LEDGERS,
                        SpoolTables.ROUTE_MARKS)
                .forEach(rules::table);
        // Stored rows have a schema that names these queries and results, and it must stay readable.
        Stream.of(
                        ShowOutbox.class,
                        OutboxReport.class,
                        ListOutboxes.class,
                        OutboxList.class,
                        ReadOutbox.class,
                        OutboxPage.class,
                        ShowLedger.class,
                        ListMarks.class,
                        MarkPage.class,
                        RoutePage.class)
                .forEach(rules::value);
        return rules.command(ForwardMessage.class, Right.WRITE, FormerOutboxRules::forward)
                .command(SetLink.class, Right.ADMIN, FormerLedgers::set)
                .report(CountTraffic.class, FormerLedgers::count)
                .report(NumberExport.class, FormerLedgers::numberExport)
                .report(NoteImport.class, FormerLedgers::noteImport)
                .report(QueueCopies.class, FormerOutboxRules::queueCopies)
                .report(
                        ReceiveMessages.class,
                        (command, context) -> FormerOutboxRules.receive(command, new SpoolView(context)))
                .report(
                        RecordReceipt.class,
                        (command, context) -> FormerOutboxRules.recordReceipt(command, new FormerOutboxView(context)))
                .report(
                        CloseFormerOutbox.class,
                        (close, context) -> FormerOutboxRules.close(new FormerOutboxView(context)))
                .report(
                        RecallAnswer.class,
                        (recall, context) -> Decision.refuse(SpoolProblems.LOOK_AGAIN, "the request id is new"))
                .brief(RecallAnswer.class)
                .onFullDisk(RecordReceipt.class, CloseFormerOutbox.class, RecallAnswer.class)
                .answer(Receipt.class)
                .answer(LinkLedger.class)
                .event(
                        MarkMoved.class,
                        (event, state) -> state.put(
                                FormerOutboxRules.markKey(state, event.getSite(), event.getIncarnation()), event))
                .event(
                        CopiesQueued.class,
                        (event, state) -> state.put(
                                FormerOutboxRules.routeKey(state, event.getSpool(), event.getSource()), event))
                .event(MessageQueued.class, FormerOutboxChanges::messageQueued)
                .event(MessagesDelivered.class, FormerOutboxChanges::messagesDelivered)
                .event(MessagesHeld.class, FormerOutboxChanges::messagesHeld)
                .event(FormerOutboxClosed.class, (event, state) -> FormerOutboxChanges.closed(state))
                .event(LinkSet.class, FormerLedgers::linkSet)
                .event(TrafficCounted.class, FormerLedgers::trafficCounted)
                .event(ExportNumbered.class, FormerLedgers::exportNumbered)
                .event(ImportNoted.class, FormerLedgers::importNoted)
                .query(ListFormerOutboxes.class, FormerOutboxes.class, (list, view) -> FormerOutboxView.list(view))
                .query(
                        ReadFormerOutbox.class,
                        FormerPage.class,
                        (read, view) -> new FormerOutboxView(view).firstPage());
    }
}
