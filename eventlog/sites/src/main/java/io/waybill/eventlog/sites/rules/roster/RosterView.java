package io.waybill.eventlog.sites.rules.roster;

import static java.util.Objects.requireNonNullElseGet;

import io.waybill.avro.Done;
import io.waybill.avro.site.ApplyRights;
import io.waybill.avro.site.RosterEntry;
import io.waybill.avro.site.RosterHead;
import io.waybill.avro.site.RosterPage;
import io.waybill.avro.site.SiteInfo;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.View;
import java.util.ArrayList;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Defines the roster's tables, and reads them. */
record RosterView(View view) {
    static final Key<RosterHead> HEAD = Key.table(29, RosterHead.class);
    static final Key<RosterEntry> ENTRIES = Key.table(30, RosterEntry.class);

    /** Has each entry under the revision of its last change, so that a node reads only what is new. */
    static final Key<RosterEntry> BY_REVISION = Key.table(31, RosterEntry.class);

    /** Has the changes that the streams have yet to be brought into line with, by revision. */
    static final Key<ApplyRights> UNAPPLIED = Key.table(32, ApplyRights.class);

    private static final int PAGE_ENTRIES = 128;

    /** A page ends with the entry that brings it to this many privileges. */
    private static final int PAGE_PRIVILEGES = 1000;

    RosterHead head() {
        return requireNonNullElseGet(
                view.get(HEAD), () -> RosterHead.newBuilder().build());
    }

    RosterEntry entry(String who) {
        return requireNonNullElseGet(view.get(ENTRIES.and(who)), () -> RosterRulebook.emptyEntry(who));
    }

    /** Returns the entry of the last site that this one has joined or begun to join, if there is one. */
    @Nullable
    RosterEntry parent() {
        String parent = head().getParent();
        return parent == null ? null : entry(parent);
    }

    SiteInfo show(String who) {
        return SiteDescriptions.of(who, this::entry);
    }

    SpecificRecord oldestUnapplied() {
        List<ApplyRights> oldest = view.scan(UNAPPLIED, UNAPPLIED, 1);
        return oldest.isEmpty() ? new Done() : oldest.get(0);
    }

    RosterPage changesAfter(long revision) {
        List<RosterEntry> page = new ArrayList<>();
        int privileges = 0;
        for (RosterEntry entry : view.scan(BY_REVISION, BY_REVISION.and(revision + 1), PAGE_ENTRIES)) {
            if (privileges < PAGE_PRIVILEGES) {
                page.add(entry);
                privileges += entry.getAllowed().size() + entry.getExceptions().size();
            }
        }
        return new RosterPage(head(), page);
    }
}
