package io.waybill.eventlog.sites.rules.roster;

import static io.waybill.eventlog.Decision.accept;
import static io.waybill.eventlog.Decision.refuse;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.site.Invitation;
import io.waybill.avro.site.InviteSite;
import io.waybill.avro.site.IssueInvitation;
import io.waybill.avro.site.RecordJoin;
import io.waybill.avro.site.RosterEntry;
import io.waybill.avro.site.SiteInvited;
import io.waybill.avro.site.SiteJoined;
import io.waybill.avro.site.SiteRole;
import io.waybill.avro.site.SiteState;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.base.Lists;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.Instant;
import java.util.List;

/** Decides, at a parent, who is invited and who joins. */
public final class ChildRules {
    private static final Duration USUAL_VALIDITY = Duration.ofDays(7);

    private ChildRules() {}

    /** Returns whether a child has joined with this key, and has been neither replaced nor retired since. */
    public static boolean hasJoinedWith(RosterEntry child, ByteBuffer key) {
        return isJoinedChild(child) && key.equals(child.getKey());
    }

    public static boolean isJoinedChild(RosterEntry entry) {
        return entry.getRole() == SiteRole.CHILD && entry.getState() == SiteState.JOINED;
    }

    /**
     * A name that has joined goes to another key only with {@code replace}, which in turn needs a known name: after a slip of the
     * keyboard, a stolen key would otherwise go on working.
     */
    static Decision invite(IssueInvitation command, RosterEntry entry, Instant now) {
        InviteSite request = command.getRequest();
        String site = entry.getWho();
        boolean retired = entry.getState() == SiteState.RETIRED;
        if (ParentRules.isParent(entry)) {
            return refuse(FleetProblems.NAME_TAKEN, "%s has invited this site, and so cannot be its child", site);
        }
        if (!request.getReplace() && (retired || isJoinedChild(entry))) {
            return refuse(
                    FleetProblems.NAME_TAKEN,
                    "%s has %s; to give its name to a new key, add --replace",
                    site,
                    retired ? "been retired" : "joined already");
        }
        if (request.getReplace() && !retired && !command.getListed() && entry.getInvitation() == null) {
            return refuse(
                    SiteNames.NO_SUCH_SITE, "there is no site %s to replace; waybill site list shows the names", site);
        }
        List<String> added = Lists.minus(request.getTags(), entry.getTags());
        if (entry.getTags().size() + added.size() > RosterRulebook.MAX_TAGS) {
            return RightsRules.tooManyTags();
        }
        Instant expires = now.plusMillis(requireNonNullElse(request.getExpiresMillis(), USUAL_VALIDITY.toMillis()));
        Invitation invitation = new Invitation(command.getId(), now, expires, false);
        boolean staysEqual = command.getListed() && entry.getRole() == SiteRole.EQUAL && !request.getReplace();
        return accept(new SiteInvited(site, invitation, request.getAddresses(), added, staysEqual))
                .answering(invitation);
    }

    /** An invitation admits one key. That key may ask again, since the answer may have been lost. Only the parent's clock counts. */
    static Decision join(RecordJoin command, RosterEntry entry, Instant now) {
        String site = entry.getWho();
        Invitation invitation = entry.getInvitation();
        if (entry.getState() == SiteState.RETIRED) {
            return accept().answering(FleetProblems.retired(site));
        }
        if (invitation == null || !invitation.getId().equals(command.getInvitation())) {
            return accept().answering(FleetProblems.unknownInvitation(site));
        }
        if (invitation.getUsed()) {
            return hasJoinedWith(entry, command.getKey())
                    ? accept()
                    : refuse(
                            FleetProblems.INVITATION_USED,
                            "another machine has joined as %s with this invitation; to give it the name, invite it with --replace",
                            site);
        }
        if (now.isAfter(invitation.getExpires())) {
            return refuse(
                    FleetProblems.INVITATION_EXPIRED,
                    "the invitation for %s expired at %s; ask for a new one",
                    site,
                    invitation.getExpires());
        }
        return accept(new SiteJoined(site, command.getKey()));
    }
}
