package io.waybill.eventlog.sites.rules.roster;

import io.waybill.avro.Refusal;
import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Problem;
import java.util.List;

/** Names the refusals of inviting, joining and retiring. */
public final class FleetProblems {
    public static final Problem BAD_INVITATION = new Problem("BadInvitation", RefusalKind.INVALID);
    public static final Problem INVITATION_USED = new Problem("InvitationUsed", RefusalKind.CONFLICT);
    public static final Problem INVITATION_EXPIRED = new Problem("InvitationExpired", RefusalKind.CONFLICT);

    /** The parent did not make the invitation, or has made a newer one for that name. */
    public static final Problem UNKNOWN_INVITATION = new Problem("UnknownInvitation", RefusalKind.CONFLICT);

    /** The name has been given to another key. */
    public static final Problem REPLACED = new Problem("SiteReplaced", RefusalKind.CONFLICT);

    public static final Problem RETIRED = new Problem("SiteRetired", RefusalKind.CONFLICT);

    /** What answers at the parent's address does not have the parent's key. */
    public static final Problem WRONG_PARENT = new Problem("WrongParent", RefusalKind.CONFLICT);

    public static final Problem NAME_TAKEN = new Problem("NameTaken", RefusalKind.CONFLICT);
    public static final Problem WRONG_NAME = new Problem("WrongName", RefusalKind.CONFLICT);
    public static final Problem NO_NAME = new Problem("NoSiteName", RefusalKind.CONFLICT);
    public static final Problem HAS_PARENT = new Problem("HasParent", RefusalKind.CONFLICT);
    public static final Problem NOT_JOINED = new Problem("NotJoined", RefusalKind.CONFLICT);
    public static final Problem NO_ANSWER = new Problem("NoAnswer", RefusalKind.CONFLICT);
    public static final Problem PORT_IN_USE = new Problem("PortInUse", RefusalKind.CONFLICT);

    /** A site turns another away with one of these, and only its operator can change that. */
    public static final List<Problem> TURNED_AWAY =
            List.of(INVITATION_USED, INVITATION_EXPIRED, UNKNOWN_INVITATION, REPLACED, RETIRED);

    private FleetProblems() {}

    public static boolean isTurnedAway(Refusal refusal) {
        return TURNED_AWAY.stream().anyMatch(problem -> problem.is(refusal));
    }

    public static Refusal retired(String site) {
        return RETIRED.refusal("%s has been retired; only a new invitation, made with --replace, links it again", site);
    }

    public static Refusal replaced(String site) {
        return REPLACED.refusal("the name %s has been given to another key; only a new invitation can join it", site);
    }

    public static Refusal unknownInvitation(String site) {
        return UNKNOWN_INVITATION.refusal(
                "this is not the present invitation for %s; use the newest one, or ask for another", site);
    }
}
