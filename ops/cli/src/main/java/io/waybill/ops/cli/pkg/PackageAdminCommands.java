package io.waybill.ops.cli.pkg;

import static java.util.Objects.requireNonNullElse;

import io.waybill.client.Fields;
import io.waybill.client.Owner;
import io.waybill.client.PackageEntry;
import io.waybill.client.SharedPackage;
import io.waybill.client.Version;
import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.cli.session.HelpText;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.ParentCommand;

/** The {@code waybill pkg admin} commands, which repair entries and show the siphon, the queue of versions for other sites. */
@Command(
        name = "admin",
        description = "Take single steps, override entries, and look after the siphon.",
        synopsisSubcommandLabel = "COMMAND",
        footer = {HelpText.EXAMPLE, "  waybill pkg admin queue"})
final class PackageAdminCommands {
    private static final String PKG = PackageCommands.PKG;

    @ParentCommand
    private PackageCommands parent;

    @Command(
            description = "List what the siphon has yet to take to other sites.",
            footer = {HelpText.EXAMPLE, "  waybill pkg admin queue"})
    void queue() {
        parent.session
                .output()
                .list(
                        parent.session.api().get("/v1/packages/siphon").list("queue", Fields.class).stream()
                                .flatMap(row -> row.list("versions", Fields.class).stream()
                                        .map(waiting -> Fields.of(
                                                "site",
                                                row.text("site"),
                                                "name",
                                                row.text("name"),
                                                "version",
                                                waiting.object("version").number("number"),
                                                "since",
                                                row.text("since")))),
                        List.of("site", "name", "version", "since"),
                        "Nothing waits.");
    }

    @Command(
            description = "Run the repair pass now: take what this site has missed, and report double management.",
            footer = {HelpText.EXAMPLE, "  waybill pkg admin reconcile"})
    void reconcile() {
        parent.session
                .output()
                .list(
                        parent
                                .session
                                .api()
                                .post("/v1/packages/reconcile", Fields.of(), Duration.ZERO)
                                .list("findings", Fields.class)
                                .stream(),
                        List.of("site", "name", "outcome", "message"),
                        "Nothing to repair.");
    }

    @Command(
            name = "set-entry",
            description = "Override this site's entry. What is not given stays.",
            footer = {HelpText.EXAMPLE, "  waybill pkg admin set-entry tools/cc --managed-by sweden --unlocked"})
    void setEntry(
            @Parameters(paramLabel = "PKG", description = PKG) String name,
            @Option(names = "--managed-by", paramLabel = "SITE", description = "The managing site.") @Nullable
                    String manager,
            @Option(names = "--instance", paramLabel = "N", description = "Which life of the package it is.") @Nullable
                    Long instance,
            @Option(names = "--cur-vn", paramLabel = "N", description = "The current version.") @Nullable Integer curVN,
            @Option(names = "--last-vn", paramLabel = "N", description = "The last number assigned.") @Nullable
                    Integer lastVN,
            @Option(names = "--owner", paramLabel = "K", description = "Lock it under this key.") @Nullable String key,
            @Option(
                            names = "--owner-site",
                            paramLabel = "SITE",
                            defaultValue = "local",
                            description = "That key's site.")
                    String site,
            @Option(names = "--unlocked", description = "Take the lock away.") boolean unlocked) {
        SharedPackage pkg = parent.open(name);
        PackageEntry entry = pkg.entry();
        pkg.setEntry(
                new Version(requireNonNullElse(instance, entry.instance()), requireNonNullElse(curVN, entry.curVN())),
                requireNonNullElse(lastVN, entry.lastVN()),
                requireNonNullElse(manager, entry.managedBy()),
                unlocked
                        ? null
                        : key != null ? new Owner(key, site) : entry.owner().orElse(null));
        parent.session.output().done();
    }

    @Command(
            name = "set-fingerprint",
            description = "Set the fingerprint, if that version is the current one.",
            footer = {HelpText.EXAMPLE, "  waybill pkg admin set-fingerprint tools/cc $FINGERPRINT --version 2"})
    void setFingerprint(
            @Parameters(paramLabel = "PKG", description = PKG) String name,
            @Parameters(paramLabel = "HEX", description = "64 digits.") String fingerprint,
            @Option(names = "--version", paramLabel = "N", required = true, description = "The version.") int number) {
        SharedPackage pkg = parent.open(name);
        pkg.setFingerprint(new Version(pkg.entry().instance(), number), fingerprint);
        parent.session.output().done();
    }

    @Command(
            name = "assign-version",
            description = "Have the next number issued, as a ship does.",
            footer = {HelpText.EXAMPLE, "  waybill pkg admin assign-version tools/cc"})
    void assignVersion(@Parameters(paramLabel = "PKG", description = PKG) String name, @Mixin LockKeyOption key) {
        SharedPackage pkg = parent.open(name);
        int number = pkg.assignVersion(key.of(null, pkg)).number();
        parent.session.output().result(Fields.of("version", number), () -> "version " + number);
    }

    @Command(
            description = "Commit an assigned number, with the content of an earlier version.",
            footer = {HelpText.EXAMPLE, "  waybill pkg admin commit tools/cc --version 5 --content-of 4"})
    void commit(
            @Parameters(paramLabel = "PKG", description = PKG) String name,
            @Option(names = "--version", paramLabel = "N", required = true, description = "The assigned number.")
                    int number,
            @Option(names = "--content-of", paramLabel = "N", required = true, description = "From the history.")
                    int earlier) {
        SharedPackage pkg = parent.open(name);
        parent.noteFailures(pkg.commit(
                new Version(pkg.entry().instance(), number),
                pkg.contentOf(earlier)
                        .orElseThrow(() -> new CommandFailure(
                                ExitCode.REFUSED, "BadParameter", "version " + earlier + " is empty"))));
        parent.session.output().done();
    }

    @Command(
            name = "create-check",
            description = "Exit 1 if this site has the name, or is creating it.",
            footer = {HelpText.EXAMPLE, "  waybill pkg admin create-check tools/cc"})
    void createCheck(@Parameters(paramLabel = "PKG", description = PKG) String name) {
        parent.open(name).createCheck();
        parent.session.output().done();
    }

    @Command(
            name = "check-dir",
            description = "Exit 1 unless the directory exists.",
            footer = {HelpText.EXAMPLE, "  waybill pkg admin check-dir tools"})
    void checkDir(@Parameters(paramLabel = "DIR", description = "The directory.") String dir) {
        parent.session.client().packages().checkDir(dir);
        parent.session.output().done();
    }

    @Command(
            name = "create-foreign",
            description = "Enter a package that another site manages.",
            footer = {HelpText.EXAMPLE, "  waybill pkg admin create-foreign tools/cc --managed-by sweden --instance 7"})
    void createForeign(
            @Parameters(paramLabel = "PKG", description = PKG) String name,
            @Option(names = "--managed-by", paramLabel = "SITE", required = true, description = "That site.")
                    String manager,
            @Option(names = "--instance", paramLabel = "N", required = true, description = "As that site shows it.")
                    long instance) {
        parent.open(name).createForeign(manager, instance);
        parent.session.output().done();
    }

    @Command(
            name = "remove-foreign",
            description = "Delete such a package at this site only.",
            footer = {HelpText.EXAMPLE, "  waybill pkg admin remove-foreign tools/cc"})
    void removeForeign(@Parameters(paramLabel = "PKG", description = PKG) String name) {
        parent.noteFailures(parent.open(name).removeForeign());
        parent.session.output().done();
    }
}
