package io.waybill.mqtt;

import io.netty.handler.codec.mqtt.MqttMessage;
import io.netty.handler.codec.mqtt.MqttMessageIdVariableHeader;
import io.netty.handler.codec.mqtt.MqttPubReplyMessageVariableHeader;
import io.waybill.avro.spool.Dispatch;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.HeldList;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.Outgoing;
import io.waybill.avro.spool.ReadOutgoing;
import io.waybill.avro.spool.SessionState;
import io.waybill.avro.spool.Subscribed;
import io.waybill.avro.spool.Subscription;
import io.waybill.mqtt.log.Feed;
import io.waybill.mqtt.log.FeedReader;
import io.waybill.spool.rules.sessions.ClientSession;
import io.waybill.spool.rules.sessions.FilterTree;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Sends one subscriber its messages, a batch at a time: first what an earlier connection left unsettled, then retained
 * values, then those of its groups and of the spool. The next batch waits until the socket has taken the last.
 */
final class Outflow {
    private static final int RESEND_AT_ONCE = 16;

    /** How far a session's logged cursor may lag. After a crash, that stretch is searched again. */
    private static final long MAX_CURSOR_LAG = 50_000;

    private final Client client;
    private final Deliveries deliveries;
    private final SendWindow window;
    private final Feed feed;
    private final FeedReader reader;
    private final RetainedSource retained;
    private final Consumer<Throwable> onFailure;
    private final Map<String, Subscription> byFilter = new LinkedHashMap<>();
    private final FilterTree<Subscription> filters = new FilterTree<>();
    private final Map<String, SharedSource> byGroup = new LinkedHashMap<>();

    /** The last message from before this connection. Those at QoS 0 are not kept for a client that is away. */
    private final long connectedAfter;

    private long loggedCursor;
    private boolean loggedBehind;
    private long unwritten;
    private int holds = 1;
    private boolean busy;
    private boolean closed;

    Outflow(
            Client client,
            Deliveries deliveries,
            int receiveMaximum,
            long connectedAfter,
            SessionState session,
            Consumer<Throwable> onFailure) {
        this.client = client;
        this.deliveries = deliveries;
        this.connectedAfter = connectedAfter;
        this.onFailure = onFailure;
        loggedCursor = session.getExchange().getCursor();
        loggedBehind = session.getExchange().getBehind();
        window = new SendWindow(
                client, deliveries, receiveMaximum, session.getExchange().getOutgoing(), onFailure);
        feed = client.server().feed();
        reader = new FeedReader(feed, loggedCursor, this::pump);
        retained = new RetainedSource(client, session.getExchange().getScans());
        session.getSubscriptions().forEach(subscription -> add(new Subscribed(subscription, null)));
    }

    /** Call it once the CONNACK has been sent. */
    void start() {
        release();
    }

    /** Nothing more is sent until each hold is released. Subscriptions change only under one. */
    void hold() {
        holds++;
        reader.follow(List.of(), 0);
    }

    void release() {
        if (--holds == 0 && !closed) {
            reader.follow(
                    List.copyOf(byFilter.keySet()),
                    byFilter.values().stream()
                            .mapToLong(Subscription::getAfter)
                            .min()
                            .orElse(0));
            pump();
        }
    }

    void add(Subscribed subscribed) {
        Subscription subscription = subscribed.getSubscription();
        if (subscription.getGroup() == null) {
            forget(subscription.getFilter());
            byFilter.put(subscription.getFilter(), subscription);
            filters.add(subscription.getFilter(), subscription);
            Optional.ofNullable(subscribed.getScan()).ifPresent(retained::add);
        } else {
            Optional.ofNullable(byGroup.put(
                            subscription.getGroup(), new SharedSource(client, subscription, window, this::pump)))
                    .ifPresent(SharedSource::close);
        }
    }

    void remove(String filter, @Nullable String group) {
        if (group == null) {
            forget(filter);
            retained.remove(filter);
        } else {
            Optional.ofNullable(byGroup.remove(group)).ifPresent(SharedSource::close);
        }
    }

    /** Takes a PUBACK, PUBREC or PUBCOMP. */
    void settle(MqttMessage packet) {
        boolean declined =
                packet.variableHeader() instanceof MqttPubReplyMessageVariableHeader header && header.reasonCode() < 0;
        window.settle(
                packet.fixedHeader().messageType(),
                ((MqttMessageIdVariableHeader) packet.variableHeader()).messageId(),
                !declined);
        if (!busy) {
            run(CompletableFuture.completedFuture(null));
        }
    }

    /** A session that ends with its connection logs its place only while it is behind, so that the spool keeps what follows. */
    void tick() {
        long through = reader.through();
        boolean behind = !client.isDurable()
                && reader.isBehind()
                && byFilter.values().stream().anyMatch(ClientSession::waitsFor);
        boolean due = client.isDurable()
                ? !busy && through - loggedCursor > MAX_CURSOR_LAG
                : holds == 0 && (behind != loggedBehind || (behind && through > loggedCursor));
        if (due) {
            loggedCursor = through;
            loggedBehind = behind;
            client.log(new Dispatch(client.id(), client.connection(), List.of(), through, null, null, null, behind));
        }
    }

    /** Returns the number up to which the session has been handed its messages. */
    long close() {
        closed = true;
        reader.follow(List.of(), 0);
        byGroup.values().forEach(SharedSource::close);
        window.close();
        countUnwritten(0);
        // The batch in hand may yet be refused.
        return busy ? 0 : reader.through();
    }

    private void forget(String filter) {
        Optional.ofNullable(byFilter.remove(filter)).ifPresent(former -> filters.remove(filter, former));
    }

    private void pump() {
        if (!busy && holds == 0 && !closed) {
            DeliveryBatch batch = new DeliveryBatch(client, window);
            CompletableFuture<Void> step = nextStep(batch);
            if (step != null) {
                countUnwritten(batch.weight());
                run(step);
            }
        }
    }

    private void countUnwritten(long weight) {
        feed.countWaiting(weight - unwritten);
        unwritten = weight;
    }

    private void run(CompletableFuture<Void> step) {
        busy = true;
        step.thenCompose(done -> deliveries.written())
                .whenCompleteAsync(
                        (done, failure) -> {
                            if (failure == null) {
                                busy = false;
                                countUnwritten(0);
                                pump();
                            } else {
                                onFailure.accept(failure);
                            }
                        },
                        client.server().timers);
    }

    private @Nullable CompletableFuture<Void> nextStep(DeliveryBatch batch) {
        if (window.hasInherited()) {
            return window.room() > 0 ? sendAgain(window.nextInherited(RESEND_AT_ONCE)) : null;
        }
        if (!retained.isEmpty()) {
            return retained.step(batch);
        }
        for (SharedSource source : byGroup.values()) {
            CompletableFuture<Void> step = source.step(batch);
            if (step != null) {
                return step;
            }
        }
        for (Held next = reader.peek();
                next != null && batch.offer(next, matching(next), false, null);
                next = reader.peek()) {
            reader.remove();
        }
        return batch.isEmpty() ? null : batch.dispatch(reader.through(), null, null);
    }

    private CompletableFuture<Void> sendAgain(List<Outgoing> messages) {
        return client.server()
                .read(new ReadOutgoing(messages), HeldList.class)
                .thenAccept(found -> messages.forEach(message -> window.sendAgain(
                        message,
                        found.getMessages().stream()
                                .filter(held -> held.getSeq() == message.getSeq()
                                        && client.mayRead(held.getMessage().getSubject()))
                                .findFirst()
                                .orElse(null))));
    }

    private List<Subscription> matching(Held held) {
        Message message = held.getMessage();
        List<Subscription> matching = new ArrayList<>(1);
        filters.find(message.getSubject(), each -> {
            if (held.getSeq() > each.getAfter() && !(each.getNoLocal() && ClientSession.isOwn(message, client.id()))) {
                matching.add(each);
            }
        });
        return held.getSeq() <= connectedAfter && (DeliveryBatch.qosOf(held, matching) == 0 || Inflow.isFleeting(held))
                ? List.of()
                : matching;
    }
}
