package io.waybill.client.internal;

import io.waybill.client.Delivery;
import io.waybill.client.Fields;
import io.waybill.client.GroupInfo;
import io.waybill.client.Message;
import io.waybill.client.MessageStatus;
import io.waybill.client.MqttSession;
import io.waybill.client.NodeApi;
import io.waybill.client.Replay;
import io.waybill.client.SpoolInfo;
import io.waybill.client.Subscriber;
import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.Instant;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.Stream;

/** Makes the blocking reads of one spool, including its replays. */
public final class SpoolReads {
    /** This wait is shorter than the node's longest, and than the idle timeout of proxies. */
    private static final Duration LONGEST_POLL = Duration.ofSeconds(10);

    private record Received(
            long seq, boolean replay, boolean checkpoint, Instant time, String spooler, Message message, String cursor)
            implements Delivery {}

    private record SpoolDescription(
            String name,
            long messages,
            long bytes,
            long lastSeq,
            long replayPointer,
            long checkpointPointer,
            boolean playThrough,
            long maxMessages,
            long maxBytes,
            boolean sweeping,
            long dropped,
            long expired)
            implements SpoolInfo {
        SpoolDescription(Fields fields) {
            this(
                    fields.text("name"),
                    fields.number("messages"),
                    fields.number("bytes"),
                    fields.number("lastSeq"),
                    fields.number("replayPointer"),
                    fields.number("checkpointPointer"),
                    fields.flag("playThrough"),
                    fields.number("maxMessages"),
                    fields.number("maxBytes"),
                    fields.flag("sweeping"),
                    countOf("dropped", fields),
                    countOf("expired", fields));
        }

        private static long countOf(String name, Fields fields) {
            return fields.has(name) ? fields.number(name) : 0;
        }
    }

    private record SessionDescription(String clientId, Optional<Instant> awaySince, int subscriptions, boolean holding)
            implements MqttSession {}

    private final HttpTransport transport;
    private final String path;
    private final Function<MessageData, Message> messages;

    public SpoolReads(HttpTransport transport, String name, Function<MessageData, Message> messages) {
        this.messages = messages;
        this.transport = transport;
        path = "/v1/spools/" + NodeApi.segment(name);
    }

    public static Stream<SpoolInfo> list(HttpTransport transport) {
        return transport.pages("/v1/spools", "spools").map(SpoolDescription::new);
    }

    public SpoolInfo show() {
        return new SpoolDescription(transport.get(path));
    }

    public Stream<GroupInfo> groups(String kind) {
        return transport.pages(path + kind, "groups").map(GroupCalls.Description::new);
    }

    public Stream<MqttSession> sessions() {
        return transport
                .pages(path + "/sessions", "sessions")
                .map(session -> new SessionDescription(
                        session.text("client"),
                        Optional.ofNullable((String) session.get("awaySince")).map(Instant::parse),
                        (int) session.number("subscriptions"),
                        session.flag("holding")));
    }

    public MessageStatus waitFor(long seq, Duration timeout) {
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

    /** Runs a replay. The function builds the request's body, which is sent again after each lost connection. */
    public void replay(
            Replay replay, Function<Replay, JsonCodec.Writer> request, boolean follow, Subscriber subscriber) {
        transport.stream(new Subscription(replay, request, subscriber), follow);
    }

    private final class Subscription implements HttpTransport.Feed {
        private final Subscriber subscriber;
        private final Function<Replay, JsonCodec.Writer> request;
        private Replay replay;
        private boolean caughtUp;
        private Instant nodeTime = Instant.EPOCH;
        private long nodeTimeReadAt;

        /** Holds the received part of the next message's body. The field below has that message's number and time. */
        private ByteArrayOutputStream begun = new ByteArrayOutputStream();

        private String begunOf = "";

        Subscription(Replay replay, Function<Replay, JsonCodec.Writer> request, Subscriber subscriber) {
            this.request = request;
            this.replay = replay;
            this.subscriber = subscriber;
        }

        @Override
        public HttpTransport.Request request() {
            return HttpTransport.Request.post(path + "/replay", request.apply(replay));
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
                            messages.apply(
                                    MessageData.read(line, line.has("inParts") ? takeBegun() : line.bytes("body"))),
                            line.text("cursor")));
                case "Run" -> unpack(line);
                case "Part" ->
                    keep(
                            line.number("seq"),
                            line.number("millis"),
                            line.number("at"),
                            ByteBuffer.wrap(JsonLineReader.attachmentOf(line)));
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
            for (PackedRun run = new PackedRun(line, JsonLineReader.attachmentOf(line)); run.next(); last = run.seq()) {
                RetryState.checkInterrupt();
                if (!run.isWhole()) {
                    keep(run.seq(), run.millis(), 0, run.remaining());
                    break;
                }
                deliver(new Received(
                        run.seq(),
                        consumed,
                        false,
                        Instant.ofEpochMilli(run.millis()),
                        run.spooler(),
                        messages.apply(run.takeMessage()),
                        run.seq() + suffix));
            }
            if (last > 0) {
                replay = replay.resumingAt(last + suffix);
            }
        }

        /** Skips a message that has expired in transit. The node's clock decides, so a wrong clock here loses nothing. */
        private void deliver(Delivery delivery) {
            Optional<Instant> expires = delivery.message().expires();
            if (expires.isEmpty()
                    || nodeTime.plusNanos(System.nanoTime() - nodeTimeReadAt).isBefore(expires.get())) {
                subscriber.onMessage(delivery);
            }
        }
    }
}
