package io.waybill.ops.cli;

import io.waybill.ops.process.Playground;
import java.io.IOException;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;

@Command(
        description = "Take a short tour, on throw-away nodes.",
        footer = {"%nExample:", "  waybill demo"})
final class DemoCommand implements Callable<Integer> {
    private final Session session;

    DemoCommand(Session session) {
        this.session = session;
    }

    @Override
    public Integer call() throws IOException {
        try (Playground playground = session.closingOnSignal(new Playground())) {
            new Demo(playground, session.console.out()).play();
        }
        return 0;
    }
}
