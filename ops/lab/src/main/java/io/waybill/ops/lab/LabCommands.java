package io.waybill.ops.lab;

import io.waybill.ops.cli.Lab;
import io.waybill.ops.cli.session.Session;

/** Adds the lab to the command line. */
public final class LabCommands implements Lab {
    @Override
    public Object command(String name, Session session) {
        return name.equals("bench") ? new BenchCommands(session) : new FaultsCommand(session);
    }
}
