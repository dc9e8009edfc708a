package io.waybill.eventlog.sites.rules.roster;

import static io.waybill.eventlog.Decision.accept;
import static io.waybill.eventlog.Decision.refuse;

import io.waybill.avro.RefusalKind;
import io.waybill.avro.site.AllowSite;
import io.waybill.avro.site.DenySite;
import io.waybill.avro.site.RightsAllowed;
import io.waybill.avro.site.RightsDenied;
import io.waybill.avro.site.RosterEntry;
import io.waybill.avro.site.SiteState;
import io.waybill.avro.site.SiteTagged;
import io.waybill.avro.site.TagSite;
import io.waybill.avro.token.Privilege;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.access.Privileges;
import io.waybill.eventlog.base.Lists;
import java.util.List;
import java.util.Optional;

/** Decides the commands that change the rights and tags of a site, or the rights of a tag. */
final class RightsRules {
    static final Problem NOT_ALLOWED = new Problem("NoSuchRight", RefusalKind.NOT_FOUND);
    static final Problem STILL_ALLOWED = new Problem("StillAllowed", RefusalKind.CONFLICT);
    static final Problem NOT_TAGGED = new Problem("NoSuchTag", RefusalKind.NOT_FOUND);

    private final RosterView roster;
    private final RosterEntry entry;
    private final String who;

    private RightsRules(RosterView roster, RosterEntry entry) {
        this.roster = roster;
        this.entry = entry;
        who = entry.getWho();
    }

    static Decision decide(Object command, RosterEntry entry, RosterView roster) {
        if (entry.getState() == SiteState.RETIRED) {
            return accept().answering(FleetProblems.retired(entry.getWho()));
        }
        RightsRules rules = new RightsRules(roster, entry);
        if (command instanceof AllowSite allow) {
            return rules.allow(parse(allow.getPrivileges()));
        }
        return command instanceof DenySite deny
                ? rules.deny(parse(deny.getPrivileges()))
                : rules.tag((TagSite) command);
    }

    private Decision allow(List<Privilege> privileges) {
        List<Privilege> fresh = Lists.minus(privileges, entry.getAllowed());
        if (entry.getAllowed().size() + fresh.size() > RosterRulebook.MAX_PRIVILEGES) {
            return tooMany();
        }
        return fresh.isEmpty() ? accept() : accept(new RightsAllowed(who, fresh));
    }

    /**
     * A denial withdraws each privilege on its names that has its right or a higher one, and ends the default rights on
     * those names. It is refused if it would have no effect, so that a slip of the keyboard does not pass for a success.
     */
    private Decision deny(List<Privilege> denials) {
        List<Privilege> withdrawn = entry.getAllowed().stream()
                .filter(allowed -> denials.stream().anyMatch(denial -> SiteRights.withdraws(who, denial, allowed)))
                .toList();
        for (Privilege denial : denials) {
            Optional<Decision> refusal = stillGiven(denial, who, Lists.minus(entry.getAllowed(), withdrawn))
                    .or(() -> withdrawn.stream().anyMatch(allowed -> SiteRights.withdraws(who, denial, allowed))
                            ? Optional.empty()
                            : whyPointless(denial));
            if (refusal.isPresent()) {
                return refusal.get();
            }
        }
        List<Privilege> exceptions = denials.stream()
                .filter(denial -> endsDefault(denial, entry.getExceptions()))
                .toList();
        return entry.getExceptions().size() + exceptions.size() > RosterRulebook.MAX_PRIVILEGES
                ? tooMany()
                : accept(new RightsDenied(who, withdrawn, exceptions));
    }

    /** Looks at a denial that withdraws nothing. A site's tag may give the right, or may have ended the default already. */
    private Optional<Decision> whyPointless(Privilege denial) {
        List<String> tags = entry.getTags().stream().map(Who::ofTag).toList();
        Optional<Decision> wider = tags.stream()
                .flatMap(tag -> stillGiven(denial, tag, roster.entry(tag).getAllowed()).stream())
                .findFirst();
        if (wider.isPresent()
                || endsDefault(denial, SiteRights.of(who, roster::entry).exceptions())) {
            return wider;
        }
        return tags.stream()
                .flatMap(tag -> roster.entry(tag).getAllowed().stream()
                        .filter(narrower -> SiteRights.withdraws(who, denial, narrower))
                        .map(narrower -> stillAllowed(narrower, tag, narrower)))
                .findFirst()
                .or(() -> Optional.of(refuse(
                        NOT_ALLOWED,
                        "%s has not been allowed %s; waybill site show lists its rights",
                        who,
                        Privileges.format(denial))));
    }

    private Optional<Decision> stillGiven(Privilege denial, String holder, List<Privilege> privileges) {
        Privilege denied = SiteRights.withOwnName(who, denial);
        return privileges.stream()
                .filter(privilege -> privilege.getPrefix().contains(SiteRights.OWN_NAME)
                        ? SiteRights.only(who, List.of(privilege))
                                .may(new RequiredRight(denied.getRight(), denied.getService(), denied.getPrefix()))
                        : privilege.getRight().compareTo(denial.getRight()) >= 0
                                && SiteRights.isWithin(denied, privilege))
                .findFirst()
                .map(wider -> stillAllowed(denial, holder, wider));
    }

    private Decision stillAllowed(Privilege kept, String holder, Privilege giving) {
        return refuse(
                STILL_ALLOWED,
                "%s would keep %s, because %s is allowed %s; deny that%s",
                who,
                Privileges.format(kept),
                holder,
                Privileges.format(giving),
                holder.equals(who) ? ", and allow what is to stay" : ", or remove the tag from the site");
    }

    private boolean endsDefault(Privilege denial, List<Privilege> exceptions) {
        List<Privilege> defaults = SiteRights.defaultsOf(entry.getRole());
        return defaults.stream()
                        .anyMatch(given -> SiteRights.isWithin(given, denial) || SiteRights.isWithin(denial, given))
                && exceptions.stream()
                        .noneMatch(earlier -> SiteRights.isWithin(denial, earlier)
                                || defaults.stream().allMatch(given -> SiteRights.isWithin(given, earlier)));
    }

    private Decision tag(TagSite command) {
        List<String> absent = Lists.minus(command.getRemove(), entry.getTags());
        if (!absent.isEmpty()) {
            return refuse(NOT_TAGGED, "%s has no tag %s; waybill site show lists its tags", who, absent.get(0));
        }
        List<String> added = Lists.minus(command.getAdd(), entry.getTags());
        if (entry.getTags().size() + added.size() - command.getRemove().size() > RosterRulebook.MAX_TAGS) {
            return tooManyTags();
        }
        return added.isEmpty() && command.getRemove().isEmpty()
                ? accept()
                : accept(new SiteTagged(who, added, command.getRemove()));
    }

    static Decision tooManyTags() {
        return refuse(Problem.TOO_LARGE, "a site has at most %d tags", RosterRulebook.MAX_TAGS);
    }

    private Decision tooMany() {
        return refuse(
                Problem.TOO_LARGE,
                "%s would have over %d privileges; use shorter prefixes",
                who,
                RosterRulebook.MAX_PRIVILEGES);
    }

    private static List<Privilege> parse(List<String> privileges) {
        return privileges.stream().map(Privileges::parse).toList();
    }
}
