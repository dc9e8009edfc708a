package io.waybill.client.internal;

import io.waybill.client.Fields;
import io.waybill.client.internal.RetryLoop.RetryableException;
import io.waybill.eventlog.line.Conduit;
import io.waybill.eventlog.line.Deflation;
import io.waybill.eventlog.line.LineHeaders;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.line.ReceivedRange;
import java.io.IOException;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.DoubleConsumer;
import org.apache.hc.core5.http.HttpStatus;

/**
 * Sends requests with large bodies. A socket takes bytes long before they have arrived, so the node is asked how far a
 * body has got: during the upload, to tell a slow line from a dead one, and after a failure, to send only the rest.
 */
final class ResumableUploads {
    /** A body up to this size crosses the thinnest line in two seconds, and is simply sent. */
    static final int LARGE = 8 * 1024;

    /** This many of a client's first uploads may resume what a killed process had begun. */
    private static final int MAYBE_BEGUN = 4;

    /** This rate, about 32 kbit/s, is assumed for a node that cannot say what has arrived. */
    private static final int THINNEST_RATE = 3500;

    interface Sender {
        HttpCall.Answer send(HttpCall exchange) throws IOException, RetryableException;
    }

    private final NetworkPath network;
    private final AtomicInteger begun = new AtomicInteger();
    private volatile boolean nodeKeeps = true;
    private volatile DoubleConsumer progress = share -> {};

    ResumableUploads(NetworkPath network) {
        this.network = network;
    }

    void setProgress(DoubleConsumer progress) {
        this.progress = progress;
    }

    HttpCall.Answer send(
            HttpCall exchange, byte[] plain, boolean precompressed, boolean repeat, Duration silence, Sender sender)
            throws IOException, RetryableException {
        boolean early = begun.get() < MAYBE_BEGUN && begun.getAndIncrement() < MAYBE_BEGUN;
        boolean careful = repeat
                || network.retryTimeout.isThin()
                || network.throttle.rate() > 0
                || plain.length > network.bandwidth.unit();
        String name = HttpCall.nameOf(plain);
        List<ReceivedRange> offers = careful && (repeat || early || !nodeKeeps) ? ask(name, silence) : List.of();
        byte[] body = careful && nodeKeeps && !precompressed ? Deflation.deflate(plain) : plain;
        ReceivedRange leftOut = ReceivedRange.within(body, offers).orElse(null);
        exchange.with(LineHeaders.UPLOAD, name);
        if (careful) {
            exchange.sending(leftOut == null ? body : leftOut.leaveOut(body));
        }
        if (careful && nodeKeeps && !precompressed) {
            exchange.with(LineHeaders.DEFLATED, String.valueOf(plain.length));
        }
        if (leftOut != null) {
            exchange.with(LineHeaders.LEFT_OUT, leftOut.toString());
        }
        long began = System.nanoTime();
        UploadProgress watch = new UploadProgress(name, body.length, offers, began);
        HttpCall.Answer answer = CallWatchdog.run(
                network,
                exchange,
                () -> sender.send(exchange),
                checkIntervalFor(silence),
                () -> watch.isAlive(exchange, silence));
        if (answer.status() == HttpStatus.SC_OK && body.length > 4 * LARGE && !network.bandwidth.isNear()) {
            network.retryTimeout.noteTransfer(body.length, Duration.ofNanos(System.nanoTime() - began));
        }
        return answer;
    }

    private static Duration checkIntervalFor(Duration silence) {
        return Collections.min(List.of(NetworkPath.CHECK_INTERVAL, silence.dividedBy(2)));
    }

    private List<ReceivedRange> ask(String name, Duration timeout) throws IOException, RetryableException {
        HttpCall.Answer answer;
        try {
            answer = new HttpCall(network, LineHeaders.UPLOADS_PATH + name, null)
                    .run(timeout, new PartialMessageStore(System::nanoTime), "");
        } catch (IOException e) {
            throw network.lost(e, false);
        }
        if (answer.status() == HttpStatus.SC_UNAUTHORIZED) {
            throw RefusalDecoder.of(Fields.parse(answer.body()), false);
        }
        nodeKeeps = answer.status() == HttpStatus.SC_OK;
        network.everAnswered |= nodeKeeps;
        return nodeKeeps
                ? Fields.parse(answer.body()).list("kept", String.class).stream()
                        .flatMap(text -> ReceivedRange.parse(text).stream())
                        .toList()
                : List.of();
    }

    /** Follows one upload's progress, as the node reports it. */
    private final class UploadProgress {
        private final String name;
        private final int length;
        private final long began;
        private int arrived;
        private long movedAt;

        UploadProgress(String name, int length, List<ReceivedRange> offers, long began) {
            this.name = name;
            this.length = length;
            this.began = began;
            arrived = longestOf(offers);
            movedAt = began;
        }

        boolean isAlive(HttpCall exchange, Duration silence) {
            check();
            long now = System.nanoTime();
            return Math.min(now - movedAt, now - exchange.movedAt())
                    < (nodeKeeps ? silence : silence.plusSeconds(length / THINNEST_RATE)).toNanos();
        }

        private void check() {
            try {
                int now =
                        nodeKeeps ? longestOf(ask(name, Conduit.greetingTimeoutAfter(0, NetworkPath.READ_TIMEOUT))) : 0;
                if (now > arrived) {
                    long time = System.nanoTime();
                    if (now < length - ReceivedRange.HEAD_BYTES) {
                        network.retryTimeout.noteTransfer(now - arrived, Duration.ofNanos(time - began));
                    }
                    arrived = now;
                    movedAt = time;
                    progress.accept((double) (now + ReceivedRange.HEAD_BYTES) / length);
                }
            } catch (IOException | RetryableException silent) {
                // A failed check counts as no progress, which the timeout handles.
            }
        }

        private int longestOf(List<ReceivedRange> offers) {
            return offers.stream()
                    .filter(kept -> kept.tailLength() == length - ReceivedRange.HEAD_BYTES)
                    .mapToInt(ReceivedRange::bytes)
                    .max()
                    .orElse(0);
        }
    }
}
