package io.waybill.ops.cli.demo;

import io.waybill.ops.cli.Main;
import io.waybill.ops.cli.Session;
import io.waybill.ops.process.LinkedSites;
import io.waybill.ops.process.Playground;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        description = "Take a short tour, on throw-away nodes.",
        footer = {Main.EXAMPLE, "  waybill demo --stay"})
public final class DemoCommand implements Callable<Integer> {
    @Option(names = "--stay", description = "Keep the nodes up for the console, until Ctrl-C.")
    private boolean stay;

    private final Session session;

    public DemoCommand(Session session) {
        this.session = session;
    }

    @Override
    public Integer call() throws IOException {
        Stage stage;
        try (Playground playground = session.closingOnSignal(new Playground());
                LinkedSites sites = new LinkedSites(playground, List.of("norway", "sweden"), site -> List.of())) {
            stage = new Stage(session.console.out(), playground);
            new Demo(stage, sites).play();
            if (stay) {
                stage.say("The nodes stay up. Open the console in a browser, and press Ctrl-C to remove them.");
                session.serve(sites.node("norway").url().toString(), playground, new CompletableFuture<>());
            }
        }
        stage.say("That is the tour. The nodes and their data are removed.");
        return 0;
    }
}
