package io.waybill.eventlog.sites;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Refusal;
import io.waybill.avro.site.AllowSite;
import io.waybill.avro.site.DenySite;
import io.waybill.avro.site.RosterCall;
import io.waybill.avro.site.TagSite;
import io.waybill.avro.token.Privilege;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.access.Privileges;
import io.waybill.eventlog.host.Admission;
import io.waybill.eventlog.sites.rules.roster.RosterRulebook;
import io.waybill.eventlog.sites.rules.roster.SiteRights;
import io.waybill.eventlog.sites.rules.roster.Who;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.apache.avro.specific.SpecificRecord;

/** Checks the form of commands about rights and tags, and has this node act on a change before the call is answered. */
final class RosterAdmission implements Admission {
    private final Supplier<Roster> roster;

    RosterAdmission(Supplier<Roster> roster) {
        this.roster = roster;
    }

    @Override
    public CompletableFuture<Call> admit(String principal, Call call) {
        SpecificRecord command = check(call.key(), call.command());
        return roster.get().refresh().thenApply(fresh -> {
            String who = roster.get().requireKnown(call.key());
            return new Call(RosterRulebook.KEY, call.requestId(), new RosterCall(who, command)).within(who);
        });
    }

    @Override
    public CompletableFuture<SpecificRecord> conclude(String principal, Call admitted, SpecificRecord answer) {
        return answer instanceof Refusal
                ? completedFuture(answer)
                : roster.get()
                        .refresh()
                        .thenCompose(fresh -> roster.get().awaitApplied())
                        .thenApply(applied -> roster.get().describe(((RosterCall) admitted.command()).getWho()));
    }

    private static SpecificRecord check(String who, SpecificRecord command) {
        if (command instanceof AllowSite allow) {
            return new AllowSite(checkPrivileges(allow.getPrivileges()));
        }
        if (command instanceof DenySite deny) {
            return new DenySite(checkPrivileges(deny.getPrivileges()));
        }
        TagSite given = (TagSite) command;
        if (Who.isTag(who)) {
            throw Problem.BAD_PARAMETER.exception("only a site has tags, and %s is a tag", who);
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
