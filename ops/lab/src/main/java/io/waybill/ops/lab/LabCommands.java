package io.waybill.ops.lab;

import io.waybill.ops.cli.Lab;
import io.waybill.ops.cli.session.CliSession;

/** Adds {@code bench} and {@code faults} to the command line, which loads this class as a service. */
public final class LabCommands implements Lab {
    @Override
    public Object command(String name, CliSession session) {
        return name.equals("bench") ? new BenchCommands(session) : new FaultsCommand(session);
    }
}
