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
import io.waybill.mqtt.wire.ReasonCode;
import io.waybill.spool.rules.groups.TakeRules;
import io.waybill.spool.rules.sessions.SessionTrafficRules;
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
 * Tracks the messages that one subscriber has yet to settle, by packet id. In a durable session, a PUBREL waits until
 * the log knows that the message was received, because from then on the message must never be sent again.
 */
final class SendWindow {
    private static final int MAX_PACKET_ID = 0xFFFF;

    /** The unsettled messages are stored in one row, which has room for about this many bytes of their subjects and ids. */
    private static final int MAX_WEIGHT = 128 * 1024;

    private record Shared(String group, long seq) {}

    private final AcceptedClient client;
    private final PublishWriter publishWriter;
    private final int quota;
    private final Consumer<Throwable> onFailure;
    private final Map<Integer, Outgoing> inFlight = new HashMap<>();

    /** The packet ids under which this connection has been sent the messages that their groups still hold. */
    private final Map<Shared, Integer> shared = new HashMap<>();

    /** The messages that an earlier connection left unsettled, and that have not been resent on this one yet. */
    private final Map<Integer, Outgoing> inherited = new LinkedHashMap<>();

    /** The packet ids of the inherited shared messages that have just been resent. */
    private final Set<Integer> resent = new HashSet<>();

    private final Set<Integer> received = new LinkedHashSet<>();
    private List<Integer> completed = new ArrayList<>();
    private final Map<String, List<String>> receipts = new HashMap<>();
    private boolean reportPlanned;
    private int lastId;
    private int weight;

    SendWindow(
            AcceptedClient client,
            PublishWriter publishWriter,
            int receiveMaximum,
            List<Outgoing> unsettled,
            Consumer<Throwable> onFailure) {
        this.client = client;
        this.publishWriter = publishWriter;
        this.onFailure = onFailure;
        quota = Math.min(receiveMaximum, SessionTrafficRules.MAX_OUTGOING);
        unsettled.forEach(message -> inherited.put(message.getPacketId(), message));
    }

    int freeSlots() {
        return weight >= MAX_WEIGHT ? 0 : quota - inFlight.size();
    }

    boolean hasInherited() {
        return !inherited.isEmpty();
    }

    List<Outgoing> nextInherited(int limit) {
        return inherited.values().stream().limit(Math.min(limit, freeSlots())).toList();
    }

    /** Resends an inherited message. A QoS 2 message that is gone is still released, as the client may hold its packet id. */
    void resend(Outgoing message, @Nullable Held stored) {
        int packetId = message.getPacketId();
        if (inherited.remove(packetId) == null) {
            return;
        }
        add(message);
        if (message.getReceipt() != null) {
            resent.add(packetId);
        }
        if (message.getReceived()) {
            publishWriter.release(packetId);
        } else if (stored == null || !publishWriter.send(stored, message, true)) {
            onAcknowledgement(message.getQos() == 2 ? MqttMessageType.PUBREC : MqttMessageType.PUBACK, packetId, true);
        }
    }

    /**
     * Handles a shared message whose lease has run out and come back to this subscriber. Returns whether the subscriber
     * has yet to answer it, in which case the answer settles the new lease. MQTT 5 forbids a resend on the same
     * connection.
     */
    boolean renew(String group, Held stored, String receipt) {
        Outgoing message = inFlight.get(shared.getOrDefault(new Shared(group, stored.getSeq()), 0));
        if (message != null) {
            message.setReceipt(receipt);
            if (!client.replies().five() && !resent.remove(message.getPacketId())) {
                send(message, stored, true);
            }
        }
        return message != null;
    }

    void enter(Outgoing message) {
        do {
            lastId = lastId % MAX_PACKET_ID + 1;
        } while (inFlight.containsKey(lastId));
        message.setPacketId(lastId);
        add(message);
    }

    /** Removes a message whose dispatch the log has refused. */
    void withdraw(Outgoing message) {
        remove(message.getPacketId());
    }

    void send(Outgoing message, Held stored, boolean again) {
        if (!publishWriter.send(stored, message, again) && message.getQos() > 0) {
            complete(message.getPacketId());
        }
    }

    /** Handles the subscriber's PUBACK, PUBREC or PUBCOMP. */
    void onAcknowledgement(MqttMessageType type, int packetId, boolean accepted) {
        Outgoing early = inherited.remove(packetId);
        if (early != null) {
            add(early);
        }
        Outgoing message = inFlight.get(packetId);
        if (message == null) {
            if (type == MqttMessageType.PUBREC && accepted) {
                publishWriter.releaseUnknown(packetId);
            }
            return;
        }
        if ((type == MqttMessageType.PUBACK) != (message.getQos() == 1)
                || (type == MqttMessageType.PUBCOMP && !message.getReceived())) {
            throw ReasonCode.PROTOCOL_ERROR.because(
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

    /** Logs the subscriber's answers so far. This must precede any command that uses the room which they free. */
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
                    toRelease.forEach(publishWriter::release);
                } else {
                    onFailure.accept(failure);
                }
            });
        }
    }

    /** Passes unanswered shared messages to other subscribers. A durable session keeps them until it or their lease ends. */
    void close() {
        report();
        if (client.isDurable()) {
            return;
        }
        Map<String, List<String>> abandoned = new TreeMap<>();
        inFlight.values().forEach(message -> noteReceipt(message, abandoned));
        abandoned.forEach((group, all) -> Lists.slices(all, TakeRules.MAX_FAILURES)
                .forEach(some -> client.log(new SettleShared(group, List.of(), some))));
        long lost = inFlight.values().stream()
                .filter(SessionTrafficRules::isLostWithSession)
                .count();
        if (lost > 0) {
            client.log(new CountLosses(0L, lost));
        }
    }

    private void add(Outgoing message) {
        inFlight.put(message.getPacketId(), message);
        weight += weightOf(message);
        if (message.getReceipt() != null) {
            shared.put(new Shared(message.getGroup(), message.getSeq()), message.getPacketId());
        }
    }

    private @Nullable Outgoing remove(int packetId) {
        Outgoing message = inFlight.remove(packetId);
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
