package io.waybill.ops.cli;

import picocli.CommandLine.Command;

@Command(
        description = "Show what a node is, if it serves.",
        footer = {Main.EXAMPLE, "  waybill status --server http://127.0.0.1:7420"})
final class StatusCommand implements Runnable {
    private final Session session;

    StatusCommand(Session session) {
        this.session = session;
    }

    @Override
    public void run() {
        session.output().details(session.transport().get("/v1/status"));
    }
}
