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
import io.waybill.mqtt.wire.Framer;
import io.waybill.mqtt.wire.Line;
import io.waybill.mqtt.wire.Objection;
import io.waybill.mqtt.wire.PacketCodec;
import io.waybill.mqtt.wire.Props;
import io.waybill.mqtt.wire.Reason;
import io.waybill.mqtt.wire.Replies;
import io.waybill.mqtt.wire.Sender;
import io.waybill.spool.rules.Messages;
import io.waybill.spool.rules.sessions.ClientSession;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** One client's connection: it reads packets as fast as they are answered, and answers them in their order. */
final class MqttConnection {
    private static final Duration CONNECT_PATIENCE = Duration.ofSeconds(30);

    /** How long a client may be silent in the middle of a large packet, while others wait for the memory that this holds. */
    private static final Duration STALL = Duration.ofSeconds(20);

    /** How much may wait for its answer before reading pauses. Each packet counts for some bytes more than it has. */
    private static final int MAX_UNANSWERED_BYTES = 256 * 1024;

    private static final int PACKET_OVERHEAD = 512;

    /** A connection that has its session. */
    private record Seated(Client client, Inflow inflow, Outflow outflow, Subscriptions subscriptions) {}

    private record Owed(int bytes, CompletableFuture<Optional<MqttMessage>> reply) {}

    private final MqttServer server;
    private final Line line;
    private final Framer framer;
    private final PacketCodec codec = new PacketCodec();
    private final Sender sender;
    private final Deque<Owed> owed = new ArrayDeque<>(2);
    private @Nullable Replies replies;
    private @Nullable Client client;
    private @Nullable Seated seated;
    private Runnable stopWatching = () -> {};
    private Duration patience = CONNECT_PATIENCE;
    private long lastHeard;
    private long unanswered;
    private boolean reading = true;
    private boolean silentForGood;
    private boolean ended;

    MqttConnection(MqttServer server, Line line) {
        this.server = server;
        this.line = line;
        framer =
                new Framer(server.allowance, server.settings.maxPacketBytes(), () -> server.timers.execute(this::read));
        sender = new Sender(line, server.timers, this::fail);
        lastHeard = server.timers.nanos();
    }

    /** Zero until the log has given it one. */
    long number() {
        return client == null ? 0 : client.connection();
    }

    /** Any byte is a sign of life, since one packet may take long on a thin line. */
    void onBytes(byte[] bytes) {
        if (!ended) {
            lastHeard = seated == null ? lastHeard : server.timers.nanos();
            framer.add(bytes);
            read();
        }
    }

    /** What has come before the end is still read. */
    void onEnd() {
        silentForGood = true;
        read();
    }

    void tick(long now) {
        if (seated != null && !reading && !sender.isWriting()) {
            // The silence is this node's own.
            lastHeard = now;
            seated.outflow().tick();
        } else if (framer.isInTheWay() && now - lastHeard > STALL.toNanos()) {
            end(Reason.SERVER_BUSY.because("half a packet came, and then nothing for %d s", STALL.toSeconds()));
        } else if (!patience.isZero() && now - lastHeard > patience.toNanos()) {
            end(
                    seated == null
                            ? Reason.SERVER_BUSY.because("no session began within %d s", patience.toSeconds())
                            : Reason.KEEP_ALIVE_TIMEOUT.because("nothing came within the keep-alive"));
        } else if (seated != null) {
            seated.outflow().tick();
        }
    }

    void end(Objection why) {
        if (!ended) {
            server.complain(client == null ? line.peer() : client.id(), why);
            Replies said = replies != null ? replies : Replies.toStranger(codec.isFive());
            close(seated == null ? said.refusal(why) : said.disconnect(why), false, -1);
        }
    }

    private void fail(Throwable failure) {
        end(Objection.to(failure));
    }

    private void read() {
        try {
            for (Framer.Frame packet = nextPacket(); packet != null; packet = nextPacket()) {
                take(packet);
            }
        } catch (RuntimeException failure) {
            fail(failure);
        }
        boolean hungry = mayRead() && !framer.waitsForRoom();
        if (hungry && silentForGood) {
            close(null, false, -1);
        } else if (!ended && hungry != reading) {
            reading = hungry;
            line.setReading(hungry);
        }
    }

    private Framer.@Nullable Frame nextPacket() {
        return mayRead() ? framer.next() : null;
    }

    private boolean mayRead() {
        return !ended
                && (replies == null || seated != null)
                && (unanswered == 0 || (unanswered < MAX_UNANSWERED_BYTES && !server.isCrowded()));
    }

    private void take(Framer.Frame frame) {
        CompletableFuture<MqttMessage> decoded =
                Futures.attempt(() -> CompletableFuture.completedFuture(codec.decode(frame.bytes())));
        int bytes = frame.bytes().length + PACKET_OVERHEAD + Messages.PAIR_BYTES * codec.elements();
        boolean cut = frame.cut();
        unanswered += bytes;
        server.countUnanswered(bytes);
        CompletableFuture<Optional<MqttMessage>> reply = decoded.thenCompose(packet -> handle(packet, cut));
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
            owed.add(new Owed(bytes, reply));
            reply.whenComplete((done, failure) -> answer());
        }
    }

    private CompletableFuture<Optional<MqttMessage>> handle(MqttMessage packet, boolean cut) {
        if (seated == null) {
            return greet(new Greeting(server, (MqttConnectMessage) packet, codec.isFive(), codec.isBridge()))
                    .thenApply(done -> Optional.empty());
        }
        switch (packet.fixedHeader().messageType()) {
            case PUBLISH -> {
                return seated.inflow().publish((MqttPublishMessage) packet, cut);
            }
            case PUBREL -> {
                return seated.inflow().release(((MqttMessageIdVariableHeader) packet.variableHeader()).messageId());
            }
            case SUBSCRIBE -> {
                return seated.subscriptions()
                        .subscribe((MqttSubscribeMessage) packet)
                        .thenApply(Optional::of);
            }
            case UNSUBSCRIBE -> {
                return seated.subscriptions()
                        .unsubscribe((MqttUnsubscribeMessage) packet)
                        .thenApply(Optional::of);
            }
            case PINGREQ -> {
                return CompletableFuture.completedFuture(Optional.of(MqttMessage.PINGRESP));
            }
            case PUBACK, PUBREC, PUBCOMP -> seated.outflow().settle(packet);
            case DISCONNECT -> part(packet, seated.client());
            default -> throw Reason.PROTOCOL_ERROR.because("a connection has one CONNECT");
        }
        return CompletableFuture.completedFuture(Optional.empty());
    }

    private CompletableFuture<Void> greet(Greeting greeting) {
        replies = greeting.replies;
        return greeting.admit(line.objection())
                .thenCompose(admitted -> {
                    Client admittedClient = admitted.client();
                    client = admittedClient;
                    if (ended) {
                        leave(admittedClient, false, -1);
                        return CompletableFuture.<Void>completedFuture(null);
                    }
                    server.seat(this, admittedClient);
                    CompletableFuture<SessionState> state = admitted.answer().getResumed()
                            ? server.read(new ReadSession(admittedClient.id()), SessionState.class)
                            : CompletableFuture.completedFuture(
                                    new SessionState(List.of(), ClientSession.emptyExchange()));
                    return state.thenAccept(session -> begin(greeting, admitted, session));
                })
                .whenCompleteAsync((done, failure) -> {}, server.timers);
    }

    private void begin(Greeting greeting, Greeting.Admitted admitted, SessionState session) {
        if (ended) {
            return;
        }
        Client own = admitted.client();
        Outflow outflow = new Outflow(
                own,
                new Deliveries(own, codec, sender, greeting.topicAliases()),
                greeting.receiveMaximum(),
                admitted.answer().getLastSeq(),
                session,
                this::fail);
        seated = new Seated(own, new Inflow(own), outflow, new Subscriptions(own, outflow));
        patience = greeting.patience();
        if (!codec.isFive() && (own.bridge() || own.isDurable())) {
            // It cannot be told the largest size, and would send the same message again after each refusal.
            framer.cutLargeMessages();
        }
        lastHeard = server.timers.nanos();
        stopWatching = own.bearer()
                .onRevoked(
                        why -> server.timers.execute(() -> end(Reason.NOT_AUTHORIZED.because("%s", why.getMessage()))));
        sender.send(codec.encode(greeting.welcome(admitted.answer().getResumed())));
        outflow.start();
    }

    /** A reply counts as owed until it is written, so a client that reads none is soon not read. */
    private void answer() {
        while (!ended && !owed.isEmpty() && owed.element().reply().isDone()) {
            Owed first = owed.remove();
            try {
                Optional<MqttMessage> reply = first.reply().join();
                reply.ifPresent(packet -> sender.send(codec.encode(packet)));
                (reply.isPresent() ? sender.written() : CompletableFuture.completedFuture(null))
                        .thenRun(() -> paid(first.bytes()));
            } catch (RuntimeException failure) {
                fail(failure);
            }
        }
    }

    private void paid(int bytes) {
        unanswered -= bytes;
        if (!reading) {
            read();
        }
    }

    private void part(MqttMessage disconnect, Client own) {
        boolean farewell = true;
        long expiry = -1;
        if (disconnect.variableHeader() instanceof MqttReasonCodeAndPropertiesVariableHeader header) {
            farewell = header.reasonCode() == Reason.SUCCESS.code();
            expiry = new Props(header.properties()).number(MqttProperties.SESSION_EXPIRY_INTERVAL, -1);
        }
        if (expiry > 0 && !own.isDurable()) {
            throw Reason.PROTOCOL_ERROR.because("a session that was to end with its connection cannot be kept");
        }
        close(null, farewell, expiry);
    }

    private void close(@Nullable MqttMessage lastWord, boolean farewell, long expirySeconds) {
        ended = true;
        server.forget(this, client);
        stopWatching.run();
        framer.close();
        owed.clear();
        if (client != null) {
            leave(client, farewell, expirySeconds);
        }
        sender.close(lastWord == null ? null : codec.encode(lastWord));
        line.setReading(true);
    }

    /** A negative expiry keeps the one that the connection began with. */
    private void leave(Client own, boolean farewell, long expirySeconds) {
        long through = seated == null ? 0 : seated.outflow().close();
        own.log(new Disconnect(
                own.id(),
                own.door(),
                own.connection(),
                farewell,
                expirySeconds < 0 ? own.expirySeconds() : expirySeconds,
                through));
    }
}
