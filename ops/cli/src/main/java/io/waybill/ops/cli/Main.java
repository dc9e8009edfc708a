package io.waybill.ops.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.client.Range;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.ops.cli.cluster.ClusterCommands;
import io.waybill.ops.cli.demo.DemoCommand;
import io.waybill.ops.cli.fs.FolderCommands;
import io.waybill.ops.cli.hub.HubCommands;
import io.waybill.ops.cli.pkg.PackageCommands;
import io.waybill.ops.cli.site.AuditCommands;
import io.waybill.ops.cli.site.BackupCommand;
import io.waybill.ops.cli.site.DoctorCommand;
import io.waybill.ops.cli.site.PruneCommand;
import io.waybill.ops.cli.site.RestoreCommand;
import io.waybill.ops.cli.site.StatusCommand;
import io.waybill.ops.cli.site.TokenCommands;
import io.waybill.ops.cli.site.UpCommand;
import io.waybill.ops.cli.spool.LinkCommands;
import io.waybill.ops.cli.spool.SpoolCommands;
import io.waybill.ops.node.Release;
import java.io.PrintWriter;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Function;
import java.util.function.Predicate;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.ScopeType;

/** The {@code waybill} command. */
@Command(
        name = "waybill",
        description = "Keeps machines and sites in step over links that fail.",
        footer = {"%nExample:", "  waybill up", "  waybill spool put orders hello"},
        synopsisSubcommandLabel = "COMMAND")
public final class Main {
    public static final String EXAMPLE = "%nExample:";

    /** Building a command's model takes time, so only the one that is named is built. */
    private static final Map<String, Function<Session, Object>> COMMANDS = new LinkedHashMap<>();

    static {
        COMMANDS.put("up", UpCommand::new);
        COMMANDS.put("status", StatusCommand::new);
        COMMANDS.put("doctor", DoctorCommand::new);
        COMMANDS.put("spool", SpoolCommands::new);
        COMMANDS.put("link", LinkCommands::new);
        COMMANDS.put("pkg", PackageCommands::new);
        COMMANDS.put("imip", HubCommands::new);
        COMMANDS.put("cluster", ClusterCommands::new);
        COMMANDS.put("fs", FolderCommands::new);
        COMMANDS.put("audit", AuditCommands::new);
        COMMANDS.put("token", TokenCommands::new);
        COMMANDS.put("backup", BackupCommand::new);
        COMMANDS.put("restore", RestoreCommand::new);
        COMMANDS.put("prune", PruneCommand::new);
        COMMANDS.put("demo", DemoCommand::new);
        COMMANDS.put("bench", session -> Lab.find("bench", session));
        COMMANDS.put("completion", CompletionCommand::new);
        COMMANDS.put("rehearse", RehearseCommand::new);
        COMMANDS.put("faults", session -> Lab.find("faults", session));
    }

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
        Console console = Console.ofProcess();
        int status = run(console, arguments);
        console.exit(status);
    }

    /** Runs one command, and returns its exit code. */
    public static int run(Console console, String... arguments) {
        boolean named = arguments.length > 0 && COMMANDS.containsKey(arguments[0]);
        return commandLine(new Session(console), name -> !named || name.equals(arguments[0]))
                .execute(arguments);
    }

    static CommandLine commandLine(Session session, Predicate<String> wanted) {
        Console console = session.console;
        CommandLine line = new CommandLine(new Main()).addMixin("session", session);
        line.getCommandSpec().version("waybill " + Release.current());
        COMMANDS.forEach((name, command) -> {
            if (wanted.test(name)) {
                line.addSubcommand(name, command.apply(session));
            }
        });
        return line.setExpandAtFiles(false)
                .setUsageHelpAutoWidth(false)
                .setUsageHelpWidth(100)
                .registerConverter(Duration.class, Values::duration)
                .registerConverter(Range.class, Values::range)
                .registerConverter(Endpoint.class, Values::endpoint)
                .setOut(new PrintWriter(console.out(), true, UTF_8))
                .setErr(new PrintWriter(console.err(), true, UTF_8))
                .setParameterExceptionHandler((problem, given) -> session.usage(problem))
                .setExecutionExceptionHandler((failure, command, parsed) -> session.failed(failure));
    }
}
