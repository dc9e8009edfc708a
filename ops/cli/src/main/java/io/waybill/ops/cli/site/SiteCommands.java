package io.waybill.ops.cli.site;

import static java.util.Objects.requireNonNullElse;

import io.waybill.client.Fields;
import io.waybill.client.SiteInfo;
import io.waybill.client.SiteInvitation;
import io.waybill.client.Sites;
import io.waybill.client.WaybillException;
import io.waybill.eventlog.access.Privileges;
import io.waybill.eventlog.sites.rules.roster.SiteRights;
import io.waybill.eventlog.sites.rules.roster.Who;
import io.waybill.ops.cli.session.CliOutput;
import io.waybill.ops.cli.session.CliSession;
import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.cli.session.HelpText;
import io.waybill.ops.cli.session.OptionValues;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The {@code waybill site} commands, which add and retire other sites, and show and change their rights and tags. */
@Command(
        description = "Add and retire other sites, and say what they may do here.",
        synopsisSubcommandLabel = "COMMAND",
        footer = {
            HelpText.EXAMPLE,
            "  waybill site invite aurora --address office.example:7423 --tag vessels",
            "  waybill site allow tag:vessels write:spool:reports",
            "  waybill site list"
        })
public final class SiteCommands {
    private static final String WHO = "A site's name, or tag:NAME for all sites with that tag.";
    private static final String PRIVILEGE =
            "RIGHT:SERVICE[:PREFIX], as for a token. In a prefix, {site} stands for the site's own name.";

    private static final String NO_ANSWER = "NoAnswer";

    private final CliSession session;

    public SiteCommands(CliSession session) {
        this.session = session;
    }

    @Command(
            description = "Print a line with which one site can join this one. It holds a secret, and works once.",
            footer = {HelpText.EXAMPLE, "  waybill site invite aurora --address office.example:7423 --tag vessels"})
    void invite(
            @Parameters(paramLabel = "NAME", description = "The name that the site will have.") String site,
            @Option(
                            names = "--address",
                            paramLabel = "HOST:PORT",
                            required = true,
                            converter = OptionValues.Address.class,
                            description = "Where it will dial this site. Repeat it for more.")
                    List<String> addresses,
            @Option(names = "--tag", paramLabel = "TAG", description = "A tag to give it. Repeat it for more.")
                    @Nullable
                    List<String> tags,
            @Option(
                            names = "--expires",
                            paramLabel = "DURATION",
                            description = "For how long the line can be used. Default: 7d.")
                    @Nullable
                    Duration validity,
            @Option(
                            names = "--replace",
                            description = "Give a name that is in use to a new key. The old key stops working at once.")
                    boolean replace) {
        SiteInvitation invitation = session.client()
                .sites()
                .invite(site, addresses, requireNonNullElse(tags, List.of()), validity, replace);
        session.output()
                .result(
                        Fields.of(
                                "site",
                                invitation.site(),
                                "invitation",
                                invitation.line(),
                                "expires",
                                invitation.expires().toString()),
                        invitation::line);
        if (session.client().sites().show(invitation.site()).rights().isEmpty()) {
            session.note(
                    invitation.site() + " has no rights here yet; give it or its tag some with waybill site allow.");
        }
        if (addresses.stream().noneMatch(address -> address.endsWith(":" + invitation.port()))) {
            session.note("This site listens for it on port %d, so that address has to lead there."
                    .formatted(invitation.port()));
        }
    }

    @Command(
            description = "Join the site that has printed an invitation, and wait for its answer.",
            footer = {HelpText.EXAMPLE, "  waybill site join \"$(cat invitation.txt)\""})
    void join(
            @Parameters(paramLabel = "INVITATION", arity = "1..*", description = "The line from site invite.")
                    List<String> pieces) {
        try {
            print(session.client().sites().join(String.join("", pieces)));
        } catch (WaybillException e) {
            if (e.error().equals(NO_ANSWER)) {
                throw new CommandFailure(
                        ExitCode.NO_ANSWER,
                        NO_ANSWER,
                        String.valueOf(e.getMessage()).replaceFirst("^\\w+: ", ""));
            }
            throw e;
        }
    }

    @Command(
            description =
                    "Tell this site's children where to dial it from now on. Each keeps the old addresses until a new one has worked.",
            footer = {HelpText.EXAMPLE, "  waybill site address office.example:7423 192.0.2.7:7423"})
    void address(
            @Parameters(
                            paramLabel = "HOST:PORT",
                            arity = "1..*",
                            converter = OptionValues.Address.class,
                            description = "In the order in which to try them.")
                    List<String> addresses) {
        session.client().sites().setAddresses(addresses.toArray(String[]::new));
        session.output().done();
    }

    @Command(
            description =
                    "Close the link to a site, refuse its key and its files, release its locks, and take away its rights and tags.",
            footer = {HelpText.EXAMPLE, "  waybill site retire aurora"})
    void retire(
            @Parameters(paramLabel = "SITE", description = "The other site.") String site,
            @Option(names = "--force", description = "Drop what waits for it.") boolean force) {
        Sites sites = session.client().sites();
        long dropped = force ? sites.show(site).backlog() : 0;
        SiteInfo retired = sites.retire(site, force);
        print(retired);
        if (dropped > 0) {
            session.note("Dropped %s for %s.".formatted(CliOutput.counted(dropped, "waiting message"), retired.name()));
        }
    }

    @Command(
            description = "List the other sites, with their state, link, tags and rights.",
            footer = {HelpText.EXAMPLE, "  waybill site list --tag vessels"})
    void list(
            @Option(names = "--tag", paramLabel = "TAG", description = "Only the sites with this tag.") @Nullable
                    String tag) {
        Sites sites = session.client().sites();
        session.output()
                .list(
                        (tag == null ? sites.list() : sites.withTag(tag))
                                .stream().map(SiteCommands::fieldsOf),
                        List.of("site", "state", "up", "lastContact", "backlog", "tags", "rights", "exceptions"),
                        tag == null
                                ? "No other sites. Add one with: waybill site invite NAME --address HOST:PORT"
                                : "No site has that tag.");
    }

    @Command(
            description = "Show a site with its tags and rights, or the rights of a tag.",
            footer = {HelpText.EXAMPLE, "  waybill site show sweden"})
    void show(@Parameters(paramLabel = "WHO", description = WHO) String who) {
        print(session.client().sites().show(who));
    }

    @Command(
            description = "Give rights to a site or a tag. What waited for them goes by itself.",
            footer = {HelpText.EXAMPLE, "  waybill site allow tag:vessels 'write:spool:reports/{site}' read:pkg:charts/"
            })
    void allow(
            @Parameters(index = "0", paramLabel = "WHO", description = WHO) String who,
            @Parameters(
                            index = "1..*",
                            arity = "1..*",
                            paramLabel = "PRIVILEGE",
                            description = PRIVILEGE,
                            converter = OptionValues.PrivilegeText.class)
                    List<String> privileges) {
        print(session.client().sites().allow(who, privileges.toArray(String[]::new)));
    }

    @Command(
            description =
                    "Take back rights that were allowed, or that a site has by default. It keeps what it has already got.",
            footer = {HelpText.EXAMPLE, "  waybill site deny sweden write:spool:payroll"})
    void deny(
            @Parameters(index = "0", paramLabel = "WHO", description = WHO) String who,
            @Parameters(
                            index = "1..*",
                            arity = "1..*",
                            paramLabel = "PRIVILEGE",
                            description = PRIVILEGE,
                            converter = OptionValues.PrivilegeText.class)
                    List<String> privileges) {
        SiteInfo left = session.client().sites().deny(who, privileges.toArray(String[]::new));
        print(left);
        left.rights().stream()
                .filter(right -> privileges.stream()
                        .anyMatch(denied ->
                                SiteRights.withdraws(left.name(), Privileges.parse(denied), Privileges.parse(right))))
                .forEach(kept -> session.note(left.name() + " still has " + kept + " through a tag."));
    }

    @Command(
            description = "Add tags to a site, or remove them. A site has the rights of its tags.",
            footer = {HelpText.EXAMPLE, "  waybill site tag aurora --add vessels"})
    void tag(
            @Parameters(paramLabel = "SITE", description = "The other site.") String site,
            @Option(names = "--add", paramLabel = "TAG", description = "A tag to add. Repeat it for more.") @Nullable
                    List<String> add,
            @Option(names = "--remove", paramLabel = "TAG", description = "A tag to remove. Repeat it for more.")
                    @Nullable
                    List<String> remove) {
        if (add == null && remove == null) {
            throw new CommandFailure(ExitCode.USAGE, "BadParameter", "give --add or --remove");
        }
        print(session.client()
                .sites()
                .tag(site, requireNonNullElse(add, List.of()), requireNonNullElse(remove, List.of())));
    }

    private void print(SiteInfo info) {
        session.output().details(fieldsOf(info));
        if (Who.isTag(info.name())
                && session.client().sites().withTag(info.name()).isEmpty()) {
            session.note("No site has that tag yet.");
        }
    }

    private static Fields fieldsOf(SiteInfo info) {
        Fields rights = Fields.of(
                "site", info.name(), "tags", info.tags(), "rights", info.rights(), "exceptions", info.exceptions());
        return info.state().isEmpty()
                ? rights
                : rights.with(Fields.of(
                                "role", info.role().orElse(null),
                                "state", info.state().get(),
                                "up", info.up(),
                                "since", info.since().map(Instant::toString).orElse(null),
                                "lastContact",
                                        info.lastContact()
                                                .map(Instant::toString)
                                                .orElse(null),
                                "backlog", info.backlog()))
                        .with(Fields.of(
                                        "expires",
                                                info.expires()
                                                        .map(Instant::toString)
                                                        .orElse(null),
                                        "addresses", info.addresses().isEmpty() ? null : info.addresses(),
                                        "lastError", info.lastError().orElse(null))
                                .withoutNulls());
    }
}
