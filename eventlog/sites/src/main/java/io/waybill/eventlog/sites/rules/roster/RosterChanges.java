package io.waybill.eventlog.sites.rules.roster;

import io.waybill.avro.site.ApplyRights;
import io.waybill.avro.site.RightsAllowed;
import io.waybill.avro.site.RightsApplied;
import io.waybill.avro.site.RightsDenied;
import io.waybill.avro.site.RosterEntry;
import io.waybill.avro.site.RosterHead;
import io.waybill.avro.site.SiteTagged;
import io.waybill.avro.token.Privilege;
import io.waybill.eventlog.State;
import io.waybill.eventlog.base.Lists;
import java.util.List;
import java.util.function.Consumer;

/** Applies the roster's events. Each change of an entry has a new revision, and plans the task that acts on it. */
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
        state.put(RosterView.HEAD, new RosterHead(new RosterView(state).head().getRevision(), true));
    }

    private static void change(
            String who, List<Privilege> gained, List<String> gainedTags, State state, Consumer<RosterEntry> change) {
        RosterView roster = new RosterView(state);
        RosterHead head = roster.head();
        RosterEntry entry = roster.entry(who);
        long revision = head.getRevision() + 1;
        state.delete(RosterView.BY_REVISION.and(entry.getRevision()));
        change.accept(entry);
        entry.setRevision(revision);
        state.put(RosterView.ENTRIES.and(who), entry);
        state.put(RosterView.BY_REVISION.and(revision), entry);
        state.put(RosterView.HEAD, new RosterHead(revision, head.getUpgraded()));
        ApplyRights task = new ApplyRights(revision, who, gained, gainedTags);
        state.put(RosterView.UNAPPLIED.and(revision), task);
        state.plan(taskOf(revision), state.now(), task);
    }

    private static String taskOf(long revision) {
        return "rights " + revision;
    }
}
