package io.waybill.ops.cli.site;

import io.waybill.ops.cli.session.Help;
import io.waybill.ops.cli.session.Session;
import picocli.CommandLine.Command;

@Command(
        description = "Show what a node is, if it serves.",
        footer = {Help.EXAMPLE, "  waybill status --server http://127.0.0.1:7420"})
public final class StatusCommand implements Runnable {
    private final Session session;

    public StatusCommand(Session session) {
        this.session = session;
    }

    @Override
    public void run() {
        session.output().details(session.api().get("/v1/status"));
    }
}
