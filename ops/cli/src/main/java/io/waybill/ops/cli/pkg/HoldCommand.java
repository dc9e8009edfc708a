package io.waybill.ops.cli.pkg;

import io.waybill.client.BreakRights;
import io.waybill.client.SharedPackage;
import io.waybill.client.WaybillException;
import io.waybill.eventlog.base.ProcessIdentity;
import io.waybill.eventlog.base.Threads;
import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.cli.session.HelpText;
import io.waybill.ops.cli.shell.LeasedCommand;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;
import java.util.UUID;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.ParentCommand;

/** {@code waybill pkg hold} runs a command while it holds, and keeps renewing, a package's lock. */
@Command(
        name = "hold",
        description = "Run a command under a package's lock, and exit with its code.",
        footer = {HelpText.EXAMPLE, "  waybill pkg hold jobs/backup --wait 10m -- ./backup --full"})
final class HoldCommand implements Callable<Integer> {
    @ParentCommand
    private PackageCommands parent;

    @Parameters(index = "0", paramLabel = "PKG", description = PackageCommands.PKG)
    private String name = "";

    @Parameters(
            index = "1..*",
            arity = "1..*",
            paramLabel = "CMD",
            description = "The program and its arguments, after --.")
    private List<String> words = new ArrayList<>();

    @Option(names = "--wait", paramLabel = "D", description = "Queue for up to this long.")
    private Duration maxWait = Duration.ZERO;

    @Option(
            names = "--ttl",
            paramLabel = "D",
            description = "The lease: for how long a holder that has died keeps the lock. Default: 30s.")
    private Duration ttl = Duration.ofSeconds(30);

    /** Each run has its own key, or two runs from one folder would share the lock. */
    private final String key = ProcessIdentity.ofThisProcess() + ":hold-"
            + UUID.randomUUID().toString().substring(0, 13);

    private volatile String trouble = "the node did not renew its lease in time";

    @Override
    public Integer call() {
        if (ttl.compareTo(Duration.ofSeconds(1)) < 0 || ttl.compareTo(Duration.ofDays(30)) > 0) {
            throw new CommandFailure(ExitCode.USAGE, "BadParameter", "--ttl is from 1s to 30d");
        }
        SharedPackage pkg = parent.open(name);
        pkg.lock(key, ttl, maxWait);
        return parent.session.untilSignal(stop -> hold(pkg, stop));
    }

    private int hold(SharedPackage pkg, CompletableFuture<?> stop) throws IOException {
        ScheduledExecutorService renewer = Executors.newSingleThreadScheduledExecutor(Threads.named("lease"));
        boolean lost = false;
        try {
            String fence = String.valueOf(pkg.assignVersion(key).number());
            LeasedCommand command = new LeasedCommand(
                    words,
                    Map.of("WAYBILL_PACKAGE", name, "WAYBILL_LOCK_KEY", key, "WAYBILL_FENCE", fence),
                    renew(pkg));
            long pause = ttl.toMillis() / 6;
            renewer.scheduleWithFixedDelay(() -> keep(pkg, command), pause, pause, TimeUnit.MILLISECONDS);
            OptionalInt status = command.await(stop);
            lost = status.isEmpty();
            return status.orElseThrow(() -> new CommandFailure(
                    ExitCode.REFUSED, "LockLost", "the command was ended before it had finished, because " + trouble));
        } finally {
            if (!lost) {
                // The release runs on the renewal thread, since a renewal that came after it would take the lock again.
                CompletableFuture.runAsync(
                                () -> {
                                    renewer.shutdown();
                                    release(pkg);
                                },
                                renewer)
                        .join();
            }
            renewer.shutdownNow();
        }
    }

    private void keep(SharedPackage pkg, LeasedCommand command) {
        try {
            command.allow(renew(pkg));
        } catch (WaybillException failed) {
            if (failed.error().equals("LockConflict") || failed.error().equals("NoSuchPackage")) {
                trouble = "the lock was taken away (" + failed.getMessage() + ")";
                command.withdraw();
            }
        }
    }

    /** Renews the lease, and returns for how long the lock is certain. Locking without the check would hide a broken lock. */
    private Duration renew(SharedPackage pkg) {
        pkg.checkLock(key);
        long asked = System.nanoTime();
        pkg.lock(key, ttl, Duration.ZERO);
        return ttl.multipliedBy(9).dividedBy(10).minusNanos(System.nanoTime() - asked);
    }

    private void release(SharedPackage pkg) {
        try {
            pkg.unlock(key, BreakRights.OWNER_ONLY, true);
        } catch (WaybillException failed) {
            parent.session.note("The lock was not released, and is left to expire: " + failed.getMessage());
        }
    }
}
