package io.waybill.client.internal;

import io.waybill.eventlog.line.LineHeaders;
import io.waybill.eventlog.line.Patience;
import java.io.FilterInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.net.HttpURLConnection;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.zip.Inflater;
import java.util.zip.InflaterInputStream;

/** Responses that are lines, read as they come. */
final class LineStreams {
    private static final Duration CALM_SILENCE = LineHeaders.SLOW_BEAT.plus(Route.SILENCE);

    private LineStreams() {}

    /** One try of a feed. It returns the response if that is a refusal. */
    static Optional<Exchange.Answer> follow(Route route, Transport.Feed feed, boolean calm, Retry retry)
            throws IOException, Transport.Passing {
        Transport.Request request = feed.request();
        Exchange exchange = new Exchange(route, request.path(), request.bytes())
                .wanting(List.of(LineHeaders.PARTS, LineHeaders.VARIED))
                .wanting(calm ? List.of(LineHeaders.CALM) : List.of());
        feed.begun().ifPresent(begun -> exchange.with(LineHeaders.BEGUN, begun));
        if (calm) {
            // The head comes at once, and must not be waited for as long as a beat.
            Supervision.run(
                    route,
                    exchange,
                    () -> new Exchange.Answer(exchange.open(CALM_SILENCE).getResponseCode(), new byte[0]),
                    Route.SILENCE.multipliedBy(2),
                    () -> false);
        } else {
            exchange.open(Route.SILENCE);
        }
        return readLines(route, exchange.connection(), feed, calm, retry);
    }

    static Optional<Exchange.Answer> readLines(
            Route route, HttpURLConnection connection, Transport.Feed feed, boolean calm, Retry retry)
            throws IOException, Transport.Passing {
        if (connection.getResponseCode() != HttpURLConnection.HTTP_OK) {
            return Optional.of(Exchange.refusalIn(connection));
        }
        route.everAnswered = true;
        PumpedInput pumped =
                calm ? new PumpedInput(connection.getInputStream(), route.background, connection::disconnect) : null;
        InputStream body = pumped != null ? pumped : new Measured(connection.getInputStream(), route.patience);
        Inflater inflater = connection.getHeaderField(LineHeaders.DEFLATED) == null ? null : new Inflater(true);
        Lines lines = new Lines(inflater == null ? body : new InflaterInputStream(body, inflater, 16 * 1024));
        boolean ended = false;
        try {
            for (Fields line = lines.next(); line != null; line = lines.next()) {
                Retry.checkInterrupt();
                if ("Error".equals(line.get("type"))) {
                    throw Transport.refusal(line, true);
                }
                feed.take(line);
                retry.progressed();
                if (pumped != null && line.has("calm")) {
                    pumped.setPatience(CALM_SILENCE);
                }
            }
            ended = true;
            return Optional.empty();
        } catch (IOException cut) {
            lines.unfinished().ifPresent(feed::takeUnfinished);
            throw cut;
        } finally {
            if (ended || pumped != null) {
                body.close();
            } else {
                connection.disconnect();
            }
            if (inflater != null) {
                inflater.end();
            }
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
