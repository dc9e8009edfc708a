package io.waybill.eventlog.sites.rules.roster;

import io.waybill.avro.site.ApplyRights;
import io.waybill.avro.site.RightsAllowed;
import io.waybill.avro.site.RightsApplied;
import io.waybill.avro.site.RightsDenied;
import io.waybill.avro.site.RosterChange;
import io.waybill.avro.site.RosterEntry;
import io.waybill.avro.site.RosterHead;
import io.waybill.avro.site.SiteTagged;
import io.waybill.avro.token.Privilege;
import io.waybill.eventlog.State;
import io.waybill.eventlog.base.Lists;
import java.util.List;
import java.util.function.Consumer;

/** Applies the events about rights and tags. Each change of an entry has a new revision, and may plan a task that acts on it. */
final class RosterChanges {
    private RosterChanges() {}

    static void rightsAllowed(RightsAllowed event, State state) {
        change(
                event.getWho(),
                event.getPrivileges(),
                List.of(),
                state,
                entry -> entry.setAllowed(Lists.concat(entry.getAllowed(), event.getPrivileges())));
    }

    static void rightsDenied(RightsDenied event, State state) {
        change(event.getWho(), List.of(), List.of(), state, entry -> {
            entry.setAllowed(Lists.minus(entry.getAllowed(), event.getWithdrawn()));
            entry.setExceptions(Lists.concat(entry.getExceptions(), event.getExceptions()));
        });
    }

    static void siteTagged(SiteTagged event, State state) {
        change(
                event.getWho(),
                List.of(),
                event.getAdded(),
                state,
                entry -> entry.setTags(
                        Lists.concat(Lists.minus(entry.getTags(), event.getRemoved()), event.getAdded())));
    }

    static void rightsApplied(RightsApplied event, State state) {
        state.delete(RosterView.UNAPPLIED.and(event.getRevision()));
        state.drop(taskOf(event.getRevision()));
    }

    static void rightsUpgradeEnded(State state) {
        changeHead(state, head -> head.setUpgraded(true));
    }

    static void changeHead(State state, Consumer<RosterHead> change) {
        RosterHead head = new RosterView(state).head();
        change.accept(head);
        state.put(RosterView.HEAD, head);
    }

    /** Changes an entry, which the function sees with its new revision, and returns it. */
    static RosterEntry store(String who, State state, Consumer<RosterEntry> change) {
        RosterView roster = new RosterView(state);
        RosterEntry entry = roster.entry(who);
        long revision = roster.head().getRevision() + 1;
        state.delete(RosterView.BY_REVISION.and(entry.getRevision()));
        entry.setRevision(revision);
        change.accept(entry);
        state.put(RosterView.ENTRIES.and(who), entry);
        state.put(RosterView.BY_REVISION.and(revision), entry);
        changeHead(state, head -> head.setRevision(revision));
        return entry;
    }

    /** Plans the task that acts on the change which has just been stored. */
    static void plan(RosterEntry changed, RosterChange change, State state) {
        plan(new ApplyRights(changed.getRevision(), changed.getWho(), change, List.of(), List.of()), state);
    }

    private static void change(
            String who, List<Privilege> gained, List<String> gainedTags, State state, Consumer<RosterEntry> change) {
        long revision = store(who, state, change).getRevision();
        plan(new ApplyRights(revision, who, RosterChange.RIGHTS, gained, gainedTags), state);
    }

    private static void plan(ApplyRights task, State state) {
        state.put(RosterView.UNAPPLIED.and(task.getRevision()), task);
        state.plan(taskOf(task.getRevision()), state.now(), task);
    }

    private static String taskOf(long revision) {
        return "rights " + revision;
    }
}
