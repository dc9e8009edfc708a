package io.waybill.ops.cli.spool;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.io.InputStream;
import java.io.PrintStream;
import java.time.Duration;
import java.util.Arrays;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;

/**
 * Copies a command's stdout or stderr to this program's. The command does not notice if that has closed, so no job
 * fails on it.
 */
final class OutputRelay implements Runnable {
    private static final int TAIL_BYTES = 1500;

    /** A child that the command has left behind may keep the output open. */
    private static final Duration QUIET = Duration.ofMillis(200);

    private final InputStream from;
    private final PrintStream to;
    private final CountDownLatch ended = new CountDownLatch(1);
    private final AtomicReference<byte[]> tail = new AtomicReference<>(new byte[0]);
    private final AtomicLong passed = new AtomicLong();
    private volatile boolean writing;

    OutputRelay(InputStream from, PrintStream to) {
        this.from = from;
        this.to = to;
    }

    @Override
    public void run() {
        byte[] piece = new byte[64 * 1024];
        try (from) {
            for (int count = from.read(piece); count >= 0; count = from.read(piece)) {
                writing = true;
                keep(piece, count);
                to.write(piece, 0, count);
                to.flush();
                passed.incrementAndGet();
                writing = false;
            }
        } catch (IOException closed) {
            // The command has been ended, and its pipe closed.
        } finally {
            ended.countDown();
        }
    }

    /** Waits, after the command has exited, until all its output has been copied, however slow the reader is. */
    void await() throws InterruptedException {
        // A pipe holds one piece, and the relay another.
        long enough = passed.get() + 3;
        for (long before = -1; passed.get() < enough && (writing || passed.get() != before); ) {
            before = passed.get();
            if (ended.await(QUIET.toMillis(), TimeUnit.MILLISECONDS)) {
                return;
            }
        }
    }

    String tail() {
        return new String(requireNonNull(tail.get()), UTF_8).strip();
    }

    private void keep(byte[] piece, int count) {
        byte[] earlier = requireNonNull(tail.get());
        byte[] all = Arrays.copyOf(earlier, earlier.length + count);
        System.arraycopy(piece, 0, all, earlier.length, count);
        tail.set(Arrays.copyOfRange(all, Math.max(all.length - TAIL_BYTES, 0), all.length));
    }
}
