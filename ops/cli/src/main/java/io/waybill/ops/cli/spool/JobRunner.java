package io.waybill.ops.cli.spool;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.waybill.client.Job;
import io.waybill.client.JobHandler;
import io.waybill.eventlog.base.Threads;
import io.waybill.ops.cli.Shell;
import java.io.IOException;
import java.io.InputStream;
import java.io.PrintStream;
import java.time.Duration;
import java.util.Arrays;
import java.util.Map;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicReference;

/** Gives each job to a shell command. The end of what that writes to stderr is the error of a try that fails. */
final class JobRunner implements JobHandler {
    private static final int ERROR_BYTES = 1500;

    /** A child that the command has left behind may keep its stderr open. */
    private static final Duration LAST_WORDS = Duration.ofMillis(200);

    private final Shell shell;
    private final PrintStream errors;
    private final String spool;
    private final String group;
    private final ExecutorService pipes = Executors.newCachedThreadPool(Threads.named("job-pipe"));

    JobRunner(Shell shell, PrintStream errors, String spool, String group) {
        this.shell = shell;
        this.errors = errors;
        this.spool = spool;
        this.group = group;
    }

    @Override
    public void handle(Job job) throws IOException, InterruptedException {
        Map<String, String> variables = MessageFields.variables(spool, job.seq(), job.message());
        variables.putAll(Map.of(
                "WAYBILL_GROUP", group, "WAYBILL_TRY", String.valueOf(job.tries()), "WAYBILL_RECEIPT", job.receipt()));
        Shell.Run run = shell.start(variables, ProcessBuilder.Redirect.INHERIT, ProcessBuilder.Redirect.PIPE);
        AtomicReference<byte[]> tail = new AtomicReference<>(new byte[0]);
        CountDownLatch silent = new CountDownLatch(1);
        pipes.execute(() -> run.feed(job.message().body()));
        pipes.execute(() -> {
            passOn(run.process().getErrorStream(), tail);
            silent.countDown();
        });
        int status;
        try {
            status = run.process().waitFor();
        } catch (InterruptedException leaseLost) {
            run.end();
            throw leaseLost;
        }
        silent.await(LAST_WORDS.toMillis(), TimeUnit.MILLISECONDS);
        if (status != 0) {
            String said = new String(requireNonNull(tail.get()), UTF_8).strip();
            throw new IOException("exit " + status + (said.isEmpty() ? "" : ": " + said));
        }
    }

    private void passOn(InputStream stderr, AtomicReference<byte[]> tail) {
        byte[] piece = new byte[8192];
        try (stderr) {
            for (int count = stderr.read(piece); count >= 0; count = stderr.read(piece)) {
                errors.write(piece, 0, count);
                errors.flush();
                byte[] earlier = requireNonNull(tail.get());
                byte[] all = Arrays.copyOf(earlier, earlier.length + count);
                System.arraycopy(piece, 0, all, earlier.length, count);
                tail.set(Arrays.copyOfRange(all, Math.max(all.length - ERROR_BYTES, 0), all.length));
            }
        } catch (IOException ended) {
            // The command has been ended, and its pipe closed.
        }
    }
}
