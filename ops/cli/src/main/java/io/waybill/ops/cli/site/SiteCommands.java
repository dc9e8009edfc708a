package io.waybill.ops.cli.site;

import static java.util.Objects.requireNonNullElse;

import io.waybill.client.Fields;
import io.waybill.client.SiteInfo;
import io.waybill.client.Sites;
import io.waybill.eventlog.access.Privileges;
import io.waybill.eventlog.sites.rules.roster.SiteRights;
import io.waybill.eventlog.sites.rules.roster.Who;
import io.waybill.ops.cli.session.CliSession;
import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.cli.session.HelpText;
import io.waybill.ops.cli.session.OptionValues;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The {@code waybill site} commands, which show and change the rights and tags of other sites. */
@Command(
        description = "Say what other sites may do here.",
        synopsisSubcommandLabel = "COMMAND",
        footer = {HelpText.EXAMPLE, "  waybill site allow sweden write:pkg:tools/", "  waybill site list"})
public final class SiteCommands {
    private static final String WHO = "A site's name, or tag:NAME for all sites with that tag.";
    private static final String PRIVILEGE =
            "RIGHT:SERVICE[:PREFIX], as for a token. In a prefix, {site} stands for the site's own name.";

    private final CliSession session;

    public SiteCommands(CliSession session) {
        this.session = session;
    }

    @Command(
            description = "List the other sites, with their tags and rights.",
            footer = {HelpText.EXAMPLE, "  waybill site list --tag vessels"})
    void list(
            @Option(names = "--tag", paramLabel = "TAG", description = "Only the sites with this tag.") @Nullable
                    String tag) {
        Sites sites = session.client().sites();
        session.output()
                .list(
                        (tag == null ? sites.list() : sites.withTag(tag))
                                .stream().map(SiteCommands::fieldsOf),
                        List.of("site", "tags", "rights", "exceptions"),
                        tag == null
                                ? "No other sites. Join some with: waybill up --site NAME --networks FILE"
                                : "No site has that tag.");
    }

    @Command(
            description = "Show the tags and rights of a site, or the rights of a tag.",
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
        return Fields.of(
                "site", info.name(), "tags", info.tags(), "rights", info.rights(), "exceptions", info.exceptions());
    }
}
