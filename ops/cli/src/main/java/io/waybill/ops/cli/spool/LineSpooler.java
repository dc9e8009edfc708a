package io.waybill.ops.cli.spool;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.client.Fields;
import io.waybill.client.Spool;
import io.waybill.client.SpoolInfo;
import io.waybill.client.WaybillException;
import io.waybill.eventlog.text.TextReader;
import io.waybill.ops.cli.session.BodyOptions;
import io.waybill.ops.cli.session.CliSession;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Spools each line of a text, many at a time, and prints each number as it comes. Line N goes under the request id
 * {@code ID.N}, so running the command again with the same {@code --id} adds only the lines that are missing.
 */
final class LineSpooler {
    private static final int MAX_UNPRINTED = 4096;

    private final CliSession session;
    private final Spool spool;
    private final BiFunction<Spool, byte[], CompletableFuture<Long>> spooler;
    private final String idPrefix;
    private final Semaphore unprinted = new Semaphore(MAX_UNPRINTED);
    private final AtomicReference<@Nullable Throwable> firstFailure = new AtomicReference<>();

    /** The room that is certainly left in the spool after the lines in flight. */
    private long roomForMessages;

    private long roomForBytes;

    LineSpooler(
            CliSession session,
            Spool spool,
            BiFunction<Spool, byte[], CompletableFuture<Long>> spooler,
            @Nullable String requestId,
            boolean forLocalSite) {
        this.session = session;
        this.spool = spool;
        this.spooler = spooler;
        roomForMessages = forLocalSite ? 0 : Long.MAX_VALUE;
        roomForBytes = roomForMessages;
        idPrefix = requestId != null ? requestId : UUID.randomUUID().toString();
    }

    void spoolLinesOf(String file) {
        // A file that cannot be read to its end is refused before any of it is spooled. A pipe can be read only once.
        if (!file.equals("-") && Files.isRegularFile(Path.of(file))) {
            forEachLine(file, line -> {});
        }
        AtomicReference<CompletableFuture<?>> last = new AtomicReference<>(completedFuture(null));
        try {
            forEachLine(file, line -> last.set(send(line, requireNonNull(last.get()))));
        } finally {
            requireNonNull(last.get()).join();
        }
        Throwable failure = firstFailure.get();
        if (failure != null) {
            throw new CompletionException(failure);
        }
    }

    private void forEachLine(String file, Consumer<TextReader.Line> action) {
        try (TextReader lines = file.equals("-")
                ? new TextReader("stdin", session.console.in(), BodyOptions.MAX_BYTES)
                : TextReader.open(Path.of(file), BodyOptions.MAX_BYTES)) {
            for (TextReader.Line line = lines.next(); line != null && firstFailure.get() == null; line = lines.next()) {
                action.accept(line);
            }
        }
    }

    /** Completes when the line's number has been printed, which is after the previous line's. */
    private CompletableFuture<?> send(TextReader.Line line, CompletableFuture<?> previous) {
        byte[] body = line.text().getBytes(UTF_8);
        if (roomForMessages < 1 || roomForBytes < body.length) {
            previous.join();
            measureRoom();
        }
        if (firstFailure.get() != null) {
            return previous;
        }
        // A line that may be refused leaves no room, so the next waits for its answer and cannot overtake it.
        roomForMessages--;
        roomForBytes -= body.length;
        unprinted.acquireUninterruptibly();
        CompletableFuture<Long> answer = spooler.apply(spool.withRequestId(idPrefix + "." + line.number()), body);
        long number = line.number();
        return previous.thenCompose(printed -> answer)
                .thenAccept(seq -> print(number, seq))
                .handle((printed, failure) -> {
                    unprinted.release();
                    if (failure != null) {
                        fail(requireNonNullElse(failure.getCause(), failure), "Stopped at line " + number + ".");
                    }
                    return null;
                });
    }

    private void measureRoom() {
        roomForMessages = Long.MAX_VALUE;
        roomForBytes = Long.MAX_VALUE;
        try {
            SpoolInfo info = spool.show();
            roomForMessages = info.maxMessages() == 0 ? Long.MAX_VALUE : info.maxMessages() - info.messages();
            roomForBytes = info.maxBytes() == 0 ? Long.MAX_VALUE : info.maxBytes() - info.bytes();
        } catch (WaybillException refusal) {
            // The spool is new, or the caller may only write. Without an answer, the put would fare no better.
            if (refusal.isUnanswered()) {
                fail(refusal, "Stopped.");
            }
        }
    }

    private void fail(Throwable failure, String where) {
        if (firstFailure.compareAndSet(null, failure)) {
            boolean transientFailure = failure instanceof WaybillException refusal
                    && (refusal.isUnanswered() || refusal.error().equals("SpoolFull"));
            session.note(where + " Lines whose numbers were printed are spooled."
                    + (transientFailure ? " To finish, run it again on the same lines with --id " + idPrefix : ""));
        }
    }

    private void print(long line, long seq) {
        session.output().result(Fields.of("seq", seq, "line", line), () -> String.valueOf(seq));
    }
}
