package io.waybill.spool;

import static io.waybill.spool.SpoolChanges.by;

import io.waybill.avro.spool.Advise;
import io.waybill.avro.spool.Cancel;
import io.waybill.avro.spool.CheckpointPointerMoved;
import io.waybill.avro.spool.CheckpointWritten;
import io.waybill.avro.spool.DeliveryPage;
import io.waybill.avro.spool.Discard;
import io.waybill.avro.spool.ForwardMessage;
import io.waybill.avro.spool.Inquire;
import io.waybill.avro.spool.LimitsAdvised;
import io.waybill.avro.spool.ListOutboxes;
import io.waybill.avro.spool.ListSpools;
import io.waybill.avro.spool.MarkMoved;
import io.waybill.avro.spool.MessageCancelled;
import io.waybill.avro.spool.MessageQueued;
import io.waybill.avro.spool.MessageSpooled;
import io.waybill.avro.spool.MessageStatus;
import io.waybill.avro.spool.MessagesDelivered;
import io.waybill.avro.spool.MessagesDiscarded;
import io.waybill.avro.spool.MessagesHeld;
import io.waybill.avro.spool.OutboxList;
import io.waybill.avro.spool.OutboxPage;
import io.waybill.avro.spool.OutboxReport;
import io.waybill.avro.spool.PlayThroughSwitched;
import io.waybill.avro.spool.ReadOutbox;
import io.waybill.avro.spool.ReadSpool;
import io.waybill.avro.spool.Receipt;
import io.waybill.avro.spool.ReceiveMessages;
import io.waybill.avro.spool.RecordReceipt;
import io.waybill.avro.spool.ReplayPointerAdvanced;
import io.waybill.avro.spool.SearchPage;
import io.waybill.avro.spool.SearchSpool;
import io.waybill.avro.spool.SetCheckpointPointer;
import io.waybill.avro.spool.SetPlayThrough;
import io.waybill.avro.spool.SetReplayPointer;
import io.waybill.avro.spool.ShowOutbox;
import io.waybill.avro.spool.ShowSpool;
import io.waybill.avro.spool.SpaceFreed;
import io.waybill.avro.spool.SpoolInfo;
import io.waybill.avro.spool.SpoolList;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.avro.spool.Spooled;
import io.waybill.avro.spool.Sweep;
import io.waybill.avro.spool.WriteCheckpoint;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Rulebook;
import java.util.function.BiFunction;
import org.apache.avro.specific.SpecificRecord;

/** Which function takes which record. */
public final class SpoolRulebook {
    public static final Rulebook RULES = Rulebook.of("spool", 1)
            .command(SpoolMessage.class, rule(SpoolRules::spool))
            .command(WriteCheckpoint.class, rule(SpoolRules::writeCheckpoint))
            .command(Discard.class, rule(SpoolRules::discard))
            .command(SetReplayPointer.class, rule(SpoolRules::setReplayPointer))
            .command(SetCheckpointPointer.class, rule(SpoolRules::setCheckpointPointer))
            .command(SetPlayThrough.class, rule(SpoolRules::setPlayThrough))
            .command(Cancel.class, rule(SpoolRules::cancel))
            .command(Advise.class, rule(SpoolRules::advise))
            .command(ForwardMessage.class, (command, context) -> LongHaulRules.forward(command, new Outbox(context)))
            .report(Sweep.class, rule((sweep, spool) -> SpoolRules.sweep(spool)))
            .report(ReceiveMessages.class, rule(LongHaulRules::receive))
            .report(
                    RecordReceipt.class,
                    (command, context) -> LongHaulRules.recordReceipt(command, new Outbox(context)))
            .answer(Spooled.class)
            .answer(Receipt.class)
            .event(MessageSpooled.class, by(SpoolChanges::messageSpooled))
            .event(CheckpointWritten.class, by(SpoolChanges::checkpointWritten))
            .event(MessagesDiscarded.class, by(SpoolChanges::messagesDiscarded))
            .event(SpaceFreed.class, by(SpoolChanges::spaceFreed))
            .event(ReplayPointerAdvanced.class, by(SpoolChanges::replayPointerAdvanced))
            .event(CheckpointPointerMoved.class, by(SpoolChanges::checkpointPointerMoved))
            .event(PlayThroughSwitched.class, by(SpoolChanges::playThroughSwitched))
            .event(MessageCancelled.class, by(SpoolChanges::messageCancelled))
            .event(LimitsAdvised.class, by(SpoolChanges::limitsAdvised))
            .event(MarkMoved.class, SpoolChanges::markMoved)
            .event(MessageQueued.class, OutboxChanges::messageQueued)
            .event(MessagesDelivered.class, OutboxChanges::messagesDelivered)
            .event(MessagesHeld.class, OutboxChanges::messagesHeld)
            .table(Spool.HEADS)
            .table(Spool.BLOCKS)
            .table(Spool.CANCELLATIONS)
            .table(Spool.MARKS)
            .table(Outbox.HEADS)
            .table(Outbox.LANES)
            .table(Outbox.LANES_BY_AGE)
            .table(Outbox.BLOCKS)
            .table(Outbox.HOLDS)
            .query(ShowSpool.class, SpoolInfo.class, query((show, spool) -> SpoolQueries.show(spool)))
            .query(ListSpools.class, SpoolList.class, SpoolQueries::list)
            .query(Inquire.class, MessageStatus.class, query(SpoolQueries::inquire))
            .query(ReadSpool.class, DeliveryPage.class, query(PageReader::read))
            .query(SearchSpool.class, SearchPage.class, query(Search::page))
            .query(ShowOutbox.class, OutboxReport.class, (show, view) -> new Outbox(view).report())
            .query(ListOutboxes.class, OutboxList.class, (list, view) -> Outbox.list(view))
            .query(ReadOutbox.class, OutboxPage.class, OutboxReader::read)
            .describedBy(new ShowSpool());

    private SpoolRulebook() {}

    private static <C> Rulebook.Rule<C> rule(BiFunction<C, Spool, Decision> rule) {
        return (command, context) -> rule.apply(command, new Spool(context));
    }

    private static <Q> Rulebook.Query<Q> query(BiFunction<Q, Spool, SpecificRecord> query) {
        return (asked, view) -> query.apply(asked, new Spool(view));
    }
}
