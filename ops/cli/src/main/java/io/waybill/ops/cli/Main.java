package io.waybill.ops.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.client.Range;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.ops.cli.archive.LoadedClasses;
import io.waybill.ops.cli.archive.RehearseCommand;
import io.waybill.ops.cli.cluster.ClusterCommands;
import io.waybill.ops.cli.demo.DemoCommand;
import io.waybill.ops.cli.fs.FolderCommands;
import io.waybill.ops.cli.hub.HubCommands;
import io.waybill.ops.cli.pkg.PackageCommands;
import io.waybill.ops.cli.session.CliConsole;
import io.waybill.ops.cli.session.CliSession;
import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.cli.session.HelpText;
import io.waybill.ops.cli.session.OptionValues;
import io.waybill.ops.cli.site.AuditCommands;
import io.waybill.ops.cli.site.BackupCommand;
import io.waybill.ops.cli.site.DoctorCommand;
import io.waybill.ops.cli.site.PruneCommand;
import io.waybill.ops.cli.site.RestoreCommand;
import io.waybill.ops.cli.site.SiteCommands;
import io.waybill.ops.cli.site.StatusCommand;
import io.waybill.ops.cli.site.TokenCommands;
import io.waybill.ops.cli.site.UpCommand;
import io.waybill.ops.cli.spool.LinkCommands;
import io.waybill.ops.cli.spool.SpoolCommands;
import io.waybill.ops.node.Release;
import java.io.PrintWriter;
import java.time.Duration;
import java.util.List;
import java.util.OptionalInt;
import java.util.stream.Stream;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.ScopeType;

/** The {@code waybill} command. */
@Command(
        name = "waybill",
        description = "Keeps machines and sites in step over links that fail.",
        footer = {HelpText.EXAMPLE, "  waybill up", "  waybill spool put orders hello"},
        synopsisSubcommandLabel = "COMMAND")
public final class Main {

    private static final List<String> NAMES = List.of(
            "up",
            "status",
            "doctor",
            "spool",
            "link",
            "site",
            "pkg",
            "imip",
            "cluster",
            "fs",
            "audit",
            "token",
            "backup",
            "restore",
            "prune",
            "demo",
            "bench",
            "completion",
            "rehearse",
            "faults");

    @Option(
            names = {"-h", "--help"},
            usageHelp = true,
            scope = ScopeType.INHERIT,
            description = "Show this help.")
    boolean help;

    @Option(names = "--version", versionHelp = true, description = "Show the version.")
    boolean version;

    private Main() {}

    public static void main(String[] arguments) {
        LoadedClasses.openAndUnlinkList();
        CliConsole console = CliConsole.ofProcess();
        int status = run(console, arguments);
        console.exit(status);
    }

    public static int run(CliConsole console, String... arguments) {
        // The JVM puts this character in the place of bytes that it cannot decode.
        if (Stream.of(arguments).anyMatch(argument -> argument.contains("\uFFFD"))) {
            console.err().println("BadParameter: an argument is not UTF-8; convert it, or give a body with --file");
            return ExitCode.USAGE;
        }
        OptionalInt put = SpoolPutFastPath.run(console, List.of(arguments));
        return put.isPresent()
                ? put.getAsInt()
                : commandLine(new CliSession(console), List.of(arguments)).execute(arguments);
    }

    /** Returns the model of every command, from which the reference and the man pages are generated. */
    public static CommandLine model() {
        return commandLine(new CliSession(CliConsole.ofProcess()), List.of());
    }

    /** Builds only the command that the words begin with, because building a command's model takes time. */
    static CommandLine commandLine(CliSession session, List<String> words) {
        CliConsole console = session.console;
        CommandLine line = new CommandLine(new Main()).addMixin("session", session);
        line.getCommandSpec().version("waybill " + Release.current());
        if (!words.isEmpty() && NAMES.contains(words.get(0))) {
            line.addSubcommand(words.get(0), command(words.get(0), session));
        } else {
            NAMES.forEach(name -> line.addSubcommand(name, command(name, session)));
        }
        return line.setExpandAtFiles(false)
                .setUsageHelpAutoWidth(false)
                .setUsageHelpWidth(100)
                .registerConverter(Duration.class, OptionValues::duration)
                .registerConverter(Range.class, OptionValues::range)
                .registerConverter(Endpoint.class, OptionValues::endpoint)
                .setOut(new PrintWriter(console.out(), true, UTF_8))
                .setErr(new PrintWriter(console.err(), true, UTF_8))
                .setParameterExceptionHandler((problem, given) -> session.usage(problem))
                .setExecutionExceptionHandler((failure, command, parsed) -> session.failed(failure));
    }

    private static Object command(String name, CliSession session) {
        return switch (name) {
            case "up" -> new UpCommand(session);
            case "status" -> new StatusCommand(session);
            case "doctor" -> new DoctorCommand(session);
            case "spool" -> new SpoolCommands(session);
            case "link" -> new LinkCommands(session);
            case "site" -> new SiteCommands(session);
            case "pkg" -> new PackageCommands(session);
            case "imip" -> new HubCommands(session);
            case "cluster" -> new ClusterCommands(session);
            case "fs" -> new FolderCommands(session);
            case "audit" -> new AuditCommands(session);
            case "token" -> new TokenCommands(session);
            case "backup" -> new BackupCommand(session);
            case "restore" -> new RestoreCommand(session);
            case "prune" -> new PruneCommand(session);
            case "demo" -> new DemoCommand(session, Main::run);
            case "completion" -> new CompletionCommand(session, () -> commandLine(session, List.of()));
            case "rehearse" -> new RehearseCommand(session);
            default -> Lab.find(name, session);
        };
    }
}
