package io.waybill.client;

import io.waybill.client.internal.Fields;
import io.waybill.client.internal.Transport;
import java.time.Duration;
import java.time.Instant;

/** The blocking reads of one spool. */
final class SpoolReads {
    /** Below the node's longest wait, and below what proxies leave open. */
    private static final Duration LONGEST_POLL = Duration.ofSeconds(10);

    private record Received(
            long seq,
            boolean replay,
            boolean checkpoint,
            String spooledAt,
            String spooler,
            Message message,
            String cursor)
            implements Delivery {
        @Override
        public Instant time() {
            return Instant.parse(spooledAt);
        }
    }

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
                case "Delivery" -> deliver(line);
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

        /** A message can expire in the socket's buffer. The node's clock decides, so a wrong one here loses nothing. */
        private void deliver(Fields line) {
            Message message = Message.read(line);
            if (message.expires()
                    .map(expires -> nodeTime.plusNanos(System.nanoTime() - nodeTimeReadAt)
                            .isBefore(expires))
                    .orElse(true)) {
                subscriber.onMessage(new Received(
                        line.number("seq"),
                        line.flag("replay"),
                        line.flag("checkpoint"),
                        line.text("time"),
                        line.text("spooler"),
                        message,
                        line.text("cursor")));
            }
        }
    }
}
