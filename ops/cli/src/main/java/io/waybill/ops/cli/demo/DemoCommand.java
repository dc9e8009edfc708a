package io.waybill.ops.cli.demo;

import io.waybill.ops.cli.session.CliConsole;
import io.waybill.ops.cli.session.CliSession;
import io.waybill.ops.cli.session.HelpText;
import io.waybill.ops.process.LinkedSites;
import io.waybill.ops.process.NodePlayground;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.function.ToIntBiFunction;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code waybill demo} runs a short tour on two throw-away nodes. */
@Command(
        description = "Take a short tour, on throw-away nodes.",
        footer = {HelpText.EXAMPLE, "  waybill demo --stay"})
public final class DemoCommand implements Callable<Integer> {
    @Option(names = "--stay", description = "Keep the nodes up for the console, until Ctrl-C.")
    private boolean stay;

    private final CliSession session;
    private final ToIntBiFunction<CliConsole, String[]> commandLine;

    public DemoCommand(CliSession session, ToIntBiFunction<CliConsole, String[]> commandLine) {
        this.commandLine = commandLine;
        this.session = session;
    }

    @Override
    public Integer call() throws IOException {
        DemoRunner runner;
        try (NodePlayground playground = session.closingOnSignal(new NodePlayground());
                LinkedSites sites = new LinkedSites(playground, List.of("norway", "sweden"), site -> List.of())) {
            runner = new DemoRunner(session.console.out(), playground, commandLine);
            new DemoScript(runner, sites).play();
            if (stay) {
                runner.say("The nodes stay up. Open the console in a browser, and press Ctrl-C to remove them.");
                session.serve(sites.node("norway").url().toString(), playground, new CompletableFuture<>());
            }
        }
        runner.say("That is the tour. The nodes and their data are removed.");
        return 0;
    }
}
