package io.waybill.eventlog.sites.rules.roster;

import static io.waybill.eventlog.Decision.accept;

import io.waybill.avro.site.AddressReached;
import io.waybill.avro.site.AddressesSet;
import io.waybill.avro.site.AllowSite;
import io.waybill.avro.site.ApplyRights;
import io.waybill.avro.site.DenySite;
import io.waybill.avro.site.EndRightsUpgrade;
import io.waybill.avro.site.Invitation;
import io.waybill.avro.site.InviteSite;
import io.waybill.avro.site.IssueInvitation;
import io.waybill.avro.site.JoinAccepted;
import io.waybill.avro.site.JoinBegun;
import io.waybill.avro.site.KeyCertified;
import io.waybill.avro.site.ParentNotice;
import io.waybill.avro.site.ReadRoster;
import io.waybill.avro.site.RecordAddressReached;
import io.waybill.avro.site.RecordEnrolment;
import io.waybill.avro.site.RecordJoin;
import io.waybill.avro.site.RecordRightsApplied;
import io.waybill.avro.site.RetireSite;
import io.waybill.avro.site.RightsAllowed;
import io.waybill.avro.site.RightsApplied;
import io.waybill.avro.site.RightsDenied;
import io.waybill.avro.site.RightsUpgradeEnded;
import io.waybill.avro.site.RosterCall;
import io.waybill.avro.site.RosterEntry;
import io.waybill.avro.site.RosterPage;
import io.waybill.avro.site.SetAddresses;
import io.waybill.avro.site.ShowSite;
import io.waybill.avro.site.ShowUnappliedRights;
import io.waybill.avro.site.SiteInfo;
import io.waybill.avro.site.SiteInvited;
import io.waybill.avro.site.SiteJoined;
import io.waybill.avro.site.SiteRetired;
import io.waybill.avro.site.SiteRole;
import io.waybill.avro.site.SiteState;
import io.waybill.avro.site.SiteTagged;
import io.waybill.avro.site.TagSite;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Rulebook;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.apache.avro.Schema;
import org.apache.avro.specific.SpecificRecord;

/**
 * Registers the roster's part of the site service. All of the roster is under one key, so that a rule sees a site with
 * its tags, and a node follows the whole with one read.
 */
public final class RosterRulebook {
    /** No site can have this name. */
    public static final String KEY = "@roster";

    public static final int MAX_PRIVILEGES = 1000;
    public static final int MAX_TAGS = 32;

    private RosterRulebook() {}

    public static Rulebook.Builder declareIn(Rulebook.Builder rules) {
        // Whoever may give a site rights can read any package through it, so a prefix would limit nothing.
        Stream.of(
                        AllowSite.class,
                        DenySite.class,
                        TagSite.class,
                        InviteSite.class,
                        RetireSite.class,
                        SetAddresses.class)
                .forEach(type -> rules.admitted(type, Right.ADMIN).needing(type, (command, need) -> need.on("")));
        return rules.report(RosterCall.class, (call, view) -> decide(call, new RosterView(view)))
                .report(RecordRightsApplied.class, (report, view) -> accept(new RightsApplied(report.getRevision())))
                .report(
                        EndRightsUpgrade.class,
                        (report, view) ->
                                new RosterView(view).head().getUpgraded() ? accept() : accept(new RightsUpgradeEnded()))
                .onFullDisk(RosterCall.class, RecordRightsApplied.class, EndRightsUpgrade.class)
                .event(RightsAllowed.class, RosterChanges::rightsAllowed)
                .event(RightsDenied.class, RosterChanges::rightsDenied)
                .event(SiteTagged.class, RosterChanges::siteTagged)
                .event(SiteInvited.class, FleetChanges::siteInvited)
                .event(SiteJoined.class, FleetChanges::siteJoined)
                .event(SiteRetired.class, FleetChanges::siteRetired)
                .event(AddressesSet.class, FleetChanges::addressesSet)
                .event(AddressReached.class, FleetChanges::addressReached)
                .event(JoinBegun.class, FleetChanges::joinBegun)
                .event(JoinAccepted.class, FleetChanges::joinAccepted)
                .event(KeyCertified.class, FleetChanges::keyCertified)
                .answer(Invitation.class)
                .event(RightsApplied.class, RosterChanges::rightsApplied)
                .event(RightsUpgradeEnded.class, (event, state) -> RosterChanges.rightsUpgradeEnded(state))
                .table(RosterView.HEAD)
                .table(RosterView.ENTRIES)
                .table(RosterView.BY_REVISION)
                .table(RosterView.UNAPPLIED)
                .query(
                        ShowUnappliedRights.class,
                        ApplyRights.class,
                        (show, view) -> new RosterView(view).oldestUnapplied())
                .query(
                        ReadRoster.class,
                        RosterPage.class,
                        (read, view) -> new RosterView(view).changesAfter(read.getAfter()))
                .query(ShowSite.class, SiteInfo.class, (show, view) -> new RosterView(view).show(show.getWho()));
    }

    /** An auditor asks for the whole roster by its key, and for one entry as {@code @NAME} or {@code tag:NAME}. */
    public static Optional<Rulebook.Subject> subject(String name) {
        if (name.equals(KEY)) {
            return Optional.of(new Rulebook.Subject(KEY, event -> true, new ReadRoster(0L)));
        }
        String who = name.replaceFirst("^@", "");
        return Who.isTag(name) || name.startsWith("@")
                ? Optional.of(new Rulebook.Subject(KEY, event -> isAbout(event, who), new ShowSite(who)))
                : Optional.empty();
    }

    /** Each item from a site without an entry asks for one, so this avoids the slow defaults of a builder. */
    public static RosterEntry emptyEntry(String who) {
        return new RosterEntry(
                who,
                0L,
                List.of(),
                List.of(),
                List.of(),
                SiteRole.EQUAL,
                SiteState.JOINED,
                null,
                null,
                null,
                List.of(),
                List.of(),
                0L,
                List.of(),
                List.of());
    }

    private static Decision decide(RosterCall call, RosterView roster) {
        Object command = call.getCommand();
        RosterEntry entry = roster.entry(call.getWho());
        if (command instanceof IssueInvitation invite) {
            return ChildRules.invite(invite, entry, roster.view().now());
        } else if (command instanceof RecordJoin join) {
            return ChildRules.join(join, entry, roster.view().now());
        } else if (command instanceof SetAddresses set) {
            return accept(new AddressesSet(call.getWho(), set.getAddresses()));
        } else if (command instanceof RetireSite retire) {
            return accept(new SiteRetired(call.getWho(), retire.getForce()));
        } else if (command instanceof RecordEnrolment enrol) {
            return ParentRules.enrol(enrol, entry, roster.parent());
        } else if (command instanceof ParentNotice notice) {
            return ParentRules.hear(notice, entry);
        } else if (command instanceof RecordAddressReached reached) {
            return ParentRules.noteReached(reached, entry);
        }
        return RightsRules.decide(command, entry, roster);
    }

    private static boolean isAbout(SpecificRecord event, String who) {
        Schema.Field field = event.getSchema().getField("who");
        return field != null && who.equals(event.get(field.pos()));
    }
}
