package io.waybill.ops.cli;

import io.waybill.ops.cli.session.CliSession;
import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import java.util.ArrayList;
import java.util.List;
import java.util.ServiceLoader;
import picocli.CommandLine;
import picocli.CommandLine.Command;

/** Provides the benchmarks and the fault suite, as a service. A checkout has them on its class path, and the archive does not. */
public interface Lab {
    Object command(String name, CliSession session);

    static Object find(String name, CliSession session) {
        return ServiceLoader.load(Lab.class)
                .findFirst()
                .map(lab -> lab.command(name, session))
                .orElseGet(() -> new Absent(name));
    }

    /** Stands in for a lab command that is not installed, and says where to find it. */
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
