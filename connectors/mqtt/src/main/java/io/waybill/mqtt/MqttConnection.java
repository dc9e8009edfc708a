package io.waybill.mqtt;

import io.netty.handler.codec.mqtt.MqttConnectMessage;
import io.netty.handler.codec.mqtt.MqttMessage;
import io.netty.handler.codec.mqtt.MqttMessageIdVariableHeader;
import io.netty.handler.codec.mqtt.MqttProperties;
import io.netty.handler.codec.mqtt.MqttPublishMessage;
import io.netty.handler.codec.mqtt.MqttReasonCodeAndPropertiesVariableHeader;
import io.netty.handler.codec.mqtt.MqttSubscribeMessage;
import io.netty.handler.codec.mqtt.MqttUnsubscribeMessage;
import io.waybill.avro.spool.Disconnect;
import io.waybill.avro.spool.ReadSession;
import io.waybill.avro.spool.SessionState;
import io.waybill.eventlog.base.Futures;
import io.waybill.mqtt.wire.MqttSocket;
import io.waybill.mqtt.wire.PacketCodec;
import io.waybill.mqtt.wire.PacketFramer;
import io.waybill.mqtt.wire.PacketProperties;
import io.waybill.mqtt.wire.PacketWriter;
import io.waybill.mqtt.wire.ReasonCode;
import io.waybill.mqtt.wire.ReasonCodeException;
import io.waybill.mqtt.wire.ReplyPackets;
import io.waybill.spool.rules.state.ClientSession;
import io.waybill.spool.rules.state.SpoolMessages;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Serves one client's connection. It reads packets only as fast as they are answered, and answers them in order. */
final class MqttConnection {
    private static final Duration CONNECT_TIMEOUT = Duration.ofSeconds(30);

    /** How long a client may be silent in the middle of a large packet, while others wait for the packet's memory. */
    private static final Duration STALL_TIMEOUT = Duration.ofSeconds(20);

    /** Reading pauses when this many bytes wait for an answer. Each packet counts with some overhead. */
    private static final int MAX_UNANSWERED_BYTES = 256 * 1024;

    private static final int PACKET_OVERHEAD = 512;

    /** Holds the parts that exist once the connection has its session. */
    private record ActiveSession(
            AcceptedClient client,
            PublishReceiver receiver,
            DeliveryDispatcher dispatcher,
            SubscriptionHandler subscriptions) {}

    private record PendingReply(int bytes, CompletableFuture<Optional<MqttMessage>> reply) {}

    private final MqttServer server;
    private final MqttSocket socket;
    private final PacketFramer framer;
    private final PacketCodec codec = new PacketCodec();
    private final PacketWriter writer;
    private final Deque<PendingReply> pendingReplies = new ArrayDeque<>(2);
    private @Nullable ReplyPackets replies;
    private @Nullable AcceptedClient client;
    private @Nullable ActiveSession active;
    private Runnable stopWatching = () -> {};
    private Duration idleTimeout = CONNECT_TIMEOUT;
    private long lastHeard;
    private long unanswered;
    private boolean reading = true;
    private boolean inputEnded;
    private boolean ended;

    MqttConnection(MqttServer server, MqttSocket socket) {
        this.server = server;
        this.socket = socket;
        framer = new PacketFramer(
                server.memoryPool, server.settings.maxPacketBytes(), () -> server.timers.execute(this::read));
        writer = new PacketWriter(socket, server.timers, this::fail);
        lastHeard = server.timers.nanos();
    }

    /** Returns the log's number for this connection, or zero until the log has given one. */
    long number() {
        return client == null ? 0 : client.connection();
    }

    /** Any byte is a sign of life, since one packet may take long on a thin line. */
    void onBytes(byte[] bytes) {
        if (!ended) {
            lastHeard = active == null ? lastHeard : server.timers.nanos();
            framer.add(bytes);
            read();
        }
    }

    /** Handles the end of the client's input. Packets that came before the end are still processed. */
    void onEnd() {
        inputEnded = true;
        read();
    }

    void tick(long now) {
        if (active != null && !reading && !writer.isWriting()) {
            // This node has paused reading, so the silence is not the client's fault.
            lastHeard = now;
            active.dispatcher().tick();
        } else if (framer.blocksOthers() && now - lastHeard > STALL_TIMEOUT.toNanos()) {
            end(ReasonCode.SERVER_BUSY.because(
                    "half a packet came, and then nothing for %d s", STALL_TIMEOUT.toSeconds()));
        } else if (!idleTimeout.isZero() && now - lastHeard > idleTimeout.toNanos()) {
            end(
                    active == null
                            ? ReasonCode.SERVER_BUSY.because("no session began within %d s", idleTimeout.toSeconds())
                            : ReasonCode.KEEP_ALIVE_TIMEOUT.because("nothing came within the keep-alive"));
        } else if (active != null) {
            active.dispatcher().tick();
        }
    }

    void end(ReasonCodeException why) {
        if (!ended) {
            server.logEnded(client == null ? socket.peer() : client.id(), why);
            ReplyPackets packets = replies != null ? replies : ReplyPackets.beforeConnect(codec.isFive());
            close(active == null ? packets.refusal(why) : packets.disconnect(why), false, -1);
        }
    }

    private void fail(Throwable failure) {
        end(ReasonCodeException.to(failure));
    }

    private void read() {
        try {
            for (PacketFramer.Frame packet = nextPacket(); packet != null; packet = nextPacket()) {
                onPacket(packet);
            }
        } catch (RuntimeException failure) {
            fail(failure);
        }
        boolean wantsInput = mayRead() && !framer.waitsForMemory();
        if (wantsInput && inputEnded) {
            close(null, false, -1);
        } else if (!ended && wantsInput != reading) {
            reading = wantsInput;
            socket.setReading(wantsInput);
        }
    }

    private PacketFramer.@Nullable Frame nextPacket() {
        return mayRead() ? framer.next() : null;
    }

    private boolean mayRead() {
        return !ended
                && (replies == null || active != null)
                && (unanswered == 0 || (unanswered < MAX_UNANSWERED_BYTES && !server.isOverloaded()));
    }

    private void onPacket(PacketFramer.Frame frame) {
        CompletableFuture<MqttMessage> decoded =
                Futures.attempt(() -> CompletableFuture.completedFuture(codec.decode(frame.bytes())));
        int bytes = frame.bytes().length + PACKET_OVERHEAD + SpoolMessages.PAIR_BYTES * codec.elements();
        boolean truncated = frame.truncated();
        unanswered += bytes;
        server.countUnanswered(bytes);
        CompletableFuture<Optional<MqttMessage>> reply = decoded.thenCompose(packet -> handle(packet, truncated));
        reply.whenComplete((done, failure) -> {
            server.countUnanswered(-bytes);
            frame.release();
        });
        if (reply.isCompletedExceptionally()) {
            // Nothing behind a broken packet may take effect.
            reply.whenComplete((never, failure) -> fail(failure));
        } else if (reply.isDone() && reply.join().isEmpty()) {
            unanswered -= bytes;
        } else {
            pendingReplies.add(new PendingReply(bytes, reply));
            reply.whenComplete((done, failure) -> writeReplies());
        }
    }

    private CompletableFuture<Optional<MqttMessage>> handle(MqttMessage packet, boolean truncated) {
        if (active == null) {
            return connect(new ConnectHandshake(server, (MqttConnectMessage) packet, codec.isFive(), codec.isBridge()))
                    .thenApply(done -> Optional.empty());
        }
        switch (packet.fixedHeader().messageType()) {
            case PUBLISH -> {
                return active.receiver().publish((MqttPublishMessage) packet, truncated);
            }
            case PUBREL -> {
                return active.receiver().release(((MqttMessageIdVariableHeader) packet.variableHeader()).messageId());
            }
            case SUBSCRIBE -> {
                return active.subscriptions()
                        .subscribe((MqttSubscribeMessage) packet)
                        .thenApply(Optional::of);
            }
            case UNSUBSCRIBE -> {
                return active.subscriptions()
                        .unsubscribe((MqttUnsubscribeMessage) packet)
                        .thenApply(Optional::of);
            }
            case PINGREQ -> {
                return CompletableFuture.completedFuture(Optional.of(MqttMessage.PINGRESP));
            }
            case PUBACK, PUBREC, PUBCOMP -> active.dispatcher().onAcknowledgement(packet);
            case DISCONNECT -> onDisconnect(packet, active.client());
            default -> throw ReasonCode.PROTOCOL_ERROR.because("a connection has one CONNECT");
        }
        return CompletableFuture.completedFuture(Optional.empty());
    }

    private CompletableFuture<Void> connect(ConnectHandshake handshake) {
        replies = handshake.replies;
        return handshake
                .admit(socket.objection())
                .thenCompose(admitted -> {
                    AcceptedClient admittedClient = admitted.client();
                    client = admittedClient;
                    if (ended) {
                        logDisconnect(admittedClient, false, -1);
                        return CompletableFuture.<Void>completedFuture(null);
                    }
                    server.register(this, admittedClient);
                    CompletableFuture<SessionState> state = admitted.answer().getResumed()
                            ? server.read(new ReadSession(admittedClient.id()), SessionState.class)
                            : CompletableFuture.completedFuture(
                                    new SessionState(List.of(), ClientSession.emptyExchange()));
                    return state.thenAccept(session -> begin(handshake, admitted, session));
                })
                .whenCompleteAsync((done, failure) -> {}, server.timers);
    }

    private void begin(ConnectHandshake handshake, ConnectHandshake.Admitted admitted, SessionState session) {
        if (ended) {
            return;
        }
        AcceptedClient connected = admitted.client();
        DeliveryDispatcher dispatcher = new DeliveryDispatcher(
                connected,
                new PublishWriter(connected, codec, writer, handshake.topicAliases()),
                handshake.receiveMaximum(),
                admitted.answer().getLastSeq(),
                session,
                this::fail);
        active = new ActiveSession(
                connected, new PublishReceiver(connected), dispatcher, new SubscriptionHandler(connected, dispatcher));
        idleTimeout = handshake.idleTimeout();
        if (!codec.isFive() && (connected.bridge() || connected.isDurable())) {
            // An MQTT 3 client cannot be told the size limit, and would resend the message after each refusal.
            framer.truncateLargeMessages();
        }
        lastHeard = server.timers.nanos();
        stopWatching = connected
                .bearer()
                .onRevoked(why ->
                        server.timers.execute(() -> end(ReasonCode.NOT_AUTHORIZED.because("%s", why.getMessage()))));
        writer.send(codec.encode(handshake.connAck(admitted.answer().getResumed())));
        dispatcher.start();
    }

    /** Writes the finished replies in order. A reply counts until it is written, so a client that reads none is paused. */
    private void writeReplies() {
        while (!ended
                && !pendingReplies.isEmpty()
                && pendingReplies.element().reply().isDone()) {
            PendingReply first = pendingReplies.remove();
            try {
                Optional<MqttMessage> reply = first.reply().join();
                reply.ifPresent(packet -> writer.send(codec.encode(packet)));
                (reply.isPresent() ? writer.written() : CompletableFuture.completedFuture(null))
                        .thenRun(() -> onReplyWritten(first.bytes()));
            } catch (RuntimeException failure) {
                fail(failure);
            }
        }
    }

    private void onReplyWritten(int bytes) {
        unanswered -= bytes;
        if (!reading) {
            read();
        }
    }

    private void onDisconnect(MqttMessage disconnect, AcceptedClient connected) {
        boolean graceful = true;
        long expiry = -1;
        if (disconnect.variableHeader() instanceof MqttReasonCodeAndPropertiesVariableHeader header) {
            graceful = header.reasonCode() == ReasonCode.SUCCESS.code();
            expiry = new PacketProperties(header.properties()).number(MqttProperties.SESSION_EXPIRY_INTERVAL, -1);
        }
        if (expiry > 0 && !connected.isDurable()) {
            throw ReasonCode.PROTOCOL_ERROR.because("a session that was to end with its connection cannot be kept");
        }
        close(null, graceful, expiry);
    }

    private void close(@Nullable MqttMessage lastPacket, boolean graceful, long expirySeconds) {
        ended = true;
        server.forget(this, client);
        stopWatching.run();
        framer.close();
        pendingReplies.clear();
        if (client != null) {
            logDisconnect(client, graceful, expirySeconds);
        }
        writer.close(lastPacket == null ? null : codec.encode(lastPacket));
        socket.setReading(true);
    }

    /** A negative expiry keeps the one that the connection began with. */
    private void logDisconnect(AcceptedClient connected, boolean graceful, long expirySeconds) {
        long through = active == null ? 0 : active.dispatcher().close();
        connected.log(new Disconnect(
                connected.id(),
                connected.serverId(),
                connected.connection(),
                graceful,
                expirySeconds < 0 ? connected.expirySeconds() : expirySeconds,
                through));
    }
}
