package io.waybill.ops.cli.fs;

import io.waybill.client.Fields;
import io.waybill.client.NodeApi;
import io.waybill.intermezzo.cache.StatusFile;
import io.waybill.intermezzo.sync.SyncedFolder;
import io.waybill.ops.cli.session.CliOutput;
import io.waybill.ops.cli.session.CliSession;
import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.cli.session.HelpText;
import io.waybill.ops.cli.session.OptionValues;
import io.waybill.ops.cli.session.RateOption;
import java.io.IOException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The {@code waybill fs} commands, which manage, sync, mount and restore filesets. */
@Command(
        description = "Keep folders in step, offline too, and get any past state back.",
        synopsisSubcommandLabel = "COMMAND",
        footer = {HelpText.EXAMPLE, "  waybill fs create docs", "  waybill fs sync docs ~/docs"})
public final class FolderCommands {
    private static final String FILESET = "The fileset.";
    private static final String STRICT = "A mount is read-only while it cannot get the permit.";

    private final CliSession session;

    public FolderCommands(CliSession session) {
        this.session = session;
    }

    @Command(
            description = "Create an empty fileset.",
            footer = {HelpText.EXAMPLE, "  waybill fs create docs"})
    void create(
            @Parameters(paramLabel = "FILESET", description = FILESET) String fileset,
            @Option(names = "--strict", description = STRICT) boolean strict) {
        session.submit("fs", fileset, "CreateFileset", Fields.of("strict", strict));
    }

    @Command(
            description = "Change a fileset's setting.",
            footer = {HelpText.EXAMPLE, "  waybill fs configure docs --strict=false"})
    void configure(
            @Parameters(paramLabel = "FILESET", description = FILESET) String fileset,
            @Option(
                            names = "--strict",
                            required = true,
                            arity = "0..1",
                            fallbackValue = "true",
                            paramLabel = "true|false",
                            description = STRICT)
                    boolean strict) {
        session.submit("fs", fileset, "ConfigureFileset", Fields.of("strict", strict));
    }

    @Command(
            description = "Remove a fileset with its history. Its replicas stop, and keep their files.",
            footer = {HelpText.EXAMPLE, "  waybill fs remove docs --force"})
    void remove(
            @Parameters(paramLabel = "FILESET", description = FILESET) String fileset,
            @Option(names = "--force", description = "Also while it has files or history.") boolean force) {
        session.submit("fs", fileset, "RemoveFileset", Fields.of("force", force));
    }

    @Command(
            description = "List the filesets.",
            footer = {HelpText.EXAMPLE, "  waybill fs list"})
    void list() {
        session.output()
                .list(
                        session.api().list("/v1/filesets", "filesets"),
                        List.of("name", "files", "bytes", "records", "conflicts", "permit"),
                        "No filesets yet. Try: waybill fs create docs");
    }

    @Command(
            description = "Show a fileset, and how far each replica has got.",
            footer = {HelpText.EXAMPLE, "  waybill fs show docs"})
    void show(@Parameters(paramLabel = "FILESET", description = FILESET) String fileset) {
        Fields info = session.api().get(route(fileset, ""));
        CliOutput output = session.output();
        output.details(output.isJson() ? info : info.without("replicas"));
        if (!output.isJson()) {
            output.line("");
            output.list(
                    info.list("replicas", Fields.class).stream(),
                    List.of("name", "sent", "behind", "heard", "troubles"),
                    "No replicas yet.");
        }
    }

    @Command(
            description = "Keep a folder equal to a fileset, both ways.",
            footer = {HelpText.EXAMPLE, "  waybill fs sync docs ~/docs"})
    void sync(
            @Parameters(paramLabel = "FILESET", description = FILESET) String fileset,
            @Parameters(paramLabel = "FOLDER", description = "It is created if need be. What is in it is added.")
                    Path folder,
            @Option(names = "--once", description = "Exit once it is in step.") boolean once,
            @Option(
                            names = "--only",
                            paramLabel = "SUBPATH",
                            description = "Follow this part of the tree. May be repeated.")
                    @Nullable
                    List<String> only,
            @Option(
                            names = "--allow-mass-delete",
                            description =
                                    "Let more than half of the files be deleted. With --once, also those of a disk that has gone.")
                    boolean allowMassDelete,
            @Mixin RateOption rate)
            throws IOException {
        List<String> parts = only == null
                ? List.of()
                : only.stream().map(FolderCommands::inside).toList();
        new CacheCommandRunner(session, fileset, rate.bytesPerSecond())
                .sync(folder, new SyncedFolder.Options(parts.contains("") ? List.of() : parts, allowMassDelete, !once));
    }

    @Command(
            description = "Mount a fileset, and fetch only what is used. It needs FUSE.",
            footer = {HelpText.EXAMPLE, "  waybill fs mount docs ~/mnt --cache-size 2G"})
    void mount(
            @Parameters(paramLabel = "FILESET", description = FILESET) String fileset,
            @Parameters(paramLabel = "MOUNTPOINT", description = "An empty folder.") Path point,
            @Option(names = "--cache", paramLabel = "DIR", description = "Default: ~/.cache/waybill.") @Nullable
                    Path cache,
            @Option(
                            names = "--cache-size",
                            paramLabel = "N",
                            defaultValue = "1G",
                            converter = OptionValues.Size.class,
                            description = "Bytes, or K, M, G or T of them. Unsent work can exceed it. Default: 1G.")
                    long size,
            @Mixin RateOption rate)
            throws IOException {
        new CacheCommandRunner(session, fileset, rate.bytesPerSecond()).mount(point, cache, size);
    }

    @Command(
            description = "Show what a synced folder has left to do. It needs no node.",
            footer = {HelpText.EXAMPLE, "  waybill fs status ~/docs"})
    void status(@Parameters(paramLabel = "FOLDER", description = "The synced folder.") Path folder) throws IOException {
        try {
            session.output().details(CacheCommandRunner.fieldsOf(StatusFile.read(SyncedFolder.stateOf(folder))));
        } catch (NoSuchFileException e) {
            throw new CommandFailure(
                    ExitCode.REFUSED,
                    "NotSynced",
                    folder + " is not the top of a synced folder; start with waybill fs sync");
        }
    }

    @Command(
            description = "List the conflicts that nobody has resolved.",
            footer = {HelpText.EXAMPLE, "  waybill fs conflicts docs"})
    void conflicts(@Parameters(paramLabel = "FILESET", description = FILESET) String fileset) {
        session.output()
                .list(
                        session.api().list(route(fileset, "/conflicts"), "conflicts"),
                        List.of("path", "kind", "other", "replica", "time"),
                        "No open conflicts.");
    }

    @Command(
            description = "Close a conflict. What it deletes can still be restored.",
            footer = {HelpText.EXAMPLE, "  waybill fs resolve docs plan.txt --keep other"})
    void resolve(
            @Parameters(paramLabel = "FILESET", description = FILESET) String fileset,
            @Parameters(paramLabel = "PATH", description = "The file, or its conflict copy.") String path,
            @Option(
                            names = "--keep",
                            required = true,
                            paramLabel = "current|other|both",
                            description = "What has the name now, the version or change that lost, or all as it is.")
                    String keep) {
        if (!keep.matches("current|other|both")) {
            throw new CommandFailure(
                    ExitCode.USAGE, "BadParameter", "--keep takes current, other or both, not \"" + keep + "\"");
        }
        session.submit(
                "fs",
                fileset,
                "ResolveConflict",
                Fields.of("path", inside(path), "keep", keep.toUpperCase(Locale.ROOT)));
    }

    @Command(
            description = "Show the modification log, oldest first.",
            footer = {HelpText.EXAMPLE, "  waybill fs log docs plan.txt"})
    void log(
            @Parameters(index = "0", paramLabel = "FILESET", description = FILESET) String fileset,
            @Parameters(
                            index = "1",
                            arity = "0..1",
                            paramLabel = "PATH",
                            defaultValue = "",
                            description = "Only this file or folder.")
                    String path) {
        session.output()
                .list(
                        session.api().list(route(fileset, "/log?path=" + NodeApi.escape(inside(path))), "records"),
                        List.of("record", "time", "replica", "operation", "path", "from", "size"),
                        "No records.");
    }

    @Command(
            description = "Write a past state into a new folder.",
            footer = {HelpText.EXAMPLE, "  waybill fs restore docs plan.txt --at 2h --to old"})
    void restore(
            @Parameters(index = "0", paramLabel = "FILESET", description = FILESET) String fileset,
            @Parameters(
                            index = "1",
                            arity = "0..1",
                            paramLabel = "PATH",
                            defaultValue = "",
                            description = "Only this file or folder.")
                    String path,
            @Option(
                            names = "--at",
                            required = true,
                            paramLabel = "TIME",
                            converter = OptionValues.Past.class,
                            description = "A time, or how long ago.")
                    Instant time,
            @Option(names = "--to", required = true, paramLabel = "FOLDER", description = "An empty or new folder.")
                    Path folder)
            throws IOException {
        new CacheCommandRunner(session, fileset, 0).restore(inside(path), time, folder);
    }

    @Command(
            description = "Give up the log before a time, so that waybill prune can free old versions.",
            footer = {HelpText.EXAMPLE, "  waybill fs forget docs --before 90d"})
    void forget(
            @Parameters(paramLabel = "FILESET", description = FILESET) String fileset,
            @Option(
                            names = "--before",
                            required = true,
                            paramLabel = "TIME",
                            converter = OptionValues.Past.class,
                            description = "A time, or how long ago.")
                    Instant time) {
        session.submit(
                "fs",
                fileset,
                "ForgetHistory",
                Fields.of("before", time.truncatedTo(ChronoUnit.MILLIS).toString()));
    }

    private static String route(String fileset, String subpath) {
        return "/v1/filesets/" + NodeApi.segment(fileset) + subpath;
    }

    /** Strips the leading {@code ./} and trailing slash that shell completion adds to a path within a fileset. */
    private static String inside(String path) {
        return path.replaceAll("^(\\.?/)+|/+$|^\\.$", "");
    }
}
