package io.waybill.mqtt;

import io.waybill.avro.spool.CountLosses;
import io.waybill.avro.spool.DoorConnection;
import io.waybill.eventlog.access.Gate;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.host.Host;
import io.waybill.mqtt.log.Conveyor;
import io.waybill.mqtt.log.Feed;
import io.waybill.mqtt.log.Registration;
import io.waybill.mqtt.wire.Allowance;
import io.waybill.mqtt.wire.Line;
import io.waybill.mqtt.wire.Objection;
import io.waybill.mqtt.wire.Reason;
import io.waybill.spool.Spools;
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

/** The connections of one node, and what they share. Call it only on the thread of its timers. */
final class MqttServer implements Registration.Tenants {
    private static final Logger LOG = LoggerFactory.getLogger(MqttServer.class);
    private static final Duration TICK = Duration.ofMillis(500);

    /** When small packets of this size in all wait for the log, each connection reads only one more. */
    private static final long CROWDED_BYTES = 8 << 20;

    private static final int MAX_REFUSED_CLIENTS = 4096;

    final Timers timers;
    final Spools spools;
    final Gate gate;
    final MqttSettings settings;
    final Conveyor conveyor;
    final Registration registration;
    final Allowance allowance;

    private final Set<MqttConnection> connections = new LinkedHashSet<>();
    private final Map<String, MqttConnection> byClient = new HashMap<>();
    /** The latest clients that have sent a message which can never be taken. */
    private final Set<String> refused = new LinkedHashSet<>();

    private Feed feed;
    private long unansweredBytes;
    private boolean ticking;
    private volatile int count;

    /** One complaint a tick is logged, since a client that is refused soon comes again. */
    private boolean complained;

    private boolean toldOfDrop;

    MqttServer(Host host, Timers timers, Spools spools, Gate gate, MqttSettings settings) {
        this.timers = timers;
        this.spools = spools;
        this.gate = gate;
        this.settings = settings;
        conveyor = new Conveyor(spools.service(), settings.spool(), timers);
        feed = new Feed(spools.service(), settings.spool(), timers);
        allowance = new Allowance(Math.max(settings.maxPacketBytes(), 64 << 20));
        registration = new Registration(
                host, timers, spools.service(), conveyor, settings.spool(), settings.nodeAddress(), this);
        host.gauge("waybill.mqtt.connections", () -> count);
    }

    CompletableFuture<?> start() {
        return registration.start();
    }

    CompletableFuture<?> stop() {
        endAll(Reason.SHUTTING_DOWN.because("the node is stopping"));
        return registration.stop();
    }

    MqttConnection accept(Line line) {
        MqttConnection connection = new MqttConnection(this, line);
        connections.add(connection);
        count = connections.size();
        if (!ticking) {
            ticking = true;
            timers.after(TICK, this::tick);
        }
        return connection;
    }

    Feed feed() {
        return feed;
    }

    /** Reads state that holds every write acknowledged so far, and completes on the door's thread. */
    <R extends SpecificRecord> CompletableFuture<R> read(SpecificRecord query, Class<R> type) {
        return spools.service().read(settings.spool(), query, type).whenCompleteAsync((result, failure) -> {}, timers);
    }

    /** Of two connections with one client id, the one that the log has numbered lower ends. */
    void seat(MqttConnection connection, Client client) {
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

    void forget(MqttConnection connection, @Nullable Client client) {
        connections.remove(connection);
        count = connections.size();
        if (client != null) {
            byClient.remove(client.id(), connection);
        }
    }

    void countUnanswered(long bytes) {
        unansweredBytes += bytes;
    }

    boolean isCrowded() {
        return unansweredBytes > CROWDED_BYTES;
    }

    void complain(String who, Objection why) {
        if (!complained) {
            complained = true;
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

    /** Counts a message that is dropped although its client will not learn of it. One a tick is logged. */
    CompletableFuture<SpecificRecord> drop(String principal, String client, Throwable why) {
        if (!toldOfDrop) {
            toldOfDrop = true;
            LOG.warn(
                    "Dropped a message of the MQTT client {}, which cannot be told so: {}",
                    client,
                    printable(Objection.to(why)));
        }
        return conveyor.log(principal, new CountLosses(1L, 0L));
    }

    private static String printable(Objection why) {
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
        endAll(Reason.SERVER_BUSY.because("%s; connect again", why));
        // The spool may be a new one, with lower numbers.
        feed = new Feed(spools.service(), settings.spool(), timers);
    }

    private void endAll(Objection why) {
        List.copyOf(connections).forEach(connection -> connection.end(why));
    }

    private void tick() {
        complained = false;
        toldOfDrop = false;
        ticking = !connections.isEmpty();
        if (ticking) {
            timers.after(TICK, this::tick);
            long now = timers.nanos();
            List.copyOf(connections).forEach(connection -> connection.tick(now));
        }
    }

    private static Objection takeover() {
        return Reason.SESSION_TAKEN_OVER.because("another connection has this client id");
    }
}
