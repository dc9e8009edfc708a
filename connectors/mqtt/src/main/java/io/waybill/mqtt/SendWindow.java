package io.waybill.mqtt;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.netty.handler.codec.mqtt.MqttMessageType;
import io.waybill.avro.spool.CountLosses;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Outgoing;
import io.waybill.avro.spool.SettlePackets;
import io.waybill.avro.spool.SettleShared;
import io.waybill.eventlog.base.Lists;
import io.waybill.mqtt.wire.Reason;
import io.waybill.spool.rules.groups.TakeRules;
import io.waybill.spool.rules.sessions.ExchangeRules;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The messages that one subscriber has yet to settle, by packet id. For a session that lasts, a PUBREL waits until the log
 * knows that the message was received: from then on it must never be sent again.
 */
final class SendWindow {
    private static final int MAX_PACKET_ID = 0xFFFF;

    /** The unsettled messages are one row of the log, which has room for about this much of their subjects and numbers. */
    private static final int MAX_WEIGHT = 128 * 1024;

    private record Shared(String group, long seq) {}

    private final Client client;
    private final Deliveries deliveries;
    private final int quota;
    private final Consumer<Throwable> onFailure;
    private final Map<Integer, Outgoing> flights = new HashMap<>();

    /** The packet ids under which this connection has been sent the messages that their groups still hold. */
    private final Map<Shared, Integer> shared = new HashMap<>();

    /** From an earlier connection, and not yet sent on this one. */
    private final Map<Integer, Outgoing> inherited = new LinkedHashMap<>();

    /** The packet ids of the shared messages among those, which have just been sent again. */
    private final Set<Integer> resent = new HashSet<>();

    private final Set<Integer> received = new LinkedHashSet<>();
    private List<Integer> completed = new ArrayList<>();
    private final Map<String, List<String>> receipts = new HashMap<>();
    private boolean reportPlanned;
    private int lastId;
    private int weight;

    SendWindow(
            Client client,
            Deliveries deliveries,
            int receiveMaximum,
            List<Outgoing> unsettled,
            Consumer<Throwable> onFailure) {
        this.client = client;
        this.deliveries = deliveries;
        this.onFailure = onFailure;
        quota = Math.min(receiveMaximum, ExchangeRules.MAX_OUTGOING);
        unsettled.forEach(message -> inherited.put(message.getPacketId(), message));
    }

    int room() {
        return weight >= MAX_WEIGHT ? 0 : quota - flights.size();
    }

    boolean hasInherited() {
        return !inherited.isEmpty();
    }

    List<Outgoing> nextInherited(int limit) {
        return inherited.values().stream().limit(Math.min(limit, room())).toList();
    }

    /** The client may hold the packet id of a QoS 2 message that is gone here, so that is released all the same. */
    void sendAgain(Outgoing message, @Nullable Held held) {
        int packetId = message.getPacketId();
        if (inherited.remove(packetId) == null) {
            return;
        }
        add(message);
        if (message.getReceipt() != null) {
            resent.add(packetId);
        }
        if (message.getReceived()) {
            deliveries.release(packetId);
        } else if (held == null || !deliveries.send(held, message, true)) {
            settle(message.getQos() == 2 ? MqttMessageType.PUBREC : MqttMessageType.PUBACK, packetId, true);
        }
    }

    /**
     * For a shared message whose lease has run out and come back to this subscriber. Returns whether the subscriber has yet to
     * answer it, and then that answer settles the new lease. MQTT 5 forbids sending it again on the same connection.
     */
    boolean renew(String group, Held held, String receipt) {
        Outgoing message = flights.get(shared.getOrDefault(new Shared(group, held.getSeq()), 0));
        if (message != null) {
            message.setReceipt(receipt);
            if (!client.replies().five() && !resent.remove(message.getPacketId())) {
                send(message, held, true);
            }
        }
        return message != null;
    }

    /** Gives the message a packet id. */
    void enter(Outgoing message) {
        do {
            lastId = lastId % MAX_PACKET_ID + 1;
        } while (flights.containsKey(lastId));
        message.setPacketId(lastId);
        add(message);
    }

    /** For one that the log has refused. */
    void withdraw(Outgoing message) {
        remove(message.getPacketId());
    }

    void send(Outgoing message, Held held, boolean again) {
        if (!deliveries.send(held, message, again) && message.getQos() > 0) {
            complete(message.getPacketId());
        }
    }

    /** Takes a subscriber's PUBACK, PUBREC or PUBCOMP. */
    void settle(MqttMessageType type, int packetId, boolean accepted) {
        Outgoing early = inherited.remove(packetId);
        if (early != null) {
            add(early);
        }
        Outgoing message = flights.get(packetId);
        if (message == null) {
            if (type == MqttMessageType.PUBREC && accepted) {
                deliveries.releaseUnknown(packetId);
            }
            return;
        }
        if ((type == MqttMessageType.PUBACK) != (message.getQos() == 1)
                || (type == MqttMessageType.PUBCOMP && !message.getReceived())) {
            throw Reason.PROTOCOL_ERROR.because(
                    "%s does not answer what was sent under the packet id %d", type, packetId);
        }
        if (type != MqttMessageType.PUBREC || !accepted) {
            complete(packetId);
        } else {
            message.setReceived(true);
            received.add(packetId);
            planReport();
        }
    }

    /** Logs the answers that have come. It must precede a command that uses their room. */
    void report() {
        reportPlanned = false;
        receipts.forEach((group, some) -> client.log(new SettleShared(group, some, List.of())));
        receipts.clear();
        List<Integer> toRelease = List.copyOf(received);
        if (!received.isEmpty() || !completed.isEmpty()) {
            CompletableFuture<?> logged = client.isDurable()
                    ? client.log(new SettlePackets(client.id(), client.connection(), toRelease, completed))
                    : CompletableFuture.completedFuture(null);
            received.clear();
            completed = new ArrayList<>();
            logged.whenComplete((done, failure) -> {
                if (failure == null) {
                    toRelease.forEach(deliveries::release);
                } else {
                    onFailure.accept(failure);
                }
            });
        }
    }

    /** What its groups still hold goes to their other subscribers. A session that lasts keeps it until its lease or its own end. */
    void close() {
        report();
        if (client.isDurable()) {
            return;
        }
        Map<String, List<String>> abandoned = new TreeMap<>();
        flights.values().forEach(message -> noteReceipt(message, abandoned));
        abandoned.forEach((group, all) -> Lists.slices(all, TakeRules.MAX_FAILURES)
                .forEach(some -> client.log(new SettleShared(group, List.of(), some))));
        long lost = flights.values().stream()
                .filter(ExchangeRules::isLostWithSession)
                .count();
        if (lost > 0) {
            client.log(new CountLosses(0L, lost));
        }
    }

    private void add(Outgoing message) {
        flights.put(message.getPacketId(), message);
        weight += weightOf(message);
        if (message.getReceipt() != null) {
            shared.put(new Shared(message.getGroup(), message.getSeq()), message.getPacketId());
        }
    }

    private @Nullable Outgoing remove(int packetId) {
        Outgoing message = flights.remove(packetId);
        if (message != null) {
            weight -= weightOf(message);
            shared.remove(new Shared(message.getGroup(), message.getSeq()), packetId);
            resent.remove(packetId);
        }
        return message;
    }

    private static int weightOf(Outgoing message) {
        return 5 * message.getSubscriptionIds().size()
                + requireNonNullElse(message.getValueOf(), "").getBytes(UTF_8).length
                + requireNonNullElse(message.getGroup(), "").getBytes(UTF_8).length;
    }

    private static void noteReceipt(@Nullable Outgoing message, Map<String, List<String>> byGroup) {
        if (message != null && message.getReceipt() != null) {
            byGroup.computeIfAbsent(message.getGroup(), absent -> new ArrayList<>())
                    .add(message.getReceipt());
        }
    }

    private void complete(int packetId) {
        noteReceipt(remove(packetId), receipts);
        completed.add(packetId);
        planReport();
    }

    private void planReport() {
        if (!reportPlanned) {
            reportPlanned = true;
            client.server().timers.execute(this::report);
        }
    }
}
