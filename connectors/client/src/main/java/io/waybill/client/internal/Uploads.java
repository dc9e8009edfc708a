package io.waybill.client.internal;

import io.waybill.client.Fields;
import io.waybill.eventlog.line.Conduit;
import io.waybill.eventlog.line.Deflation;
import io.waybill.eventlog.line.Kept;
import io.waybill.eventlog.line.LineHeaders;
import io.waybill.eventlog.line.Remnants;
import java.io.IOException;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.DoubleConsumer;
import org.apache.hc.core5.http.HttpStatus;

/**
 * Requests with large bodies. A socket takes bytes long before they have arrived, so the node is asked how far a body has
 * got: while it travels, to tell a slow line from a dead one, and after a cut, to send only the rest.
 */
final class Uploads {
    /** A body up to this size crosses the thinnest line in two seconds, and is simply sent. */
    static final int LARGE = 8 * 1024;

    /** How many uploads of a process may be ones that a killed process had begun. */
    private static final int MAYBE_BEGUN = 4;

    /** What is assumed of the line to a node that cannot say what has arrived: 32 kbit/s. */
    private static final int THINNEST_RATE = 3500;

    /** Makes the try, on another thread. */
    interface Sender {
        HttpCall.Answer send(HttpCall exchange) throws IOException, RetryableException;
    }

    private final NetworkPath route;
    private final AtomicInteger begun = new AtomicInteger();
    private volatile boolean nodeKeeps = true;
    private volatile DoubleConsumer progress = share -> {};

    Uploads(NetworkPath route) {
        this.route = route;
    }

    void setProgress(DoubleConsumer progress) {
        this.progress = progress;
    }

    /** @param packed whether the body is compressed already */
    HttpCall.Answer send(
            HttpCall exchange, byte[] plain, boolean packed, boolean repeat, Duration silence, Sender sender)
            throws IOException, RetryableException {
        boolean early = begun.get() < MAYBE_BEGUN && begun.getAndIncrement() < MAYBE_BEGUN;
        boolean careful =
                repeat || route.patience.isThin() || route.throttle.rate() > 0 || plain.length > route.pace.unit();
        String name = HttpCall.nameOf(plain);
        List<Kept> offers = careful && (repeat || early || !nodeKeeps) ? ask(name, silence) : List.of();
        byte[] body = careful && nodeKeeps && !packed ? Deflation.deflate(plain) : plain;
        Kept leftOut = Kept.within(body, offers).orElse(null);
        exchange.with(LineHeaders.UPLOAD, name);
        if (careful) {
            exchange.sending(leftOut == null ? body : leftOut.leaveOut(body));
        }
        if (careful && nodeKeeps && !packed) {
            exchange.with(LineHeaders.DEFLATED, String.valueOf(plain.length));
        }
        if (leftOut != null) {
            exchange.with(LineHeaders.LEFT_OUT, leftOut.toString());
        }
        long began = System.nanoTime();
        Watch watch = new Watch(name, body.length, offers, began);
        HttpCall.Answer answer = CallWatchdog.run(
                route,
                exchange,
                () -> sender.send(exchange),
                glanceFor(silence),
                () -> watch.isAlive(exchange, silence));
        if (answer.status() == HttpStatus.SC_OK && body.length > 4 * LARGE && !route.pace.isNear()) {
            route.patience.noteTransfer(body.length, Duration.ofNanos(System.nanoTime() - began));
        }
        return answer;
    }

    private static Duration glanceFor(Duration silence) {
        return Collections.min(List.of(NetworkPath.GLANCE, silence.dividedBy(2)));
    }

    private List<Kept> ask(String name, Duration patience) throws IOException, RetryableException {
        HttpCall.Answer answer;
        try {
            answer = new HttpCall(route, LineHeaders.UPLOADS_PATH + name, null)
                    .run(patience, new Remnants(System::nanoTime), "");
        } catch (IOException e) {
            throw route.lost(e, false);
        }
        if (answer.status() == HttpStatus.SC_UNAUTHORIZED) {
            throw Refusals.of(Fields.parse(answer.body()), false);
        }
        nodeKeeps = answer.status() == HttpStatus.SC_OK;
        route.everAnswered |= nodeKeeps;
        return nodeKeeps
                ? Fields.parse(answer.body()).list("kept", String.class).stream()
                        .flatMap(text -> Kept.parse(text).stream())
                        .toList()
                : List.of();
    }

    /** One upload's progress, as the node tells it. */
    private final class Watch {
        private final String name;
        private final int length;
        private final long began;
        private int arrived;
        private long movedAt;

        Watch(String name, int length, List<Kept> offers, long began) {
            this.name = name;
            this.length = length;
            this.began = began;
            arrived = longestOf(offers);
            movedAt = began;
        }

        boolean isAlive(HttpCall exchange, Duration silence) {
            look();
            long now = System.nanoTime();
            return Math.min(now - movedAt, now - exchange.movedAt())
                    < (nodeKeeps ? silence : silence.plusSeconds(length / THINNEST_RATE)).toNanos();
        }

        private void look() {
            try {
                int now = nodeKeeps ? longestOf(ask(name, Conduit.patienceAfter(0, NetworkPath.SILENCE))) : 0;
                if (now > arrived) {
                    long time = System.nanoTime();
                    if (now < length - Kept.HEAD_BYTES) {
                        route.patience.noteTransfer(now - arrived, Duration.ofNanos(time - began));
                    }
                    arrived = now;
                    movedAt = time;
                    progress.accept((double) (now + Kept.HEAD_BYTES) / length);
                }
            } catch (IOException | RetryableException silent) {
                // That is what the silence is counted for.
            }
        }

        private int longestOf(List<Kept> offers) {
            return offers.stream()
                    .filter(kept -> kept.rest() == length - Kept.HEAD_BYTES)
                    .mapToInt(Kept::bytes)
                    .max()
                    .orElse(0);
        }
    }
}
