package io.waybill.ops.cli;

import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.cli.session.Session;
import java.util.ArrayList;
import java.util.List;
import java.util.ServiceLoader;
import picocli.CommandLine;
import picocli.CommandLine.Command;

/** The benchmarks and the fault suite. A checkout has them on its class path, and the archive does not. */
public interface Lab {
    /** The command {@code bench} or {@code faults}. */
    Object command(String name, Session session);

    static Object find(String name, Session session) {
        return ServiceLoader.load(Lab.class)
                .findFirst()
                .map(lab -> lab.command(name, session))
                .orElseGet(() -> new Absent(name));
    }

    /** Says where the command is, whatever follows it. */
    @Command(description = "Not in this package. Run it with ./waybill in a checkout of Waybill's source.")
    final class Absent implements Runnable {
        @CommandLine.Unmatched
        List<String> ignored = new ArrayList<>();

        private final String name;

        Absent(String name) {
            this.name = name;
        }

        @Override
        public void run() {
            throw new CommandFailure(
                    ExitCode.REFUSED,
                    "NotInPackage",
                    "the benchmarks and the fault suite are in ops/lab of Waybill's source; run ./waybill " + name
                            + " in a checkout");
        }
    }
}
