package io.waybill.ops.cli;

import io.waybill.ops.process.LinkedSites;
import io.waybill.ops.process.Playground;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;

@Command(
        description = "Take a short tour, on throw-away nodes.",
        footer = {Main.EXAMPLE, "  waybill demo"})
final class DemoCommand implements Callable<Integer> {
    private final Session session;

    DemoCommand(Session session) {
        this.session = session;
    }

    @Override
    public Integer call() throws IOException {
        Stage stage;
        try (Playground playground = session.closingOnSignal(new Playground());
                LinkedSites sites = new LinkedSites(playground, List.of("norway", "sweden"), site -> List.of())) {
            stage = new Stage(session.console.out(), playground);
            new Demo(stage, sites).play();
        }
        stage.say("That is the tour. The nodes and their data are removed.");
        return 0;
    }
}
