package io.waybill.ops.cli;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import io.waybill.replica.WorkingFolder;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.function.LongSupplier;
import java.util.stream.Stream;
import me.tongfei.progressbar.ProgressBar;
import me.tongfei.progressbar.ProgressBarBuilder;
import me.tongfei.progressbar.ProgressBarStyle;
import org.jspecify.annotations.Nullable;

/** A bar of bytes on a terminal, and nothing elsewhere. */
final class Progress implements WorkingFolder.Observer, AutoCloseable {
    private final Session session;
    private final String task;
    private final LongSupplier total;
    private @Nullable ProgressBar bar;

    /** The total is asked for only if a bar is shown. */
    Progress(Session session, String task, LongSupplier total) {
        this.session = session;
        this.task = task;
        this.total = total;
    }

    static long bytesIn(Path folder) {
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
        if (bar == null && System.console() != null && !session.output().isJson()) {
            bar = new ProgressBarBuilder()
                    .setTaskName(task)
                    .setInitialMax(total.getAsLong())
                    .setUnit(" MiB", 1 << 20)
                    .showSpeed()
                    .setUpdateIntervalMillis(200)
                    .clearDisplayOnFinish()
                    .setStyle(ProgressBarStyle.ASCII)
                    .build();
        }
        if (bar != null) {
            bar.stepBy(count);
        }
    }

    @Override
    public void onSkipped(Path file) {
        session.note("Skipped " + file + ", which is not a file, a folder or a link");
    }

    @Override
    public synchronized void close() {
        if (bar != null) {
            bar.close();
            bar = null;
        }
    }
}
