package io.waybill.mqtt;

import io.waybill.avro.spool.Acknowledge;
import io.waybill.avro.spool.Dispatch;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Outgoing;
import io.waybill.avro.spool.ScanProgress;
import io.waybill.avro.spool.Subscription;
import io.waybill.spool.rules.state.SpoolMessages;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Collects messages that go to one subscriber together. What the session must remember is logged before any is sent. */
final class DeliveryBatch {

    /** Limits a message's subscription ids, which are stored in the one row of the session's unsettled messages. */
    private static final int MAX_IDS = 64;

    /**
     * Names the group that a message of a shared subscription has come from.
     *
     * @param receipt null if the message leaves its group before it is sent
     * @param again whether a subscriber may have been sent the message before
     */
    record Origin(String group, @Nullable String receipt, boolean again) {}

    private record Item(Held stored, Outgoing outgoing, boolean again) {}

    private final AcceptedClient client;
    private final SendWindow window;
    private final List<Item> items = new ArrayList<>();
    private long weight;

    DeliveryBatch(AcceptedClient client, SendWindow window) {
        this.client = client;
        this.window = window;
    }

    /** Returns the highest QoS that both the publisher and one of the subscriptions allow. */
    static int qosOf(Held stored, List<Subscription> matching) {
        return Math.min(
                PublishWriter.publicationOf(stored).getQos(),
                matching.stream().mapToInt(Subscription::getQos).max().orElse(0));
    }

    long weight() {
        return weight;
    }

    boolean isEmpty() {
        return items.isEmpty();
    }

    /**
     * Adds a message once, however many subscriptions match it. A message that the subscriber is not to get is skipped.
     *
     * @param asValue whether the message goes out as the retained value of its subject
     * @param origin null unless the message is for a shared subscription
     * @return false if the message has to wait for room
     */
    boolean tryAdd(Held stored, List<Subscription> matching, boolean asValue, @Nullable Origin origin) {
        if (matching.isEmpty() || !isFor(stored)) {
            return true;
        }
        int qos = qosOf(stored, matching);
        if (weight >= client.server().feed().stepWeight() || (qos > 0 && window.freeSlots() <= 0)) {
            return false;
        }
        boolean retain = asValue
                || (PublishWriter.publicationOf(stored).getRetain()
                        && matching.stream().anyMatch(Subscription::getKeepsRetain));
        List<Integer> ids = matching.stream()
                .map(Subscription::getId)
                .filter(id -> id > 0)
                .sorted()
                .limit(MAX_IDS)
                .toList();
        Outgoing outgoing = new Outgoing(
                0,
                stored.getSeq(),
                qos,
                retain,
                ids,
                asValue ? stored.getMessage().getSubject() : null,
                false,
                origin == null ? null : origin.group(),
                origin == null ? null : origin.receipt());
        if (qos > 0) {
            window.enter(outgoing);
        }
        items.add(new Item(stored, outgoing, qos == 1 && origin != null && origin.again()));
        weight += Math.max(SpoolMessages.footprint(stored.getMessage()), SpoolMessages.size(stored.getMessage()));
        return true;
    }

    boolean isFor(Held stored) {
        return client.mayRead(stored.getMessage().getSubject())
                && !SpoolMessages.hasExpired(stored, client.server().timers.now());
    }

    /** Logs the batch where that is needed, and then sends it. If the log refuses the batch, nothing is sent. */
    CompletableFuture<Void> dispatch(long through, @Nullable ScanProgress progress, @Nullable Acknowledge taken) {
        List<Outgoing> numbered = items.stream()
                .map(Item::outgoing)
                .filter(message -> message.getQos() > 0)
                .toList();
        CompletableFuture<?> logged = CompletableFuture.completedFuture(null);
        if (client.isDurable() && (!numbered.isEmpty() || progress != null || taken != null)) {
            window.report();
            logged = client.log(
                    new Dispatch(client.id(), client.connection(), numbered, through, null, taken, progress, false));
        } else if (taken != null) {
            logged = client.log(taken);
        }
        return logged.whenComplete((done, failure) -> {
                    if (failure != null) {
                        numbered.forEach(window::withdraw);
                    }
                })
                .thenRun(() -> items.forEach(item -> window.send(item.outgoing(), item.stored(), item.again())));
    }
}
