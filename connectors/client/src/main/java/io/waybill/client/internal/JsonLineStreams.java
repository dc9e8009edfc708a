package io.waybill.client.internal;

import io.waybill.client.Fields;
import io.waybill.client.internal.RetryLoop.RetryableException;
import io.waybill.eventlog.line.LineHeaders;
import io.waybill.eventlog.line.RetryTimeout;
import java.io.FilterInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.zip.Inflater;
import java.util.zip.InflaterInputStream;
import org.apache.hc.core5.http.HttpStatus;

/** Reads HTTP responses that are streams of JSON lines, and passes each line to a feed as it arrives. */
final class JsonLineStreams {
    private static final Duration CALM_READ_TIMEOUT = LineHeaders.SLOW_BEAT.plus(NetworkPath.READ_TIMEOUT);

    private JsonLineStreams() {}

    /** Makes one try of a feed's request. Returns the response if that is a refusal. */
    static Optional<HttpCall.Answer> readFeed(
            NetworkPath network, HttpTransport.Feed feed, boolean calm, RetryState retry)
            throws IOException, RetryableException {
        HttpTransport.Request request = feed.request();
        HttpCall exchange = new HttpCall(network, request.path(), request.bytes())
                .wanting(List.of(LineHeaders.PARTS, LineHeaders.VARIED, LineHeaders.ORIGINS))
                .wanting(calm ? List.of(LineHeaders.CALM) : List.of());
        feed.begun().ifPresent(begun -> exchange.with(LineHeaders.BEGUN, begun));
        return read(network, calm ? exchange.interruptibly() : exchange, feed, retry);
    }

    /** Makes the call, and gives its lines to the feed. Returns the response if that is a refusal. */
    static Optional<HttpCall.Answer> read(NetworkPath network, HttpCall call, HttpTransport.Feed feed, RetryState retry)
            throws IOException, RetryableException {
        Inflater inflater = new Inflater(true);
        try (call) {
            if (call.open(NetworkPath.READ_TIMEOUT) != HttpStatus.SC_OK) {
                return Optional.of(call.readAnswer());
            }
            network.everAnswered = true;
            InputStream body =
                    call.isInterruptible() ? call.input() : new MeasuredStream(call.input(), network.retryTimeout);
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

    private static void deliver(JsonLineReader lines, HttpCall call, HttpTransport.Feed feed, RetryState retry)
            throws IOException, RetryableException {
        try {
            for (Fields line = lines.next(); line != null; line = lines.next()) {
                RetryState.checkInterrupt();
                if ("Error".equals(line.get("type"))) {
                    throw RefusalDecoder.of(line, true);
                }
                feed.take(line);
                retry.progressed();
                call.setTimeout(line.has("calm") ? CALM_READ_TIMEOUT : NetworkPath.READ_TIMEOUT);
            }
        } catch (IOException cut) {
            RetryState.checkInterrupt();
            lines.unfinished().ifPresent(feed::takeUnfinished);
            throw cut;
        }
    }

    /** Reports a stream's rate to the retry timeout, which grows for a slow transfer. */
    private static final class MeasuredStream extends FilterInputStream {
        /** Heartbeats alone bring fewer bytes than this. */
        private static final int TRANSFER_BYTES = 2048;

        private final RetryTimeout retryTimeout;

        private long waited;
        private long bytes;

        MeasuredStream(InputStream input, RetryTimeout retryTimeout) {
            super(input);
            this.retryTimeout = retryTimeout;
        }

        @Override
        public int read(byte[] target, int offset, int length) throws IOException {
            long began = System.nanoTime();
            int count = super.read(target, offset, length);
            waited += System.nanoTime() - began;
            bytes += Math.max(count, 0);
            if (bytes > TRANSFER_BYTES) {
                retryTimeout.noteTransfer(bytes, Duration.ofNanos(waited));
            }
            return count;
        }
    }
}
