package io.waybill.ops.cli.site;

import io.waybill.ops.cli.session.CliSession;
import io.waybill.ops.cli.session.HelpText;
import picocli.CommandLine.Command;

/** {@code waybill status} prints a node's description of itself. */
@Command(
        description = "Show what a node is, if it serves.",
        footer = {HelpText.EXAMPLE, "  waybill status --server http://127.0.0.1:7420"})
public final class StatusCommand implements Runnable {
    private final CliSession session;

    public StatusCommand(CliSession session) {
        this.session = session;
    }

    @Override
    public void run() {
        session.output().details(session.api().get("/v1/status"));
    }
}
