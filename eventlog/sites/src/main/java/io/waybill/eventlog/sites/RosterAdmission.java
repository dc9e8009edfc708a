package io.waybill.eventlog.sites;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Refusal;
import io.waybill.avro.site.AllowSite;
import io.waybill.avro.site.DenySite;
import io.waybill.avro.site.Invitation;
import io.waybill.avro.site.InviteSite;
import io.waybill.avro.site.IssueInvitation;
import io.waybill.avro.site.LaneState;
import io.waybill.avro.site.RetireSite;
import io.waybill.avro.site.RosterCall;
import io.waybill.avro.site.SetAddresses;
import io.waybill.avro.site.TagSite;
import io.waybill.avro.token.Privilege;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.access.Privileges;
import io.waybill.eventlog.host.Admission;
import io.waybill.eventlog.sites.rules.SiteRulebook;
import io.waybill.eventlog.sites.rules.roster.Addresses;
import io.waybill.eventlog.sites.rules.roster.FleetProblems;
import io.waybill.eventlog.sites.rules.roster.RosterRulebook;
import io.waybill.eventlog.sites.rules.roster.SiteRights;
import io.waybill.eventlog.sites.rules.roster.Who;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.apache.avro.specific.SpecificRecord;

/** Checks the form of commands about the roster, and has this node act on a change before the call is answered. */
final class RosterAdmission implements Admission {
    private static final Duration LONGEST_VALIDITY = Duration.ofDays(3650);

    private final Supplier<SiteService> sites;

    RosterAdmission(Supplier<SiteService> sites) {
        this.sites = sites;
    }

    @Override
    public CompletableFuture<Call> admit(String principal, Call call) {
        if (call.command() instanceof InviteSite && principal.equals(Call.INBOX)) {
            throw Problem.FORBIDDEN.exception(
                    "an invitation holds a secret, and so is not written to a topic; use waybill site invite");
        }
        SpecificRecord command = check(call.key(), call.command());
        return sites.get()
                .roster()
                .refresh()
                .thenCompose(fresh -> prepare(call.key(), command))
                .thenApply(
                        prepared -> new Call(RosterRulebook.KEY, call.requestId(), prepared).within(prepared.getWho()));
    }

    @Override
    public CompletableFuture<SpecificRecord> conclude(String principal, Call admitted, SpecificRecord answer) {
        if (answer instanceof Refusal) {
            return completedFuture(answer);
        }
        Roster roster = sites.get().roster();
        RosterCall call = (RosterCall) admitted.command();
        if (call.getCommand() instanceof IssueInvitation invite) {
            return roster.refresh()
                    .thenCompose(fresh -> sites.get()
                            .inviter()
                            .write(call.getWho(), invite.getRequest().getAddresses(), (Invitation) answer))
                    .thenApply(info -> info);
        }
        return roster.refresh()
                .thenCompose(fresh -> roster.awaitApplied())
                .thenCompose(applied -> call.getCommand() instanceof SetAddresses
                        ? completedFuture(answer)
                        : sites.get().directory().describe(call.getWho()).thenApply(info -> info));
    }

    private CompletableFuture<RosterCall> prepare(String given, SpecificRecord command) {
        SiteNames names = sites.get().names();
        if (command instanceof InviteSite invite) {
            String site = SiteNames.check(given);
            if (site.equals(names.own())) {
                throw FleetProblems.NAME_TAKEN.exception("%s is this site; give the other one a name of its own", site);
            }
            IssueInvitation issue = new IssueInvitation(
                    invite, UUID.randomUUID().toString(), names.listed().contains(site));
            return listen(invite.getAddresses()).thenApply(open -> new RosterCall(site, issue));
        }
        if (command instanceof SetAddresses set) {
            if (!names.resolve(given).equals(SiteNames.LOCAL)) {
                throw Problem.BAD_PARAMETER.exception("only this site's own addresses can be set, under the key local");
            }
            return listen(set.getAddresses()).thenApply(open -> new RosterCall(SiteNames.LOCAL, set));
        }
        RosterCall call = new RosterCall(sites.get().roster().requireKnown(given), command);
        return command instanceof RetireSite retire && !retire.getForce()
                ? requireNoBacklog(call.getWho()).thenApply(none -> call)
                : completedFuture(call);
    }

    /** The port is opened first, so that no site is told an address at which nothing can listen. */
    private CompletableFuture<?> listen(List<String> addresses) {
        if (sites.get().names().own().equals(SiteNames.LOCAL)) {
            throw FleetProblems.NO_NAME.exception(
                    "this site needs a name before it can invite others; start it with --site NAME");
        }
        return sites.get().inviter().listen(Addresses.listenersFor(addresses));
    }

    /** A message that is accepted after this check is kept, since only a forced retirement drops any. */
    private CompletableFuture<?> requireNoBacklog(String site) {
        LinkLog log = sites.get().log();
        return log.show(site).thenCombine(log.findLane(site, RosterAdmission::holdsUsersItems), (summary, lane) -> {
            if (lane.isPresent()) {
                long messages = summary.getLink().getMessages();
                throw Problem.NOT_EMPTY.exception(
                        "%s for %s; add --force to drop all that waits",
                        messages == 0
                                ? lane.get().getId().getService() + " "
                                        + lane.get().getId().getSubject() + " waits"
                                : messages == 1 ? "1 message waits" : messages + " messages wait",
                        site);
            }
            return lane;
        });
    }

    private static boolean holdsUsersItems(LaneState lane) {
        return (lane.getHead() != null || lane.getGap() != null)
                && !lane.getId().getService().equals(SiteRulebook.NAME);
    }

    private static SpecificRecord check(String who, SpecificRecord command) {
        if (command instanceof AllowSite allow) {
            return new AllowSite(checkPrivileges(allow.getPrivileges()));
        }
        if (command instanceof DenySite deny) {
            return new DenySite(checkPrivileges(deny.getPrivileges()));
        }
        if (command instanceof SetAddresses set) {
            return new SetAddresses(Addresses.check(set.getAddresses()));
        }
        if (Who.isTag(who)) {
            throw Problem.BAD_PARAMETER.exception("%s is a tag; name one site", who);
        }
        if (command instanceof InviteSite invite) {
            Long millis = invite.getExpiresMillis();
            if (millis != null && (millis <= 0 || millis > LONGEST_VALIDITY.toMillis())) {
                throw Problem.BAD_PARAMETER.exception("an invitation lasts for some time, up to ten years");
            }
            return new InviteSite(
                    Addresses.check(invite.getAddresses()), checkTags(invite.getTags()), millis, invite.getReplace());
        }
        if (!(command instanceof TagSite given)) {
            return command;
        }
        TagSite tag = new TagSite(checkTags(given.getAdd()), checkTags(given.getRemove()));
        if (!Collections.disjoint(tag.getAdd(), tag.getRemove())) {
            throw Problem.BAD_PARAMETER.exception("a tag cannot be both added and removed");
        }
        return tag;
    }

    private static List<String> checkTags(List<String> tags) {
        if (tags.size() > RosterRulebook.MAX_TAGS) {
            throw Problem.TOO_LARGE.exception("a site has at most %d tags", RosterRulebook.MAX_TAGS);
        }
        return tags.stream().map(Who::checkTag).distinct().toList();
    }

    private static List<String> checkPrivileges(List<String> privileges) {
        if (privileges.isEmpty() || privileges.size() > RosterRulebook.MAX_PRIVILEGES) {
            throw Problem.BAD_PARAMETER.exception("give 1 to %d privileges", RosterRulebook.MAX_PRIVILEGES);
        }
        return privileges.stream()
                .map(RosterAdmission::checkPrivilege)
                .distinct()
                .toList();
    }

    /** A privilege that could match no name, or not the names that were meant, is refused. */
    private static String checkPrivilege(String text) {
        Privilege privilege = Privileges.check(Privileges.parse(text));
        String prefix = privilege.getPrefix();
        if (prefix.replace(SiteRights.OWN_NAME, "").matches(".*[{}].*")) {
            throw Problem.BAD_PARAMETER.exception(
                    "%s has braces, and only %s may stand in them", text, SiteRights.OWN_NAME);
        }
        if (text.endsWith(":") && prefix.isEmpty()) {
            throw Problem.BAD_PARAMETER.exception(
                    "%s has an empty prefix; for all names, leave out the last colon", text);
        }
        if (prefix.matches(".*[,; ](read|write|admin):.*")) {
            throw Problem.BAD_PARAMETER.exception("%s has several privileges in one; give each by itself", text);
        }
        if (privilege.getService().equals("pkg") && (prefix.startsWith("/") || prefix.contains("//"))) {
            throw Problem.BAD_PARAMETER.exception(
                    "no package's name starts with %s; leave out the extra slash", prefix);
        }
        return Privileges.format(privilege);
    }
}
