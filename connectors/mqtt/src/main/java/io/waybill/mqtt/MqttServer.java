package io.waybill.mqtt;

import io.waybill.avro.spool.CountLosses;
import io.waybill.avro.spool.DoorConnection;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.host.Authenticator;
import io.waybill.eventlog.host.Host;
import io.waybill.mqtt.log.MqttCommandBatcher;
import io.waybill.mqtt.log.MqttServerRegistration;
import io.waybill.mqtt.log.SpoolFeed;
import io.waybill.mqtt.wire.MqttSocket;
import io.waybill.mqtt.wire.PacketMemoryPool;
import io.waybill.mqtt.wire.ReasonCode;
import io.waybill.mqtt.wire.ReasonCodeException;
import io.waybill.spool.SpoolService;
import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Holds the MQTT connections of one node, and what they share. Call it only on the thread of its timers. */
final class MqttServer implements MqttServerRegistration.Connections {
    private static final Logger LOG = LoggerFactory.getLogger(MqttServer.class);
    private static final Duration TICK = Duration.ofMillis(500);

    /** Once this many bytes of packets wait for the log in all, each connection reads only one packet at a time. */
    private static final long MAX_UNANSWERED_BYTES = 8 << 20;

    private static final int MAX_REFUSED_CLIENTS = 4096;

    final Timers timers;
    final SpoolService spools;
    final Authenticator authenticator;
    final MqttSettings settings;
    final MqttCommandBatcher batcher;
    final MqttServerRegistration registration;
    final PacketMemoryPool memoryPool;

    private final Set<MqttConnection> connections = new LinkedHashSet<>();
    private final Map<String, MqttConnection> byClient = new HashMap<>();
    /** The ids of the latest clients that have sent a message which can never be accepted. */
    private final Set<String> refused = new LinkedHashSet<>();

    private SpoolFeed feed;
    private long unansweredBytes;
    private boolean ticking;
    private volatile int count;

    /** Only one ended connection is logged per tick, since a refused client soon connects again. */
    private boolean loggedDisconnect;

    private boolean loggedDrop;

    MqttServer(Host host, Timers timers, SpoolService spools, Authenticator authenticator, MqttSettings settings) {
        this.timers = timers;
        this.spools = spools;
        this.authenticator = authenticator;
        this.settings = settings;
        batcher = new MqttCommandBatcher(spools.service(), settings.spool(), timers);
        feed = new SpoolFeed(spools.service(), settings.spool(), timers);
        memoryPool = new PacketMemoryPool(Math.max(settings.maxPacketBytes(), 64 << 20));
        registration = new MqttServerRegistration(
                host, timers, spools.service(), batcher, settings.spool(), settings.nodeAddress(), this);
        host.gauge("waybill.mqtt.connections", () -> count);
    }

    CompletableFuture<?> start() {
        return registration.start();
    }

    CompletableFuture<?> stop() {
        endAll(ReasonCode.SHUTTING_DOWN.because("the node is stopping"));
        return registration.stop();
    }

    MqttConnection accept(MqttSocket socket) {
        MqttConnection connection = new MqttConnection(this, socket);
        connections.add(connection);
        count = connections.size();
        if (!ticking) {
            ticking = true;
            timers.after(TICK, this::tick);
        }
        return connection;
    }

    SpoolFeed feed() {
        return feed;
    }

    /** Reads state that holds every write acknowledged so far, and completes on the server's thread. */
    <R extends SpecificRecord> CompletableFuture<R> read(SpecificRecord query, Class<R> type) {
        return spools.service().read(settings.spool(), query, type).whenCompleteAsync((result, failure) -> {}, timers);
    }

    /** Registers a connection under its client id. Of two with one id, the one that the log has numbered lower ends. */
    void register(MqttConnection connection, AcceptedClient client) {
        MqttConnection former = byClient.get(client.id());
        if (former != null && former.number() > connection.number()) {
            connection.end(takeover());
            return;
        }
        byClient.put(client.id(), connection);
        if (former != null) {
            former.end(takeover());
        }
    }

    void forget(MqttConnection connection, @Nullable AcceptedClient client) {
        connections.remove(connection);
        count = connections.size();
        if (client != null) {
            byClient.remove(client.id(), connection);
        }
    }

    void countUnanswered(long bytes) {
        unansweredBytes += bytes;
    }

    boolean isOverloaded() {
        return unansweredBytes > MAX_UNANSWERED_BYTES;
    }

    void logEnded(String who, ReasonCodeException why) {
        if (!loggedDisconnect) {
            loggedDisconnect = true;
            LOG.info("Ended the MQTT connection of {}: {}", who, printable(why));
        }
    }

    /** Returns whether that client has been refused a message before. */
    boolean noteRefused(String client) {
        boolean fresh = refused.add(client);
        if (refused.size() > MAX_REFUSED_CLIENTS) {
            refused.remove(refused.iterator().next());
        }
        return !fresh;
    }

    /** Counts a message that is dropped although its client will not learn of it. One drop per tick is logged. */
    CompletableFuture<SpecificRecord> drop(String principal, String client, Throwable why) {
        if (!loggedDrop) {
            loggedDrop = true;
            LOG.warn(
                    "Dropped a message of the MQTT client {}, which cannot be told so: {}",
                    client,
                    printable(ReasonCodeException.to(why)));
        }
        return batcher.log(principal, new CountLosses(1L, 0L));
    }

    private static String printable(ReasonCodeException why) {
        return String.valueOf(why.getMessage()).replaceAll("\\p{Cntrl}", "?");
    }

    @Override
    public void takenOver(DoorConnection lost) {
        MqttConnection connection = byClient.get(lost.getClient());
        if (connection != null && connection.number() == lost.getConnection()) {
            connection.end(takeover());
        }
    }

    @Override
    public void dropAll(String why) {
        endAll(ReasonCode.SERVER_BUSY.because("%s; connect again", why));
        // The spool may be a new one, with lower numbers.
        feed = new SpoolFeed(spools.service(), settings.spool(), timers);
    }

    private void endAll(ReasonCodeException why) {
        List.copyOf(connections).forEach(connection -> connection.end(why));
    }

    private void tick() {
        loggedDisconnect = false;
        loggedDrop = false;
        ticking = !connections.isEmpty();
        if (ticking) {
            timers.after(TICK, this::tick);
            long now = timers.nanos();
            List.copyOf(connections).forEach(connection -> connection.tick(now));
        }
    }

    private static ReasonCodeException takeover() {
        return ReasonCode.SESSION_TAKEN_OVER.because("another connection has this client id");
    }
}
