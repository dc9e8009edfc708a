package io.waybill.eventlog.sites.rules.roster;

import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.site.RosterEntry;
import io.waybill.avro.site.SiteRole;
import io.waybill.avro.site.SiteState;
import io.waybill.avro.token.Privilege;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.RightsHolder;
import io.waybill.eventlog.SiteNames;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.Stream;

/**
 * Says what another site may do at this one: what it or one of its tags has been allowed, and what it has by default
 * wherever that has not been denied.
 */
public record SiteRights(
        String site, SiteRole role, List<Privilege> allowed, List<Privilege> defaults, List<Privilege> exceptions)
        implements RightsHolder {

    /** In a prefix, this stands for the name of the site that has the right. */
    public static final String OWN_NAME = "{site}";

    private static final String PRINCIPAL_PREFIX = "site ";

    private static final List<Privilege> EVERYTHING = List.of(new Privilege(Right.ADMIN, "*", ""));

    /** The stream that a site has to itself is not limited. */
    public static final SiteRights LOCAL = only(SiteNames.LOCAL, EVERYTHING);

    /** The function returns the entry of a site or a tag, which may be empty. */
    public static SiteRights of(String site, Function<String, RosterEntry> entries) {
        RosterEntry own = entries.apply(site);
        List<RosterEntry> all = Stream.concat(
                        Stream.of(own), own.getTags().stream().map(Who::ofTag).map(entries))
                .toList();
        return new SiteRights(
                site,
                own.getRole(),
                all.stream()
                        .flatMap(entry -> entry.getAllowed().stream())
                        .distinct()
                        .toList(),
                Who.isTag(site) || own.getState() == SiteState.RETIRED ? List.of() : defaultsOf(own.getRole()),
                all.stream()
                        .flatMap(entry -> entry.getExceptions().stream())
                        .distinct()
                        .toList());
    }

    /** Returns the rights of a site that has these privileges, and none by default. */
    public static SiteRights only(String site, List<Privilege> privileges) {
        return new SiteRights(site, SiteRole.EQUAL, privileges, List.of(), List.of());
    }

    /** A site from the networks file may put messages, a child may do nothing, and a parent anything. */
    static List<Privilege> defaultsOf(SiteRole role) {
        return switch (role) {
            case EQUAL -> List.of(new Privilege(Right.WRITE, "spool", ""));
            case CHILD -> List.of();
            case PARENT -> EVERYTHING;
        };
    }

    /** Returns the principal under which another site's items are logged. */
    public static String principalOf(String site) {
        return PRINCIPAL_PREFIX + site;
    }

    /** Returns the site that a principal stands for, if it stands for one. No token's principal has a space. */
    public static Optional<String> siteOf(String principal) {
        return Optional.of(principal)
                .filter(text -> text.startsWith(PRINCIPAL_PREFIX))
                .map(text -> text.substring(PRINCIPAL_PREFIX.length()));
    }

    @Override
    public String principal() {
        return principalOf(site);
    }

    @Override
    public boolean may(RequiredRight need) {
        return isAllowed(need)
                || (defaults.stream().anyMatch(need::isMetBy)
                        && exceptions.stream()
                                .filter(exception -> need.name() != null
                                        || exception.getPrefix().isEmpty())
                                .noneMatch(exception -> gives(
                                        new Privilege(Right.ADMIN, exception.getService(), exception.getPrefix()),
                                        need)));
    }

    /** Returns whether the site has the right by more than a default. */
    public boolean isAllowed(RequiredRight need) {
        return allowed.stream().anyMatch(privilege -> gives(privilege, need));
    }

    /** Returns whether the site has the right on the name, or on some name that starts with it. */
    public boolean mayPartly(RequiredRight need) {
        return may(need)
                || allowed.stream()
                        .map(privilege -> withOwnName(site, privilege))
                        .anyMatch(privilege -> need.name() != null
                                && privilege.getPrefix().startsWith(need.name())
                                && need.isPartlyMetBy(privilege));
    }

    /** Throws a {@link RefusedException} that names the right, unless the site has it. */
    public void require(RequiredRight need) {
        if (!may(need)) {
            throw Problem.FORBIDDEN.exception(
                    "%s has not been allowed %s; see waybill site allow", site, narrowest(need));
        }
    }

    /** Returns whether the site is believed when it says that a message has come from a third one. */
    public boolean vouchesForOrigins() {
        return role == SiteRole.PARENT || site.equals(SiteNames.LOCAL);
    }

    /** Returns whether a site's or a tag's privilege gives the right of a denial, and only on names that the denial covers. */
    public static boolean withdraws(String who, Privilege denial, Privilege allowed) {
        return allowed.getRight().compareTo(denial.getRight()) >= 0
                && (isWithin(allowed, denial) || isWithin(withOwnName(who, allowed), denial));
    }

    /** Returns whether one privilege is about no other names than a wider one is, whatever their rights. */
    static boolean isWithin(Privilege privilege, Privilege wider) {
        return (wider.getService().equals("*") || wider.getService().equals(privilege.getService()))
                && privilege.getPrefix().startsWith(wider.getPrefix());
    }

    /** A site's name at the end of a prefix must be followed by a slash or by nothing, so that ship1 is not ship10. */
    private boolean gives(Privilege privilege, RequiredRight need) {
        Privilege own = withOwnName(site, privilege);
        String name = need.name();
        return need.isMetBy(own)
                && (name == null
                        || !privilege.getPrefix().endsWith(OWN_NAME)
                        || (name + "/").startsWith(own.getPrefix() + "/"));
    }

    static Privilege withOwnName(String site, Privilege privilege) {
        return new Privilege(
                privilege.getRight(),
                privilege.getService(),
                privilege.getPrefix().replace(OWN_NAME, site));
    }

    /** As a plain prefix, a name that ends in the site's own would cover those of other sites too. */
    private RequiredRight narrowest(RequiredRight need) {
        String name = requireNonNullElse(need.name(), "");
        return ("/" + name).endsWith("/" + site)
                ? need.on(name.substring(0, name.length() - site.length()) + OWN_NAME)
                : need;
    }
}
