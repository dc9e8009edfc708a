package io.waybill.ops.cli.session;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import io.waybill.replica.WorkingFolder;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.function.LongSupplier;
import java.util.stream.Stream;
import me.tongfei.progressbar.ProgressBar;
import me.tongfei.progressbar.ProgressBarBuilder;
import me.tongfei.progressbar.ProgressBarStyle;
import org.jspecify.annotations.Nullable;

/** Shows a transfer's progress, rate and remaining time on a terminal, once the transfer has taken half a second. */
public final class TransferBar implements WorkingFolder.Observer, AutoCloseable {
    private static final long MOMENT = Duration.ofMillis(500).toNanos();

    private final CliSession session;
    private final long began = System.nanoTime();
    private final String task;
    private final LongSupplier total;
    private @Nullable ProgressBar bar;
    private long done;
    private boolean closed;

    /** The total is asked for only if a bar is shown. */
    public TransferBar(CliSession session, String task, LongSupplier total) {
        this.session = session;
        this.task = task;
        this.total = total;
    }

    public static long bytesIn(Path folder) {
        try (Stream<Path> tree = Files.walk(folder)) {
            return tree.filter(file -> Files.isRegularFile(file, NOFOLLOW_LINKS))
                    .mapToLong(file -> file.toFile().length())
                    .sum();
        } catch (IOException | UncheckedIOException unreadable) {
            return 0;
        }
    }

    @Override
    @SuppressWarnings("SystemConsoleNull") // Java 17 has no other way to ask.
    public synchronized void onBytes(long count) {
        done += count;
        if (bar == null
                && !closed
                && System.nanoTime() - began > MOMENT
                && System.console() != null
                && !session.output().isJson()) {
            long bytes = total.getAsLong();
            boolean large = bytes > 100 << 20;
            bar = new ProgressBarBuilder()
                    .setTaskName(task)
                    .setInitialMax(bytes)
                    .startsFrom(0, Duration.ofNanos(System.nanoTime() - began))
                    .setUnit(large ? " MiB" : " KiB", large ? 1 << 20 : 1 << 10)
                    .showSpeed()
                    .setUpdateIntervalMillis(200)
                    .clearDisplayOnFinish()
                    .setStyle(ProgressBarStyle.ASCII)
                    .build();
        }
        if (bar != null) {
            bar.stepTo(done);
        }
    }

    public synchronized void onFractionDone(double fraction) {
        onBytes((long) (fraction * (double) total.getAsLong()) - done);
    }

    @Override
    public void onSkipped(Path file) {
        session.note("Skipped " + file + ", which is not a file, a folder or a link");
    }

    @Override
    public synchronized void close() {
        closed = true;
        if (bar != null) {
            bar.close();
            bar = null;
        }
    }
}
