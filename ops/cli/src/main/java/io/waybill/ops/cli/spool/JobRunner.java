package io.waybill.ops.cli.spool;

import io.waybill.client.Job;
import io.waybill.client.JobHandler;
import io.waybill.client.Work;
import io.waybill.client.Workers;
import io.waybill.eventlog.base.Threads;
import io.waybill.ops.cli.session.CliSession;
import java.io.IOException;
import java.util.Map;
import java.util.concurrent.CompletableFuture;

/** Handles a group's jobs with a shell command. The end of the command's stderr becomes the error of a failed try. */
final class JobRunner implements JobHandler {
    private final CliSession session;
    private final CommandRunner commands;
    private final String spool;
    private final String group;
    private final CompletableFuture<Workers> started = new CompletableFuture<>();

    JobRunner(CliSession session, String command, String spool, String group) {
        this.session = session;
        this.spool = spool;
        this.group = group;
        commands = new CommandRunner(session, command);
    }

    /** Returns when the workers have ended. A signal or a closed output lets the jobs in hand finish, and begins no more. */
    void serve(Work work, Runnable onStarted) {
        session.closeOnSignal(() -> {
            commands.noteSignal();
            try {
                started.join().close();
            } finally {
                commands.end();
            }
        });
        try {
            started.completeAsync(
                    () -> session.client().spool(spool).group(group).work(work, this), Runnable::run);
            Workers workers = started.join();
            onStarted.run();
            workers.join();
            commands.checkOutput();
        } finally {
            commands.end();
        }
    }

    @Override
    public void handle(Job job) throws IOException, InterruptedException, Unfinished {
        if (commands.isOutputClosed()) {
            throw new Unfinished("the worker's output is closed");
        }
        Map<String, String> variables = MessageFields.variables(spool, job.seq(), job.message());
        variables.putAll(Map.of(
                "WAYBILL_GROUP", group, "WAYBILL_TRY", String.valueOf(job.tries()), "WAYBILL_RECEIPT", job.receipt()));
        CommandRunner.Outcome outcome = commands.run(variables, job.message().body(), job::leaseLeft);
        if (commands.isOutputClosed()) {
            // Closing waits for this very job, so it runs on another thread.
            started.thenAcceptAsync(
                    Workers::close,
                    task -> Threads.named("worker-stop").newThread(task).start());
        }
        if (outcome.ending() == CommandRunner.Ending.STOPPED) {
            throw new Unfinished("the worker was stopped");
        } else if (outcome.ending() == CommandRunner.Ending.LAPSED) {
            throw new IOException("the command was ended, because its lease could not be extended in time");
        } else if (outcome.status() != 0) {
            throw new IOException(
                    "exit " + outcome.status() + (outcome.stderrTail().isEmpty() ? "" : ": " + outcome.stderrTail()));
        }
    }
}
