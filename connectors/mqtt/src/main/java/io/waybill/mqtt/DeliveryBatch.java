package io.waybill.mqtt;

import io.waybill.avro.spool.Acknowledge;
import io.waybill.avro.spool.Dispatch;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Outgoing;
import io.waybill.avro.spool.ScanProgress;
import io.waybill.avro.spool.Subscription;
import io.waybill.spool.rules.Messages;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Messages that go to one subscriber together. What must last of them is logged before any is sent. */
final class DeliveryBatch {

    /** A session's unsettled messages are one row, and each has its subscriptions' numbers there. */
    private static final int MAX_IDS = 64;

    /**
     * Where a shared message has come from.
     *
     * @param receipt null if it leaves its group before it is sent
     * @param again whether a subscriber may have been sent it before
     */
    record Origin(String group, @Nullable String receipt, boolean again) {}

    private record Item(Held held, Outgoing outgoing, boolean again) {}

    private final Client client;
    private final SendWindow window;
    private final List<Item> items = new ArrayList<>();
    private long weight;

    DeliveryBatch(Client client, SendWindow window) {
        this.client = client;
        this.window = window;
    }

    /** The highest that the publisher and one of the subscriptions both allow. */
    static int qosOf(Held held, List<Subscription> matching) {
        return Math.min(
                Deliveries.publicationOf(held).getQos(),
                matching.stream().mapToInt(Subscription::getQos).max().orElse(0));
    }

    long weight() {
        return weight;
    }

    boolean isEmpty() {
        return items.isEmpty();
    }

    /**
     * Adds a message once, however many subscriptions match it. One that the subscriber is not to get is passed over.
     *
     * @param asValue whether it goes out as the retained value of its subject
     * @param origin null unless it is for a shared subscription
     * @return false if it has to wait for room
     */
    boolean offer(Held held, List<Subscription> matching, boolean asValue, @Nullable Origin origin) {
        if (matching.isEmpty() || !isFor(held)) {
            return true;
        }
        int qos = qosOf(held, matching);
        if (weight >= client.server().feed().stepWeight() || (qos > 0 && window.room() <= 0)) {
            return false;
        }
        boolean retain = asValue
                || (Deliveries.publicationOf(held).getRetain()
                        && matching.stream().anyMatch(Subscription::getKeepsRetain));
        List<Integer> ids = matching.stream()
                .map(Subscription::getId)
                .filter(id -> id > 0)
                .sorted()
                .limit(MAX_IDS)
                .toList();
        Outgoing outgoing = new Outgoing(
                0,
                held.getSeq(),
                qos,
                retain,
                ids,
                asValue ? held.getMessage().getSubject() : null,
                false,
                origin == null ? null : origin.group(),
                origin == null ? null : origin.receipt());
        if (qos > 0) {
            window.enter(outgoing);
        }
        items.add(new Item(held, outgoing, qos == 1 && origin != null && origin.again()));
        weight += Math.max(Messages.footprint(held.getMessage()), Messages.size(held.getMessage()));
        return true;
    }

    boolean isFor(Held held) {
        return client.mayRead(held.getMessage().getSubject())
                && !Messages.hasExpired(held, client.server().timers.now());
    }

    /** If the log refuses it, nothing is sent. */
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
                .thenRun(() -> items.forEach(item -> window.send(item.outgoing(), item.held(), item.again())));
    }
}
