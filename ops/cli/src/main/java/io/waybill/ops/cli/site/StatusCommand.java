package io.waybill.ops.cli.site;

import io.waybill.ops.cli.Main;
import io.waybill.ops.cli.Session;
import picocli.CommandLine.Command;

@Command(
        description = "Show what a node is, if it serves.",
        footer = {Main.EXAMPLE, "  waybill status --server http://127.0.0.1:7420"})
public final class StatusCommand implements Runnable {
    private final Session session;

    public StatusCommand(Session session) {
        this.session = session;
    }

    @Override
    public void run() {
        session.output().details(session.transport().get("/v1/status"));
    }
}
