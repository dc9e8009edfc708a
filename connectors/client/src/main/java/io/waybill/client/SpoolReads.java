package io.waybill.client;

import io.waybill.client.internal.Fields;
import io.waybill.client.internal.Retry;
import io.waybill.client.internal.Transport;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.Instant;
import java.util.Optional;

/** The blocking reads of one spool. */
final class SpoolReads {
    /** Below the node's longest wait, and below what proxies leave open. */
    private static final Duration LONGEST_POLL = Duration.ofSeconds(10);

    private record Received(
            long seq, boolean replay, boolean checkpoint, Instant time, String spooler, Message message, String cursor)
            implements Delivery {}

    private final Transport transport;
    private final String path;

    SpoolReads(Transport transport, String name) {
        this.transport = transport;
        path = "/v1/spools/" + Transport.segment(name);
    }

    SpoolInfo show() {
        return new ShownSpool(transport.get(path));
    }

    MessageStatus waitFor(long seq, Duration timeout) {
        long start = System.nanoTime();
        while (true) {
            Duration left = timeout.minusNanos(System.nanoTime() - start);
            boolean lastPoll = left.compareTo(LONGEST_POLL) <= 0;
            long millis = lastPoll ? Math.max(left.toMillis(), 0) : LONGEST_POLL.toMillis();
            MessageStatus status = MessageStatus.valueOf(transport
                    .get(path + "/messages/" + seq + "?waitMillis=" + millis)
                    .text("status"));
            if (lastPoll || status != MessageStatus.SPOOLED) {
                return status;
            }
        }
    }

    void replay(Replay replay, Subscriber subscriber) {
        transport.stream(new Subscription(replay, subscriber), replay.follows());
    }

    private final class Subscription implements Transport.Feed {
        private final Subscriber subscriber;
        private Replay replay;
        private boolean caughtUp;
        private Instant nodeTime = Instant.EPOCH;
        private long nodeTimeReadAt;

        Subscription(Replay replay, Subscriber subscriber) {
            this.replay = replay;
            this.subscriber = subscriber;
        }

        @Override
        public Transport.Request request() {
            return Transport.Request.post(path + "/replay", replay::write);
        }

        @Override
        public void take(Fields line) {
            switch (line.text("type")) {
                case "Delivery" ->
                    deliver(new Received(
                            line.number("seq"),
                            line.flag("replay"),
                            line.flag("checkpoint"),
                            Instant.parse(line.text("time")),
                            line.text("spooler"),
                            Message.read(line, line.bytes("body")),
                            line.text("cursor")));
                case "Run" -> unpack(line);
                case "Missed" -> subscriber.onMissed(line.number("from"), line.number("to"));
                case "Start" -> {
                    nodeTime = Instant.parse(line.text("now"));
                    nodeTimeReadAt = System.nanoTime();
                    subscriber.onConnected();
                }
                case "CaughtUp" -> {
                    if (!caughtUp) {
                        caughtUp = true;
                        subscriber.onCaughtUp();
                    }
                }
                default -> {}
            }
            if (line.has("cursor")) {
                replay = replay.resumingAt(line.text("cursor"));
            }
        }

        /** Each message of a run is its number, its time in milliseconds, its body's length and its body. */
        private void unpack(Fields line) {
            Message alike = Message.read(line, new byte[0]);
            boolean consumed = line.flag("replay");
            String spooler = line.text("spooler");
            String suffix = line.text("cursorSuffix");
            for (ByteBuffer run = ByteBuffer.wrap(line.attachment()); run.hasRemaining(); ) {
                Retry.checkInterrupt();
                long seq = run.getLong();
                Instant time = Instant.ofEpochMilli(run.getLong());
                byte[] body = new byte[run.getInt()];
                run.get(body);
                deliver(new Received(seq, consumed, false, time, spooler, alike.withBody(body), seq + suffix));
            }
        }

        /** A message can expire in the socket's buffer. The node's clock decides, so a wrong one here loses nothing. */
        private void deliver(Delivery delivery) {
            Optional<Instant> expires = delivery.message().expires();
            if (expires.isEmpty()
                    || nodeTime.plusNanos(System.nanoTime() - nodeTimeReadAt).isBefore(expires.get())) {
                subscriber.onMessage(delivery);
            }
        }
    }
}
