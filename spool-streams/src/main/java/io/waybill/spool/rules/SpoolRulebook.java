package io.waybill.spool.rules;

import static io.waybill.avro.token.Right.ADMIN;
import static io.waybill.avro.token.Right.WRITE;
import static io.waybill.spool.rules.SpoolChanges.by;

import io.waybill.avro.spool.Advise;
import io.waybill.avro.spool.Cancel;
import io.waybill.avro.spool.CheckpointPointerMoved;
import io.waybill.avro.spool.CheckpointWritten;
import io.waybill.avro.spool.ClearSettled;
import io.waybill.avro.spool.ClearingAdvanced;
import io.waybill.avro.spool.DeliveryPage;
import io.waybill.avro.spool.Discard;
import io.waybill.avro.spool.ExpiredMessageDone;
import io.waybill.avro.spool.ExpiredMessagesPassed;
import io.waybill.avro.spool.ExpiryPlanned;
import io.waybill.avro.spool.ForwardMessage;
import io.waybill.avro.spool.Inquire;
import io.waybill.avro.spool.LimitsAdvised;
import io.waybill.avro.spool.ListSpools;
import io.waybill.avro.spool.MessageCancelled;
import io.waybill.avro.spool.MessageSpooled;
import io.waybill.avro.spool.MessageStatus;
import io.waybill.avro.spool.MessagesCleared;
import io.waybill.avro.spool.MessagesDiscarded;
import io.waybill.avro.spool.MessagesDropped;
import io.waybill.avro.spool.MessagesExpired;
import io.waybill.avro.spool.PlayThroughSwitched;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.ReadSpool;
import io.waybill.avro.spool.RemoveExpired;
import io.waybill.avro.spool.RemoveSpool;
import io.waybill.avro.spool.ReplayPointerAdvanced;
import io.waybill.avro.spool.RetentionAdvised;
import io.waybill.avro.spool.SearchPage;
import io.waybill.avro.spool.SearchSpool;
import io.waybill.avro.spool.SetCheckpointPointer;
import io.waybill.avro.spool.SetLink;
import io.waybill.avro.spool.SetPlayThrough;
import io.waybill.avro.spool.SetReplayPointer;
import io.waybill.avro.spool.SettledMessagesDropped;
import io.waybill.avro.spool.SettledTrimPlanned;
import io.waybill.avro.spool.ShowSpool;
import io.waybill.avro.spool.SpaceFreed;
import io.waybill.avro.spool.SpoolArrivals;
import io.waybill.avro.spool.SpoolInfo;
import io.waybill.avro.spool.SpoolList;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.avro.spool.SpoolRemoved;
import io.waybill.avro.spool.Spooled;
import io.waybill.avro.spool.Sweep;
import io.waybill.avro.spool.Trim;
import io.waybill.avro.spool.TrimPlanned;
import io.waybill.avro.spool.TrimSettled;
import io.waybill.avro.spool.TrimWindowClosed;
import io.waybill.avro.spool.TrimWindowOpened;
import io.waybill.avro.spool.TrimWindowReviewed;
import io.waybill.avro.spool.WriteCheckpoint;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.IncrementalDeletion;
import io.waybill.eventlog.Rulebook;
import io.waybill.spool.rules.former.FormerOutboxRulebook;
import io.waybill.spool.rules.messages.ExpiryRules;
import io.waybill.spool.rules.messages.RetentionRules;
import io.waybill.spool.rules.messages.SettledTrimChanges;
import io.waybill.spool.rules.messages.SettledTrimRules;
import io.waybill.spool.rules.messages.SpoolRules;
import io.waybill.spool.rules.state.SpoolProblems;
import io.waybill.spool.rules.state.SpoolTables;
import io.waybill.spool.rules.state.SpoolView;
import java.util.function.BiFunction;
import org.apache.avro.specific.SpecificRecord;

/** Registers the spool service's commands with their rights and rules, its events with their changes, its tables and queries. */
public final class SpoolRulebook {
    public static final Rulebook RULES = SessionRulebook.addTo(GroupRulebook.addTo(FormerOutboxRulebook.addTo(
                    SpoolTables.ARRIVALS.declareIn(IncrementalDeletion.declareIn(Rulebook.of("spool"))))))
            .command(SpoolMessage.class, WRITE, rule(SpoolRules::spool))
            .command(WriteCheckpoint.class, WRITE, rule(SpoolRules::writeCheckpoint))
            .command(Discard.class, WRITE, rule(SpoolRules::discard))
            .command(SetReplayPointer.class, WRITE, rule(SpoolRules::setReplayPointer))
            .command(SetCheckpointPointer.class, WRITE, rule(SpoolRules::setCheckpointPointer))
            .command(SetPlayThrough.class, WRITE, rule(SpoolRules::setPlayThrough))
            .command(Cancel.class, WRITE, rule(SpoolRules::cancel))
            .command(Advise.class, ADMIN, rule(RetentionRules::advise))
            .command(RemoveSpool.class, ADMIN, rule(RetentionRules::remove))
            .needing(ForwardMessage.class, (forward, need) -> need.on(forward.getSpool()))
            .needing(SetLink.class, (set, need) -> need.on(""))
            .report(Sweep.class, rule((sweep, spool) -> SpoolRules.sweep(spool)))
            .report(RemoveExpired.class, rule((remove, spool) -> ExpiryRules.removeExpired(spool)))
            .report(Trim.class, rule((trim, spool) -> RetentionRules.trim(spool)))
            .report(TrimSettled.class, rule((trim, spool) -> SettledTrimRules.trim(spool)))
            .report(ClearSettled.class, rule((clear, spool) -> RetentionRules.clearSettled(spool)))
            .report(SpoolArrivals.class, rule(ArrivalRules::spool))
            .brief(SpoolMessage.class)
            .brief(SpoolArrivals.class)
            .brief(SetReplayPointer.class)
            .onFullDisk(SetReplayPointer.class, Discard.class, Sweep.class, RemoveExpired.class)
            .onFullDisk(RemoveSpool.class, Trim.class, TrimSettled.class, ClearSettled.class, Cancel.class)
            .onFullDisk(Advise.class, SetCheckpointPointer.class, SetPlayThrough.class)
            .onFullDiskIf(
                    SpoolArrivals.class, arrivals -> arrivals.getMessages().isEmpty())
            .fromReserveIf(
                    SpoolArrivals.class,
                    arrivals -> arrivals.getBatch().getLane().getPriority() == Priority.URGENT)
            .temporary(SpoolProblems.SPOOL_FULL, SpoolProblems.TOO_MANY_DISCARDS)
            .answer(Spooled.class)
            .event(MessageSpooled.class, by(SpoolChanges::messageSpooled))
            .event(CheckpointWritten.class, by(SpoolChanges::checkpointWritten))
            .event(MessagesDiscarded.class, by(SpoolChanges::messagesDiscarded))
            .event(SpaceFreed.class, by(SpoolChanges::spaceFreed))
            .event(ReplayPointerAdvanced.class, by(SpoolChanges::replayPointerAdvanced))
            .event(CheckpointPointerMoved.class, by(SpoolChanges::checkpointPointerMoved))
            .event(PlayThroughSwitched.class, by(SpoolChanges::playThroughSwitched))
            .event(MessageCancelled.class, by(SpoolChanges::messageCancelled))
            .event(LimitsAdvised.class, by(SpoolChanges::limitsAdvised))
            .event(ExpiryPlanned.class, ExpiryChanges.by(ExpiryChanges::expiryPlanned))
            .event(MessagesExpired.class, by(SpoolChanges::messagesExpired))
            .event(ExpiredMessagesPassed.class, ExpiryChanges.by(ExpiryChanges::expiredMessagesPassed))
            .event(ExpiredMessageDone.class, ExpiryChanges.by(ExpiryChanges::expiredMessageDone))
            .event(RetentionAdvised.class, RetentionChanges.by(RetentionChanges::retentionAdvised))
            .event(TrimPlanned.class, RetentionChanges.by(RetentionChanges::trimPlanned))
            .event(ClearingAdvanced.class, RetentionChanges.by(RetentionChanges::clearingAdvanced))
            .event(MessagesDropped.class, by(SpoolChanges::messagesDropped))
            .event(SettledTrimPlanned.class, RetentionChanges.by(SettledTrimChanges::planned))
            .event(TrimWindowOpened.class, RetentionChanges.by(SettledTrimChanges::windowOpened))
            .event(TrimWindowReviewed.class, RetentionChanges.by(SettledTrimChanges::windowReviewed))
            .event(TrimWindowClosed.class, RetentionChanges.by(SettledTrimChanges::windowClosed))
            .event(SettledMessagesDropped.class, by(SpoolChanges::settledMessagesDropped))
            .event(MessagesCleared.class, by(SpoolChanges::messagesCleared))
            .event(SpoolRemoved.class, (event, state) -> RetentionChanges.spoolRemoved(state))
            .table(SpoolTables.HEADS)
            .table(SpoolTables.BLOCKS)
            .table(SpoolTables.CANCELLATIONS)
            .table(SpoolTables.EXPIRIES)
            .table(SpoolTables.LAPSES)
            .table(SpoolTables.DONE_LATE)
            .table(SpoolTables.VACANCIES)
            .table(SpoolTables.TRIM_WINDOWS)
            .table(SpoolTables.CANCELLED)
            .query(ShowSpool.class, SpoolInfo.class, query(SpoolQueries::show))
            .query(ListSpools.class, SpoolList.class, SpoolQueries::list)
            .query(Inquire.class, MessageStatus.class, query(SpoolQueries::inquire))
            .query(ReadSpool.class, DeliveryPage.class, query(ReplayPageReader::read))
            .query(SearchSpool.class, SearchPage.class, query(SpoolSearch::page))
            .eventsAbout(event -> FormerOutboxRulebook.isAboutSite(event) ? "" : event.key())
            .describedBy(new ShowSpool(true));

    private SpoolRulebook() {}

    public static <C> Rulebook.Rule<C> rule(BiFunction<C, SpoolView, Decision> rule) {
        return (command, context) -> rule.apply(command, new SpoolView(context));
    }

    public static <Q> Rulebook.Query<Q> query(BiFunction<Q, SpoolView, SpecificRecord> query) {
        return (asked, view) -> query.apply(asked, new SpoolView(view));
    }
}
