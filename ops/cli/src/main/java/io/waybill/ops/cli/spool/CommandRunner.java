package io.waybill.ops.cli.spool;

import io.waybill.eventlog.base.Threads;
import io.waybill.ops.cli.session.CliSession;
import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.cli.shell.ShellRunner;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Gives messages to a user's command. A run that does not succeed is ended with all that it has started. */
final class CommandRunner {
    /** The exit codes of a shell that SIGHUP, SIGINT or SIGTERM has ended. */
    private static final Set<Integer> STOPPED = Set.of(129, 130, 143);

    /** A signal that is sent to every process may end the command before this program has taken notice of its own. */
    private static final Duration SIGNAL_DELAY = Duration.ofSeconds(1);

    private static final Duration LONGEST_NOTICE = Duration.ofSeconds(2);
    private static final Duration POLL = Duration.ofMillis(50);

    enum Ending {
        EXITED,

        /** The run was ended by a signal that stops this program too. */
        STOPPED,

        /** The run was ended because its lease ran out. */
        LAPSED
    }

    /** @param stderrTail the end of what the run wrote to stderr */
    record Outcome(Ending ending, int status, String stderrTail) {}

    private final CliSession session;
    private final ShellRunner shell;
    private final ExecutorService pipes = Executors.newCachedThreadPool(Threads.named("job-pipe"));
    private final CountDownLatch stopping = new CountDownLatch(1);

    /** If stdout is a file, the command writes to it directly, so that the command fails if the disk is full. */
    private final ProcessBuilder.Redirect output = Files.isRegularFile(Path.of("/dev/stdout"))
            ? ProcessBuilder.Redirect.INHERIT
            : ProcessBuilder.Redirect.PIPE;

    CommandRunner(CliSession session, String line) {
        this.session = session;
        shell = new ShellRunner(line, MessageFields::isOptionalVariable);
    }

    /** Notes that this program has been told to stop. */
    void noteSignal() {
        stopping.countDown();
    }

    /** Ends all that the commands have left running. */
    void end() {
        shell.end();
    }

    /** Throws if nobody reads what the commands print any more. */
    void checkOutput() {
        if (isOutputClosed()) {
            throw new CommandFailure(ExitCode.REFUSED, "OutputFailed", "cannot write to standard output");
        }
    }

    boolean isOutputClosed() {
        return session.console.out().checkError();
    }

    /**
     * Runs the command until it ends or is interrupted. {@code lease} gives the time left on the message, and null is
     * no limit.
     */
    Outcome run(Map<String, String> variables, byte[] body, @Nullable Supplier<Duration> lease)
            throws IOException, InterruptedException {
        ShellRunner.Run run =
                shell.start(variables, output, ProcessBuilder.Redirect.PIPE, lease == null ? null : lease.get());
        OutputRelay printed = new OutputRelay(run.process().getInputStream(), session.console.out());
        OutputRelay errors = new OutputRelay(run.process().getErrorStream(), session.console.err());
        Stream.<Runnable>of(() -> run.feed(body), printed, errors).forEach(pipes::execute);
        boolean succeeded = false;
        try {
            boolean inTime = lease == null || awaitWithin(lease, run);
            int status = run.process().waitFor();
            succeeded = inTime && status == 0;
            if (succeeded) {
                run.close();
            }
            printed.await();
            errors.await();
            return new Outcome(inTime ? endingOf(status) : Ending.LAPSED, status, errors.tail());
        } finally {
            if (!succeeded) {
                run.end();
            }
        }
    }

    private Ending endingOf(int status) throws InterruptedException {
        return STOPPED.contains(status) && stopping.await(SIGNAL_DELAY.toMillis(), TimeUnit.MILLISECONDS)
                ? Ending.STOPPED
                : Ending.EXITED;
    }

    /** Returns false if the run had to be ended. It gets SIGTERM a little before the lease's end, and SIGKILL at it. */
    private static boolean awaitWithin(Supplier<Duration> lease, ShellRunner.Run run)
            throws IOException, InterruptedException {
        Duration before = lease.get();
        Duration notice = noticeFor(before);
        while (!run.process().waitFor(Math.min(POLL.toNanos(), notice.toNanos()), TimeUnit.NANOSECONDS)) {
            Duration left = lease.get();
            if (left.compareTo(before) > 0) {
                run.killAfter(left);
                notice = noticeFor(left);
            } else if (left.compareTo(notice) <= 0) {
                run.end(left);
                return false;
            }
            before = left;
        }
        return run.process().exitValue() == 0 || !lease.get().isZero();
    }

    private static Duration noticeFor(Duration left) {
        return Collections.min(List.of(LONGEST_NOTICE, left.dividedBy(10)));
    }
}
