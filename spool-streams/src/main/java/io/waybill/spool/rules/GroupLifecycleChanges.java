package io.waybill.spool.rules;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.spool.Audience;
import io.waybill.avro.spool.GroupConfigured;
import io.waybill.avro.spool.GroupCreated;
import io.waybill.avro.spool.GroupHead;
import io.waybill.avro.spool.GroupRemoved;
import io.waybill.avro.spool.GroupRewound;
import io.waybill.avro.spool.Listener;
import io.waybill.avro.spool.SpoolHead;
import io.waybill.eventlog.IncrementalDeletion;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.State;
import io.waybill.spool.rules.state.DueTimeIndex;
import io.waybill.spool.rules.state.GroupView;
import io.waybill.spool.rules.state.SpoolTables;
import io.waybill.spool.rules.state.SpoolView;
import java.util.ArrayList;
import java.util.List;

/** Applies the events that create, configure, rewind and remove a spool's groups and routes. */
final class GroupLifecycleChanges {
    private GroupLifecycleChanges() {}

    static void groupCreated(GroupCreated event, State state) {
        SpoolView spool = new SpoolView(state);
        GroupHead head = new GroupHead();
        head.setSpool(spool.name());
        head.setLife(spool.head().getLife());
        head.setName(event.getGroup());
        head.setId(event.getId());
        head.setSettings(event.getSettings());
        head.setRoute(event.getRoute());
        GroupView group = new GroupView(spool, head);
        count(group, 1);
        updateAudience(group, group.listens(), state);
        start(group, event.getId(), event.getAfter(), state);
    }

    static void groupConfigured(GroupConfigured event, State state) {
        GroupView group = named(event.getGroup(), state);
        boolean refiltered =
                !event.getSettings().getSubjects().equals(group.settings().getSubjects());
        group.head.setSettings(event.getSettings());
        group.head.setRoute(event.getRoute());
        GroupChanges changes = new GroupChanges(state, group);
        if (refiltered) {
            updateAudience(group, group.listens(), state);
            changes.recount();
            RetentionChanges.groupLeft(state, group.spool);
            state.put(group.spool.headKey(), group.spool.head());
        }
        changes.store();
    }

    static void groupRewound(GroupRewound event, State state) {
        GroupView group = named(event.getGroup(), state);
        endRun(group, List.of(), state);
        start(group, event.getRun(), event.getAfter(), state);
    }

    static void groupRemoved(GroupRemoved event, State state) {
        GroupView group = named(event.getGroup(), state);
        endRun(group, List.of(group.deadKey()), state);
        updateAudience(group, false, state);
        count(group, -1);
        state.delete(GroupView.headKey(group.spool, group.name()));
        state.put(group.spool.headKey(), group.spool.head());
    }

    private static void start(GroupView group, long run, long after, State state) {
        GroupHead head = group.head;
        head.setRun(run);
        head.setStart(after);
        head.setCursor(after);
        head.setInFlight(0);
        head.setReady(DueTimeIndex.empty());
        head.setSleeps(DueTimeIndex.empty());
        head.setAsleep(0);
        head.setBlocked(0);
        head.setDeferred(0);
        head.setAlarm(null);
        GroupChanges changes = new GroupChanges(state, group);
        changes.recount();
        changes.store();
        group.spool.head().setLastId(run);
        state.put(group.spool.headKey(), group.spool.head());
    }

    /** Drops the tasks and rows of the group's current run. Messages that only this group waited for may now be settled. */
    private static void endRun(GroupView group, List<Key<?>> more, State state) {
        GroupChanges.dropTasks(state, group.head);
        List<Key<?>> rows = new ArrayList<>(more);
        SpoolTables.RUN_TABLES.forEach(table -> rows.add(group.rows(table)));
        IncrementalDeletion.start(state, "run " + group.head.getRun(), rows);
        RetentionChanges.groupLeft(state, group.spool);
    }

    private static void updateAudience(GroupView group, boolean listens, State state) {
        List<Listener> listeners =
                new ArrayList<>(GroupView.audience(group.spool).getListeners());
        boolean listened = listeners.removeIf(listener -> listener.getGroup().equals(group.name()));
        if (listens) {
            listeners.add(new Listener(group.name(), group.settings().getSubjects()));
        }
        if (listens || listened) {
            state.put(SpoolTables.AUDIENCES.and(group.spool.keyPrefix()), new Audience(listeners));
        }
    }

    private static void count(GroupView group, int sign) {
        SpoolHead head = group.spool.head();
        if (group.head.getRoute() == null) {
            head.setGroups(head.getGroups() + sign);
        } else {
            head.setRoutes(head.getRoutes() + sign);
        }
    }

    private static GroupView named(String name, State state) {
        return requireNonNull(GroupView.find(new SpoolView(state), name));
    }
}
