package io.waybill.eventlog.sites.rules.roster;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.site.Invitation;
import io.waybill.avro.site.RosterEntry;
import io.waybill.avro.site.SiteInfo;
import io.waybill.avro.site.SiteState;
import io.waybill.avro.token.Privilege;
import io.waybill.eventlog.access.Privileges;
import io.waybill.eventlog.base.Lists;
import java.util.List;
import java.util.Locale;
import java.util.function.Function;

/** Describes a site or a tag to an operator, as far as the roster knows it. */
public final class SiteDescriptions {
    private SiteDescriptions() {}

    /** The function returns the entry of a site or a tag, which may be empty. Exceptions that no longer matter are left out. */
    public static SiteInfo of(String who, Function<String, RosterEntry> entries) {
        RosterEntry entry = entries.apply(who);
        SiteRights rights = SiteRights.of(who, entries);
        List<Privilege> defaults = rights.defaults().stream()
                .filter(privilege ->
                        rights.exceptions().stream().noneMatch(exception -> SiteRights.isWithin(privilege, exception)))
                .toList();
        SiteInfo.Builder info = SiteInfo.newBuilder()
                .setSite(who)
                .setTags(entry.getTags())
                .setRights(format(Lists.concat(defaults, rights.allowed())))
                .setExceptions(
                        defaults.isEmpty() && !Who.isTag(who)
                                ? List.of()
                                : format(Lists.minus(rights.exceptions(), rights.allowed())));
        if (Who.isTag(who)) {
            return info.build();
        }
        Invitation invitation = entry.getInvitation();
        boolean open = invitation != null && !invitation.getUsed() && entry.getState() != SiteState.RETIRED;
        boolean joining = ParentRules.isParent(entry)
                && !requireNonNull(entry.getEnrolment()).getAccepted();
        return info.setRole(entry.getRole().name().toLowerCase(Locale.ROOT))
                .setState((open || joining ? SiteState.INVITED : entry.getState())
                        .name()
                        .toLowerCase(Locale.ROOT))
                .setExpires(open ? requireNonNull(invitation).getExpires() : null)
                .setAddresses(ParentRules.isParent(entry) ? ParentRules.addressesOf(entry) : List.of())
                .build();
    }

    private static List<String> format(List<Privilege> privileges) {
        return privileges.stream().map(Privileges::format).distinct().toList();
    }
}
