package io.waybill.mqtt;

import io.netty.handler.codec.mqtt.MqttMessageType;
import io.waybill.avro.spool.Acknowledge;
import io.waybill.avro.spool.GiveBack;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Outgoing;
import io.waybill.avro.spool.SettlePackets;
import io.waybill.mqtt.wire.Reason;
import io.waybill.spool.rules.sessions.ExchangeRules;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The messages that one subscriber has yet to settle, by packet id. For a session that lasts, a PUBREL waits until the log
 * knows that the message was received: from then on it must never be sent again.
 */
final class SendWindow {
    private static final int MAX_PACKET_ID = 0xFFFF;

    /** @param lease what settles it in its group, if that waits for the subscriber */
    private record Flight(Outgoing message, @Nullable Acknowledge lease) {}

    private final Client client;
    private final Deliveries deliveries;
    private final int quota;
    private final Consumer<Throwable> onFailure;
    private final Map<Integer, Flight> flights = new HashMap<>();

    /** From an earlier connection, and not yet sent on this one. */
    private final Map<Integer, Outgoing> inherited = new LinkedHashMap<>();

    private List<Integer> received = new ArrayList<>();
    private List<Integer> completed = new ArrayList<>();
    private final Map<String, List<String>> receipts = new HashMap<>();
    private boolean reportPlanned;
    private int lastId;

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
        return quota - flights.size();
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
        flights.put(packetId, new Flight(message, null));
        if (message.getReceived()) {
            deliveries.release(packetId);
        } else if (held == null || !deliveries.send(held, message, true)) {
            settle(message.getQos() == 2 ? MqttMessageType.PUBREC : MqttMessageType.PUBACK, packetId, true);
        }
    }

    /** Gives the message a packet id. */
    void enter(Outgoing message, @Nullable Acknowledge lease) {
        do {
            lastId = lastId % MAX_PACKET_ID + 1;
        } while (flights.containsKey(lastId));
        message.setPacketId(lastId);
        flights.put(lastId, new Flight(message, lease));
    }

    /** For one that the log has refused. */
    void withdraw(Outgoing message) {
        flights.remove(message.getPacketId());
    }

    void send(Outgoing message, Held held) {
        if (!deliveries.send(held, message, false) && message.getQos() > 0) {
            complete(message.getPacketId());
        }
    }

    /** Takes a subscriber's PUBACK, PUBREC or PUBCOMP. */
    void settle(MqttMessageType type, int packetId, boolean accepted) {
        Outgoing early = inherited.remove(packetId);
        if (early != null) {
            flights.put(packetId, new Flight(early, null));
        }
        Flight flight = flights.get(packetId);
        if (flight == null) {
            return;
        }
        Outgoing message = flight.message();
        if ((type == MqttMessageType.PUBACK) != (message.getQos() == 1)
                || (type == MqttMessageType.PUBCOMP && !message.getReceived())) {
            throw Reason.PROTOCOL_ERROR.because(
                    "%s does not answer what was sent under the packet id %d", type, packetId);
        }
        if (type != MqttMessageType.PUBREC || !accepted) {
            complete(packetId);
        } else if (!message.getReceived()) {
            message.setReceived(true);
            received.add(packetId);
            planReport();
        } else if (early != null) {
            deliveries.release(packetId);
        }
    }

    /** Logs the answers that have come. It must precede a command that uses their room. */
    void report() {
        reportPlanned = false;
        receipts.forEach((group, some) -> client.log(new Acknowledge(group, some)));
        receipts.clear();
        List<Integer> toRelease = received;
        if (!received.isEmpty() || !completed.isEmpty()) {
            CompletableFuture<?> logged = client.isDurable()
                    ? client.log(new SettlePackets(client.id(), client.connection(), received, completed))
                    : CompletableFuture.completedFuture(null);
            received = new ArrayList<>();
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

    /** What its groups still wait for goes to their other subscribers. */
    void close() {
        report();
        flights.values().stream()
                .map(Flight::lease)
                .filter(Objects::nonNull)
                .forEach(lease -> client.log(new GiveBack(lease.getGroup(), lease.getReceipts(), null)));
    }

    private void complete(int packetId) {
        Flight flight = flights.remove(packetId);
        Acknowledge lease = flight == null ? null : flight.lease();
        if (lease != null) {
            receipts.computeIfAbsent(lease.getGroup(), absent -> new ArrayList<>())
                    .addAll(lease.getReceipts());
        }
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
