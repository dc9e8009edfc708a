package io.waybill.ops.cli.spool;

import io.waybill.eventlog.base.Threads;
import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.cli.session.Session;
import io.waybill.ops.cli.shell.Shell;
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
    private static final Duration LOOK = Duration.ofMillis(50);

    /** How a run has ended. */
    enum Ending {
        EXITED,

        /** A signal has ended it that stops this program too. */
        STOPPED,

        /** It was ended because its lease ran out. */
        LAPSED
    }

    /** @param lastWords the end of what it wrote to stderr */
    record Outcome(Ending ending, int status, String lastWords) {}

    private final Session session;
    private final Shell shell;
    private final ExecutorService pipes = Executors.newCachedThreadPool(Threads.named("job-pipe"));
    private final CountDownLatch stopping = new CountDownLatch(1);

    /** A command writes to a file by itself, so that it fails if the disk is full. */
    private final ProcessBuilder.Redirect output = Files.isRegularFile(Path.of("/dev/stdout"))
            ? ProcessBuilder.Redirect.INHERIT
            : ProcessBuilder.Redirect.PIPE;

    CommandRunner(Session session, String line) {
        this.session = session;
        shell = new Shell(line, MessageFields::isOptionalVariable);
    }

    /** Call it when this program has been told to stop. */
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
     * An interrupt ends the run.
     *
     * @param lease how long the message is still this worker's, or null if it is for as long as the worker lives
     */
    Outcome run(Map<String, String> variables, byte[] body, @Nullable Supplier<Duration> lease)
            throws IOException, InterruptedException {
        Shell.Run run =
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
    private static boolean awaitWithin(Supplier<Duration> lease, Shell.Run run)
            throws IOException, InterruptedException {
        Duration before = lease.get();
        Duration notice = noticeFor(before);
        while (!run.process().waitFor(Math.min(LOOK.toNanos(), notice.toNanos()), TimeUnit.NANOSECONDS)) {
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
