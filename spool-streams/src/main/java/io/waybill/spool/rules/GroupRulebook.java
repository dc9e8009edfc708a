package io.waybill.spool.rules;

import static io.waybill.avro.token.Right.WRITE;
import static io.waybill.eventlog.Decision.accept;
import static io.waybill.spool.rules.GroupChanges.by;
import static io.waybill.spool.rules.SpoolRulebook.query;
import static io.waybill.spool.rules.SpoolRulebook.rule;

import io.waybill.avro.spool.Acknowledge;
import io.waybill.avro.spool.AdvanceRoute;
import io.waybill.avro.spool.Bury;
import io.waybill.avro.spool.CopyRoute;
import io.waybill.avro.spool.DeadDropped;
import io.waybill.avro.spool.DeadPage;
import io.waybill.avro.spool.DeadRedriven;
import io.waybill.avro.spool.DelaysEnded;
import io.waybill.avro.spool.DropDead;
import io.waybill.avro.spool.Extend;
import io.waybill.avro.spool.Extended;
import io.waybill.avro.spool.GiveBack;
import io.waybill.avro.spool.GroupConfigured;
import io.waybill.avro.spool.GroupCreated;
import io.waybill.avro.spool.GroupInfo;
import io.waybill.avro.spool.GroupList;
import io.waybill.avro.spool.GroupRemoved;
import io.waybill.avro.spool.GroupRewound;
import io.waybill.avro.spool.GroupSurveyed;
import io.waybill.avro.spool.GroupTended;
import io.waybill.avro.spool.Handled;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Jobs;
import io.waybill.avro.spool.Leased;
import io.waybill.avro.spool.LeasesExtended;
import io.waybill.avro.spool.ListDead;
import io.waybill.avro.spool.ListGroups;
import io.waybill.avro.spool.LookAhead;
import io.waybill.avro.spool.MessagesAcknowledged;
import io.waybill.avro.spool.MessagesDeferred;
import io.waybill.avro.spool.MessagesDied;
import io.waybill.avro.spool.MessagesGivenBack;
import io.waybill.avro.spool.MessagesLeased;
import io.waybill.avro.spool.MessagesLost;
import io.waybill.avro.spool.MessagesPassed;
import io.waybill.avro.spool.Prospect;
import io.waybill.avro.spool.ReadJob;
import io.waybill.avro.spool.ReadLease;
import io.waybill.avro.spool.ReadRoute;
import io.waybill.avro.spool.Redrive;
import io.waybill.avro.spool.RemoveGroup;
import io.waybill.avro.spool.RemoveRoute;
import io.waybill.avro.spool.Retry;
import io.waybill.avro.spool.RouteAdvanced;
import io.waybill.avro.spool.RouteCopies;
import io.waybill.avro.spool.SetGroup;
import io.waybill.avro.spool.SetRoute;
import io.waybill.avro.spool.ShowGroup;
import io.waybill.avro.spool.SurveyGroups;
import io.waybill.avro.spool.Take;
import io.waybill.avro.spool.TendGroup;
import io.waybill.avro.spool.TryFailed;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.View;
import io.waybill.spool.rules.groups.GroupQueries;
import io.waybill.spool.rules.groups.GroupRules;
import io.waybill.spool.rules.groups.GroupTimerRules;
import io.waybill.spool.rules.groups.RouteRules;
import io.waybill.spool.rules.groups.SettleRules;
import io.waybill.spool.rules.groups.TakeRules;
import io.waybill.spool.rules.state.GroupView;
import io.waybill.spool.rules.state.SpoolProblems;
import io.waybill.spool.rules.state.SpoolTables;
import io.waybill.spool.rules.state.SpoolView;
import java.util.function.BiFunction;
import org.apache.avro.specific.SpecificRecord;
import org.apache.avro.specific.SpecificRecordBase;

/** Registers the commands, events, tables and queries of groups and routes in the spool service's rulebook. */
public final class GroupRulebook {
    private GroupRulebook() {}

    public static Rulebook.Builder addTo(Rulebook.Builder rules) {
        SpoolTables.RUN_TABLES.forEach(rules::table);
        return rules.command(SetGroup.class, WRITE, rule(GroupRules::set))
                .command(RemoveGroup.class, WRITE, with((remove, group) -> accept(new GroupRemoved(group.name()))))
                .command(Take.class, WRITE, rule(TakeRules::take))
                .command(Acknowledge.class, WRITE, with(SettleRules::acknowledge))
                .command(Retry.class, WRITE, with(SettleRules::retry))
                .command(Bury.class, WRITE, with(SettleRules::bury))
                .command(Extend.class, WRITE, with(SettleRules::extend))
                .command(GiveBack.class, WRITE, with(SettleRules::giveBack))
                .command(Redrive.class, WRITE, with(GroupRules::redrive))
                .command(DropDead.class, WRITE, with(GroupRules::dropDead))
                .command(SetRoute.class, WRITE, rule(GroupRules::setRoute))
                .command(RemoveRoute.class, WRITE, rule(GroupRules::removeRoute))
                .report(TendGroup.class, with((tend, group) -> GroupTimerRules.tend(group)))
                .report(AdvanceRoute.class, with(RouteRules::advance))
                .onFullDisk(Take.class, Acknowledge.class, Retry.class, Extend.class, GiveBack.class, TendGroup.class)
                .onFullDisk(Bury.class, Redrive.class, DropDead.class, SetGroup.class, RemoveGroup.class)
                .onFullDisk(SetRoute.class, RemoveRoute.class, AdvanceRoute.class)
                .temporary(SpoolProblems.NOTHING_WAITS, SpoolProblems.LOOK_AGAIN)
                .answer(Leased.class)
                .answer(Extended.class)
                .answer(Handled.class)
                .value(CopyRoute.class)
                .event(GroupCreated.class, GroupLifecycleChanges::groupCreated)
                .event(GroupConfigured.class, GroupLifecycleChanges::groupConfigured)
                .event(GroupRewound.class, GroupLifecycleChanges::groupRewound)
                .event(GroupRemoved.class, GroupLifecycleChanges::groupRemoved)
                .event(GroupSurveyed.class, by(GroupChanges::groupSurveyed))
                .event(GroupTended.class, by((changes, event) -> changes.groupTended()))
                .event(MessagesLeased.class, by(GroupChanges::messagesLeased))
                .event(MessagesPassed.class, by(GroupChanges::messagesPassed))
                .event(MessagesAcknowledged.class, by(GroupChanges::messagesAcknowledged))
                .event(TryFailed.class, by(GroupChanges::tryFailed))
                .event(MessagesDied.class, by(GroupChanges::messagesDied))
                .event(MessagesGivenBack.class, by(GroupChanges::messagesGivenBack))
                .event(LeasesExtended.class, by(GroupChanges::leasesExtended))
                .event(DelaysEnded.class, by(GroupChanges::delaysEnded))
                .event(MessagesLost.class, by(GroupChanges::messagesLost))
                .event(MessagesDeferred.class, by(GroupChanges::messagesDeferred))
                .event(DeadRedriven.class, by(GroupChanges::deadRedriven))
                .event(DeadDropped.class, by(GroupChanges::deadDropped))
                .event(RouteAdvanced.class, by(GroupChanges::routeAdvanced))
                .table(SpoolTables.GROUPS)
                .table(SpoolTables.AUDIENCES)
                .table(SpoolTables.DEAD)
                .query(ListGroups.class, GroupList.class, query(GroupQueries::list))
                .query(SurveyGroups.class, GroupList.class, GroupQueries::survey)
                .query(ShowGroup.class, GroupInfo.class, read((show, group) -> GroupQueries.describe(group)))
                .query(LookAhead.class, Prospect.class, read((look, group) -> TakeRules.prospect(group)))
                .query(ReadLease.class, Jobs.class, read(GroupQueries::lease))
                .query(ListDead.class, DeadPage.class, read(GroupQueries::dead))
                .query(ReadJob.class, Held.class, read(GroupQueries::message))
                .query(ReadRoute.class, RouteCopies.class, read((read, route) -> RouteRules.read(route)));
    }

    /** Adapts a rule for a command whose field {@code group} must name an existing group. */
    private static <C extends SpecificRecordBase> Rulebook.Rule<C> with(BiFunction<C, GroupView, Decision> rule) {
        return (command, context) -> decide(command, context, rule);
    }

    private static <Q extends SpecificRecordBase> Rulebook.Query<Q> read(
            BiFunction<Q, GroupView, SpecificRecord> query) {
        return (asked, view) -> decide(asked, view, (same, group) -> accept().answering(query.apply(asked, group)))
                .answer();
    }

    private static <C extends SpecificRecordBase> Decision decide(
            C command, View view, BiFunction<C, GroupView, Decision> rule) {
        SpoolView spool = new SpoolView(view);
        String name = (String) command.get("group");
        GroupView group = GroupView.find(spool, name);
        return group == null ? SpoolProblems.noSuchGroup(spool, name) : rule.apply(command, group);
    }
}
