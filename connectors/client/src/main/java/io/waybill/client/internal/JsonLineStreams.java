package io.waybill.client.internal;

import io.waybill.client.Fields;
import io.waybill.eventlog.line.LineHeaders;
import io.waybill.eventlog.line.Patience;
import java.io.FilterInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.zip.Inflater;
import java.util.zip.InflaterInputStream;
import org.apache.hc.core5.http.HttpStatus;

/** Responses that are lines, read as they come. */
final class JsonLineStreams {
    private static final Duration CALM_SILENCE = LineHeaders.SLOW_BEAT.plus(NetworkPath.SILENCE);

    private JsonLineStreams() {}

    /** One try of a feed. It returns the response if that is a refusal. */
    static Optional<HttpCall.Answer> follow(NetworkPath route, Transport.Feed feed, boolean calm, Retry retry)
            throws IOException, RetryableException {
        Transport.Request request = feed.request();
        HttpCall exchange = new HttpCall(route, request.path(), request.bytes())
                .wanting(List.of(LineHeaders.PARTS, LineHeaders.VARIED))
                .wanting(calm ? List.of(LineHeaders.CALM) : List.of());
        feed.begun().ifPresent(begun -> exchange.with(LineHeaders.BEGUN, begun));
        return read(route, calm ? exchange.interruptibly() : exchange, feed, retry);
    }

    /** Makes the call, and gives its lines to the feed. It returns the response if that is a refusal. */
    static Optional<HttpCall.Answer> read(NetworkPath route, HttpCall call, Transport.Feed feed, Retry retry)
            throws IOException, RetryableException {
        Inflater inflater = new Inflater(true);
        try (call) {
            if (call.open(NetworkPath.SILENCE) != HttpStatus.SC_OK) {
                return Optional.of(call.readAnswer());
            }
            route.everAnswered = true;
            InputStream body = call.isInterruptible() ? call.input() : new Measured(call.input(), route.patience);
            boolean deflated = call.header(LineHeaders.DEFLATED).isPresent();
            deliver(
                    new JsonLineReader(deflated ? new InflaterInputStream(body, inflater, 16 * 1024) : body),
                    call,
                    feed,
                    retry);
            if (!deflated) {
                call.release();
            }
            return Optional.empty();
        } finally {
            inflater.end();
        }
    }

    private static void deliver(JsonLineReader lines, HttpCall call, Transport.Feed feed, Retry retry)
            throws IOException, RetryableException {
        try {
            for (Fields line = lines.next(); line != null; line = lines.next()) {
                Retry.checkInterrupt();
                if ("Error".equals(line.get("type"))) {
                    throw Refusals.of(line, true);
                }
                feed.take(line);
                retry.progressed();
                call.setTimeout(line.has("calm") ? CALM_SILENCE : NetworkPath.SILENCE);
            }
        } catch (IOException cut) {
            Retry.checkInterrupt();
            lines.unfinished().ifPresent(feed::takeUnfinished);
            throw cut;
        }
    }

    /** Tells the patience of a stream that keeps coming, and slowly. */
    private static final class Measured extends FilterInputStream {
        /** More than heartbeats bring. */
        private static final int TRANSFER_BYTES = 2048;

        private final Patience patience;

        private long waited;
        private long bytes;

        Measured(InputStream input, Patience patience) {
            super(input);
            this.patience = patience;
        }

        @Override
        public int read(byte[] target, int offset, int length) throws IOException {
            long began = System.nanoTime();
            int count = super.read(target, offset, length);
            waited += System.nanoTime() - began;
            bytes += Math.max(count, 0);
            if (bytes > TRANSFER_BYTES) {
                patience.noteTransfer(bytes, Duration.ofNanos(waited));
            }
            return count;
        }
    }
}
