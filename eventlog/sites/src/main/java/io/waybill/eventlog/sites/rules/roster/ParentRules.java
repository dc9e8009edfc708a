package io.waybill.eventlog.sites.rules.roster;

import static io.waybill.eventlog.Decision.accept;

import io.waybill.avro.Refusal;
import io.waybill.avro.site.AddressReached;
import io.waybill.avro.site.AddressesSet;
import io.waybill.avro.site.Enrolment;
import io.waybill.avro.site.JoinAccepted;
import io.waybill.avro.site.JoinBegun;
import io.waybill.avro.site.KeyCertified;
import io.waybill.avro.site.ParentNotice;
import io.waybill.avro.site.RecordAddressReached;
import io.waybill.avro.site.RecordEnrolment;
import io.waybill.avro.site.RosterEntry;
import io.waybill.avro.site.SiteRole;
import io.waybill.avro.site.SiteState;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.base.Lists;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Decides, at a child, which invitation it takes and where it dials its parent. */
public final class ParentRules {
    private ParentRules() {}

    /** Returns whether this site has joined the entry's site or is joining it, and has not retired it. */
    public static boolean isParent(RosterEntry entry) {
        return entry.getEnrolment() != null && entry.getState() != SiteState.RETIRED;
    }

    /** Returns where the parent is dialled, in the order in which to try. */
    public static List<String> addressesOf(RosterEntry parent) {
        return Lists.concat(parent.getAddresses(), parent.getFormerAddresses());
    }

    /** Returns whether this site has ever taken that invitation of the entry's site. */
    public static boolean hasTaken(RosterEntry inviter, String id) {
        return inviter.getFormerEnrolments().contains(id) || isPresent(inviter, id);
    }

    /** Returns why this site cannot take an invitation, whatever the inviter may answer. The parent is the last that it has had. */
    public static Optional<Refusal> objectionTo(String id, RosterEntry inviter, @Nullable RosterEntry parent) {
        if (inviter.getState() == SiteState.RETIRED && hasTaken(inviter, id)) {
            return Optional.of(FleetProblems.RETIRED.refusal(
                    "this site has retired %s since it took that invitation; ask for a new one", inviter.getWho()));
        }
        if (inviter.getInvitation() != null && inviter.getState() != SiteState.RETIRED) {
            return Optional.of(FleetProblems.NAME_TAKEN.refusal(
                    "%s has been invited by this site, and so cannot be its parent", inviter.getWho()));
        }
        if (parent != null && isParent(parent) && !parent.getWho().equals(inviter.getWho())) {
            return Optional.of(FleetProblems.HAS_PARENT.refusal(
                    "this site has taken an invitation of %1$s, and a site has one parent; to leave it, run waybill site retire %1$s",
                    parent.getWho()));
        }
        return Optional.empty();
    }

    /**
     * Without the inviter's answer, an invitation takes the place of one that has been accepted only if the same parent has made it
     * later. That parent has then ended the old key, so no working link is given up.
     */
    static Decision enrol(RecordEnrolment command, RosterEntry inviter, @Nullable RosterEntry parent) {
        Enrolment given = command.getEnrolment();
        String site = inviter.getWho();
        Optional<Refusal> objection = objectionTo(given.getId(), inviter, parent);
        if (objection.isPresent()) {
            return accept().answering(objection.get());
        }
        Enrolment present = isParent(inviter) ? inviter.getEnrolment() : null;
        if (present != null && present.getId().equals(given.getId())) {
            return given.getAccepted() && !present.getAccepted() ? accept(new JoinAccepted(site)) : accept();
        }
        if (present != null && inviter.getKey() != null && !given.getAccepted() && !follows(given, present)) {
            return Decision.refuse(
                    FleetProblems.HAS_PARENT,
                    "this site has joined %s, and the invitation is older or from another key; it is taken only if %s accepts it",
                    site,
                    site);
        }
        boolean staysEqual =
                command.getListed() && inviter.getRole() == SiteRole.EQUAL && inviter.getState() != SiteState.RETIRED;
        Decision begun = accept(new JoinBegun(
                site, Enrolment.newBuilder(given).setAccepted(false).build(), command.getAddresses(), staysEqual));
        return given.getAccepted() ? begun.and(new JoinAccepted(site)) : begun;
    }

    /** A notice for another key has waited for an earlier holder of this site's name, and a newer one follows. */
    static Decision hear(ParentNotice notice, RosterEntry sender) {
        Enrolment enrolment = sender.getEnrolment();
        if (sender.getRole() != SiteRole.PARENT || enrolment == null) {
            return Decision.refuse(Problem.FORBIDDEN, "%s is not this site's parent", sender.getWho());
        }
        if (!notice.getKey().equals(enrolment.getKey())) {
            return accept();
        }
        Decision certified = notice.getCertificate().equals(enrolment.getCertificate())
                ? accept()
                : accept(new KeyCertified(sender.getWho(), notice.getCertificate()));
        return notice.getAddresses().equals(sender.getAddresses())
                ? certified
                : certified.and(new AddressesSet(sender.getWho(), notice.getAddresses()));
    }

    static Decision noteReached(RecordAddressReached report, RosterEntry parent) {
        return parent.getFormerAddresses().isEmpty() || !parent.getAddresses().contains(report.getAddress())
                ? accept()
                : accept(new AddressReached(parent.getWho()));
    }

    private static boolean isPresent(RosterEntry inviter, String id) {
        return inviter.getEnrolment() != null && inviter.getEnrolment().getId().equals(id);
    }

    private static boolean follows(Enrolment later, Enrolment earlier) {
        return later.getParentKey().equals(earlier.getParentKey())
                && later.getIssued().isAfter(earlier.getIssued());
    }
}
