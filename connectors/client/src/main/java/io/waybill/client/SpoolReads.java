package io.waybill.client;

import io.waybill.client.internal.Fields;
import io.waybill.client.internal.Retry;
import io.waybill.client.internal.Transport;
import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.Instant;
import java.util.Optional;
import java.util.stream.Stream;

/** The blocking reads of one spool. */
final class SpoolReads {
    /** Below the node's longest wait, and below what proxies leave open. */
    private static final Duration LONGEST_POLL = Duration.ofSeconds(10);

    private record Received(
            long seq, boolean replay, boolean checkpoint, Instant time, String spooler, Message message, String cursor)
            implements Delivery {}

    private record ShownSession(String clientId, Optional<Instant> awaySince, int subscriptions, boolean holding)
            implements MqttSession {}

    private final Transport transport;
    private final String path;

    SpoolReads(Transport transport, String name) {
        this.transport = transport;
        path = "/v1/spools/" + Transport.segment(name);
    }

    SpoolInfo show() {
        return new ShownSpool(transport.get(path));
    }

    Stream<GroupInfo> groups(String kind) {
        return transport.pages(path + kind, "groups").map(GroupCalls.Shown::new);
    }

    Stream<MqttSession> sessions() {
        return transport
                .pages(path + "/sessions", "sessions")
                .map(session -> new ShownSession(
                        session.text("client"),
                        Optional.ofNullable((String) session.get("awaySince")).map(Instant::parse),
                        (int) session.number("subscriptions"),
                        session.flag("holding")));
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

        /** What has come of the body of the next message, and that message's number and time. */
        private ByteArrayOutputStream begun = new ByteArrayOutputStream();

        private String begunOf = "";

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
                            Message.read(line, line.has("inParts") ? takeBegun() : line.bytes("body")),
                            line.text("cursor")));
                case "Run" -> unpack(line);
                case "Part" ->
                    keep(
                            line.number("seq"),
                            line.number("millis"),
                            line.number("at"),
                            ByteBuffer.wrap(line.attachment()));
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

        @Override
        public void takeUnfinished(Fields line) {
            if (line.text("type").equals("Run")) {
                unpack(line);
            } else {
                take(line);
            }
        }

        @Override
        public Optional<String> begun() {
            return begun.size() == 0 ? Optional.empty() : Optional.of(begunOf + "." + begun.size());
        }

        private void keep(long seq, long millis, long at, ByteBuffer part) {
            if (at == 0) {
                takeBegun();
                begunOf = seq + "." + millis;
            }
            byte[] bytes = new byte[part.remaining()];
            part.duplicate().get(bytes);
            begun.writeBytes(bytes);
        }

        private byte[] takeBegun() {
            byte[] body = begun.toByteArray();
            begun = new ByteArrayOutputStream();
            return body;
        }

        private void unpack(Fields line) {
            boolean consumed = line.flag("replay");
            String suffix = line.text("cursorSuffix");
            long last = 0;
            for (PackedRun run = new PackedRun(line, line.attachment()); run.next(); last = run.seq()) {
                Retry.checkInterrupt();
                if (!run.isWhole()) {
                    keep(run.seq(), run.millis(), 0, run.rest());
                    break;
                }
                deliver(new Received(
                        run.seq(),
                        consumed,
                        false,
                        Instant.ofEpochMilli(run.millis()),
                        run.spooler(),
                        run.takeMessage(),
                        run.seq() + suffix));
            }
            if (last > 0) {
                replay = replay.resumingAt(last + suffix);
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
