package io.waybill.ops.cli.pkg;

import static java.util.Objects.requireNonNullElse;

import io.waybill.client.BreakRights;
import io.waybill.client.Content;
import io.waybill.client.Fields;
import io.waybill.client.NodeApi;
import io.waybill.client.ReplicaOutcome;
import io.waybill.client.SharedPackage;
import io.waybill.client.Version;
import io.waybill.eventlog.base.ProcessIdentity;
import io.waybill.eventlog.trees.FileModes;
import io.waybill.eventlog.trees.PermissionBits;
import io.waybill.ops.cli.session.CliOutput;
import io.waybill.ops.cli.session.CliSession;
import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.cli.session.HelpText;
import io.waybill.ops.cli.session.RateOption;
import io.waybill.ops.cli.session.TransferBar;
import io.waybill.replica.WorkingFolder;
import io.waybill.replica.internal.HttpReplicaSource;
import io.waybill.replica.internal.Replica;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Iterator;
import java.util.List;
import java.util.Locale;
import java.util.OptionalInt;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The {@code waybill pkg} commands, which lock, ship and get packages. */
@Command(
        description = "Lock a package, edit it, and ship it to every replica.",
        synopsisSubcommandLabel = "COMMAND",
        subcommands = {HoldCommand.class, PackageAdminCommands.class},
        footer = {
            HelpText.EXAMPLE,
            "  waybill pkg mkdir tools",
            "  waybill pkg create tools/cc",
            "  waybill pkg ship tools/cc --from cc"
        })
public final class PackageCommands {
    static final String PKG = "The package, as dir/name.";

    private static final String DIR = "The directory.";
    private static final String SITE = "Ask that site instead.";

    final CliSession session;

    public PackageCommands(CliSession session) {
        this.session = session;
    }

    @Command(
            description = "Make a directory for packages. Directories do not nest.",
            footer = {HelpText.EXAMPLE, "  waybill pkg mkdir tools"})
    void mkdir(@Parameters(paramLabel = "DIR", description = DIR) String dir) {
        session.client().packages().createDir(dir);
        session.output().done();
    }

    @Command(
            description = "Remove a directory without packages.",
            footer = {HelpText.EXAMPLE, "  waybill pkg rmdir tools"})
    void rmdir(@Parameters(paramLabel = "DIR", description = DIR) String dir) {
        session.client().packages().removeDir(dir);
        session.output().done();
    }

    @Command(
            description = "List the directories.",
            footer = {HelpText.EXAMPLE, "  waybill pkg dirs --site sweden"})
    void dirs(@Option(names = "--site", paramLabel = "S", defaultValue = "local", description = SITE) String site) {
        session.output()
                .list(
                        session.api().list("/v1/packages/dirs?site=" + NodeApi.escape(site), "dirs"),
                        List.of("name"),
                        "No directories yet. Try: waybill pkg mkdir tools");
    }

    @Command(
            description = "Create a package, and leave it locked.",
            footer = {HelpText.EXAMPLE, "  waybill pkg create tools/cc"})
    void create(
            @Parameters(paramLabel = "PKG", description = PKG) String name,
            @Mixin LockKeyOption key,
            @Option(names = "--no-remote-check", description = "Do not ask the other sites whether the name is free.")
                    boolean unchecked) {
        printLocked(open(name).create(key.of(null), !unchecked), key.of(null));
    }

    @Command(
            description = "Take or renew a package's lock.",
            footer = {HelpText.EXAMPLE, "  waybill pkg lock tools/cc --wait 5m --ttl 1h"})
    void lock(
            @Parameters(paramLabel = "PKG", description = PKG) String name,
            @Mixin LockKeyOption key,
            @Option(names = "--wait", paramLabel = "D", defaultValue = "0s", description = "Queue for up to this long.")
                    Duration wait,
            @Option(
                            names = "--ttl",
                            paramLabel = "D",
                            defaultValue = "0s",
                            description = "Let it expire after this long. Default: never, or as before for a renewal.")
                    Duration ttl) {
        printLocked(open(name).lock(key.of(null), ttl, wait), key.of(null));
    }

    @Command(
            description = "Release or break a package's lock.",
            footer = {HelpText.EXAMPLE, "  waybill pkg unlock tools/cc"})
    void unlock(
            @Parameters(paramLabel = "PKG", description = PKG) String name,
            @Mixin LockKeyOption key,
            @Option(
                            names = "--break",
                            paramLabel = "site|any",
                            description = "Also another's lock, held from this site or from any.")
                    @Nullable
                    String whose,
            @Option(names = "--force-version", description = "Fence a version that was assigned and not committed.")
                    boolean force) {
        BreakRights rights = switch (requireNonNullElse(whose, "")) {
            case "" -> BreakRights.OWNER_ONLY;
            case "site" -> BreakRights.SITE_ONLY;
            case "any" -> BreakRights.ANY_SITE;
            default ->
                throw new CommandFailure(
                        ExitCode.USAGE, "BadParameter", "--break takes site or any, not \"" + whose + "\"");
        };
        SharedPackage pkg = open(name);
        pkg.unlock(whose == null ? key.of(null, pkg) : key.of(null), rights, force);
        session.output().done();
    }

    @Command(
            description = "Ship a folder as the next version. The lock stays held.",
            footer = {HelpText.EXAMPLE, "  waybill pkg ship tools/cc --from cc"})
    void ship(
            @Parameters(paramLabel = "PKG", description = PKG) String name,
            @Option(names = "--from", paramLabel = "FOLDER", required = true, description = "The new content.")
                    Path folder,
            @Mixin LockKeyOption key,
            @Option(
                            names = "--force",
                            description = "Ship it even if that undoes a version that the folder has not seen.")
                    boolean force,
            @Mixin RateOption rate)
            throws IOException {
        SharedPackage pkg = open(name, rate);
        WorkingFolder.Ship ship;
        try (TransferBar progress = new TransferBar(session, "Shipping", () -> TransferBar.bytesIn(folder))) {
            ship = new WorkingFolder(pkg, folder, progress).ship(key.of(folder, pkg), force);
        }
        session.output()
                .result(
                        Fields.of(
                                "version",
                                ship.version().number(),
                                "fingerprint",
                                ship.content().fingerprint(),
                                "files",
                                ship.content().files(),
                                "bytes",
                                ship.content().bytes(),
                                "sentBytes",
                                ship.sentBytes(),
                                "failedReplicas",
                                ship.replicas().stream()
                                        .filter(outcome -> outcome.failure().isPresent())
                                        .map(ReplicaOutcome::replica)
                                        .toList()),
                        () -> "version %d: %s, %d bytes, %d sent"
                                .formatted(
                                        ship.version().number(),
                                        CliOutput.counted(ship.content().files(), "file"),
                                        ship.content().bytes(),
                                        ship.sentBytes()));
        noteFailures(ship.replicas());
        notePrivate(folder);
    }

    @Command(
            description = "Lock a package, and make a folder hold it.",
            footer = {HelpText.EXAMPLE, "  waybill pkg get tools/cc --to cc"})
    void get(
            @Parameters(paramLabel = "PKG", description = PKG) String name,
            @Option(
                            names = "--to",
                            paramLabel = "FOLDER",
                            required = true,
                            description = "New, empty, or holding some version.")
                    Path folder,
            @Mixin LockKeyOption key,
            @Option(names = "--no-lock", description = "Only read it.") boolean noLock,
            @Option(names = "--version", paramLabel = "N", description = "An earlier version.") @Nullable
                    Integer number,
            @Option(names = "--force", description = "Overwrite edits that were not shipped.") boolean force,
            @Mixin RateOption rate)
            throws IOException {
        SharedPackage pkg = open(name, rate);
        int got;
        try (TransferBar progress = new TransferBar(
                session,
                "Getting",
                () -> pkg.entry().content().map(Content::bytes).orElse(0L))) {
            got = new WorkingFolder(pkg, folder, progress)
                    .get(
                            number == null ? OptionalInt.empty() : OptionalInt.of(number),
                            force,
                            noLock ? null : key.of(folder, pkg));
        }
        printVersion(got);
    }

    @Command(
            description = "Show a package's lock and versions.",
            footer = {HelpText.EXAMPLE, "  waybill pkg show tools/cc --remote"})
    void show(
            @Parameters(paramLabel = "PKG", description = PKG) String name,
            @Option(names = "--remote", description = "Ask the managing site, which alone knows the lock.")
                    boolean remote) {
        session.output()
                .details(session.api()
                        .get("/v1/packages/entry?remote=" + remote + "&name=" + NodeApi.escape(name))
                        .without("content"));
    }

    @Command(
            description = "List packages.",
            footer = {HelpText.EXAMPLE, "  waybill pkg list tools --locked"})
    void list(
            @Parameters(paramLabel = "DIR", arity = "0..1", description = "Default: all.") @Nullable String dir,
            @Option(names = "--locked", description = "Only locked ones.") boolean locked,
            @Option(names = "--pending", description = "Only those with a commit under way.") boolean pending,
            @Option(names = "--local", description = "Only those that the site manages.") boolean local,
            @Option(names = "--site", paramLabel = "S", defaultValue = "local", description = SITE) String site) {
        String path = "/v1/packages?locked=%s&pending=%s&local=%s&site=%s%s"
                .formatted(
                        locked, pending, local, NodeApi.escape(site), dir == null ? "" : "&dir=" + NodeApi.escape(dir));
        session.output()
                .list(
                        session.api().list(path, "packages").map(entry -> entry.without("content")),
                        List.of("name", "curVN", "managedBy", "owner"),
                        "No packages.");
    }

    @Command(
            description = "List how a folder differs from the current version. Exits 1 if it does.",
            footer = {HelpText.EXAMPLE, "  waybill pkg compare tools/cc --with cc"})
    void compare(
            @Parameters(paramLabel = "PKG", description = PKG) String name,
            @Option(names = "--with", paramLabel = "FOLDER", required = true, description = "The folder.") Path folder)
            throws IOException {
        List<WorkingFolder.Difference> differences =
                new WorkingFolder(open(name), folder, new TransferBar(session, "", () -> 0)).compare();
        for (WorkingFolder.Difference difference : differences) {
            String change = difference.change().name().toLowerCase(Locale.ROOT);
            session.output()
                    .result(
                            Fields.of("path", difference.path(), "change", change),
                            () -> "%-8s %s".formatted(change, difference.path()));
        }
        if (!differences.isEmpty()) {
            throw new CommandFailure(
                    ExitCode.REFUSED, "FolderDiffers", folder + " is not the current version of " + name);
        }
    }

    @Command(
            description = "List the versions that this site has had.",
            footer = {HelpText.EXAMPLE, "  waybill pkg history tools/cc"})
    void history(@Parameters(paramLabel = "PKG", description = PKG) String name) {
        session.output()
                .list(
                        open(name)
                                .history()
                                .map(shipped -> Fields.of(
                                        "version",
                                        shipped.version().number(),
                                        "time",
                                        shipped.time(),
                                        "principal",
                                        shipped.principal(),
                                        "files",
                                        shipped.content().map(Content::files).orElse(0L),
                                        "bytes",
                                        shipped.content().map(Content::bytes).orElse(0L),
                                        "fingerprint",
                                        shipped.content()
                                                .map(Content::fingerprint)
                                                .orElse(null))),
                        List.of("version", "time", "principal", "files", "bytes"),
                        "Nothing has been shipped yet.");
    }

    @Command(
            description = "Ship an earlier version's content as a new version. It needs the lock.",
            footer = {HelpText.EXAMPLE, "  waybill pkg rollback tools/cc --version 2"})
    void rollback(
            @Parameters(paramLabel = "PKG", description = PKG) String name,
            @Option(names = "--version", paramLabel = "N", required = true, description = "From the history.")
                    int number,
            @Mixin LockKeyOption key) {
        SharedPackage pkg = open(name);
        printVersion(pkg.rollback(key.of(null, pkg), number).number());
    }

    @Command(
            description = "Delete a package everywhere. It needs the lock.",
            footer = {HelpText.EXAMPLE, "  waybill pkg remove tools/cc"})
    void remove(@Parameters(paramLabel = "PKG", description = PKG) String name, @Mixin LockKeyOption key) {
        SharedPackage pkg = open(name);
        noteFailures(pkg.remove(key.of(null, pkg)));
        session.output().done();
    }

    @Command(
            description = "Keep a replica in a folder on this machine, until SIGTERM.",
            footer = {HelpText.EXAMPLE, "  waybill pkg replica /srv/packages"})
    void replica(
            @Parameters(paramLabel = "DIR", description = "A package appears at DIR/dir/name.") Path folder,
            @Option(
                            names = "--keep-old",
                            paramLabel = "D",
                            defaultValue = "30s",
                            description = "How long readers may stay in an old version. Default: 30s.")
                    Duration retention,
            @Mixin RateOption rate)
            throws IOException {
        NodeApi node =
                session.client(builder -> builder.rate(rate.bytesPerSecond())).api();
        String name = ProcessIdentity.host() + ":" + folder.toAbsolutePath().normalize();
        try (Replica replica = new Replica(name, folder, new HttpReplicaSource(node), retention, session::note)) {
            replica.start().join();
            session.serve(name, replica, new CompletableFuture<>());
        }
    }

    private SharedPackage open(String name, RateOption rate) {
        return session.client(builder -> builder.rate(rate.bytesPerSecond()))
                .packages()
                .named(name);
    }

    SharedPackage open(String name) {
        return session.client().packages().named(name);
    }

    void noteFailures(List<ReplicaOutcome> outcomes) {
        outcomes.forEach(outcome -> outcome.failure()
                .ifPresent(failure -> session.note("The replica " + outcome.replica() + " failed: " + failure)));
    }

    /** Warns of a file that not everyone can read, since a program that reads a replica as another user would fail on it. */
    private void notePrivate(Path folder) throws IOException {
        try (Stream<Path> closed = Files.find(
                        folder.toRealPath(), Integer.MAX_VALUE, (file, found) -> !found.isSymbolicLink())
                .skip(1)) {
            for (Iterator<Path> files = closed.iterator(); files.hasNext(); ) {
                Path file = files.next();
                if (PermissionBits.closedBits(FileModes.of(file), Files.isDirectory(file)) != 0) {
                    session.note(file + " cannot be read by every user here, and so not in a replica either");
                    return;
                }
            }
        }
    }

    private void printLocked(Version version, String key) {
        session.output()
                .result(
                        Fields.of("version", version.number(), "instance", version.instance(), "key", key),
                        () -> "version " + version.number() + ", locked by " + key);
    }

    private void printVersion(int number) {
        session.output().result(Fields.of("version", number), () -> "version " + number);
    }
}
