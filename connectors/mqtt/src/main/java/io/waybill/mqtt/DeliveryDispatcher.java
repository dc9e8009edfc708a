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
import io.waybill.mqtt.log.SpoolFeed;
import io.waybill.mqtt.log.SpoolFeedReader;
import io.waybill.spool.rules.state.ClientSession;
import io.waybill.spool.rules.state.FilterTree;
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
 * values, then messages of its groups and of the spool. The next batch waits until the socket has taken the last.
 */
final class DeliveryDispatcher {
    private static final int RESEND_BATCH = 16;

    /** How far a session's logged cursor may lag. After a crash, that range is searched again. */
    private static final long MAX_CURSOR_LAG = 50_000;

    private final AcceptedClient client;
    private final PublishWriter publishWriter;
    private final SendWindow window;
    private final SpoolFeed feed;
    private final SpoolFeedReader reader;
    private final RetainedMessageSource retained;
    private final Consumer<Throwable> onFailure;
    private final Map<String, Subscription> byFilter = new LinkedHashMap<>();
    private final FilterTree<Subscription> filters = new FilterTree<>();
    private final Map<String, SharedSubscriptionSource> byGroup = new LinkedHashMap<>();

    /** The number of the last message before this connection. Messages at QoS 0 are not kept for an absent client. */
    private final long connectedAfter;

    private long loggedCursor;
    private boolean loggedBehind;
    private long unwritten;
    private int pauses = 1;
    private boolean busy;
    private boolean closed;

    DeliveryDispatcher(
            AcceptedClient client,
            PublishWriter publishWriter,
            int receiveMaximum,
            long connectedAfter,
            SessionState session,
            Consumer<Throwable> onFailure) {
        this.client = client;
        this.publishWriter = publishWriter;
        this.connectedAfter = connectedAfter;
        this.onFailure = onFailure;
        loggedCursor = session.getExchange().getCursor();
        loggedBehind = session.getExchange().getBehind();
        window = new SendWindow(
                client, publishWriter, receiveMaximum, session.getExchange().getOutgoing(), onFailure);
        feed = client.server().feed();
        reader = new SpoolFeedReader(feed, loggedCursor, this::pump);
        retained = new RetainedMessageSource(client, session.getExchange().getScans());
        session.getSubscriptions().forEach(subscription -> add(new Subscribed(subscription, null)));
    }

    /** Starts to send. Call this method once the CONNACK has been sent. */
    void start() {
        resume();
    }

    /** Stops sending until each pause is matched by a {@link #resume}. Subscriptions may change only during a pause. */
    void pause() {
        pauses++;
        reader.setFilters(List.of(), 0);
    }

    void resume() {
        if (--pauses == 0 && !closed) {
            reader.setFilters(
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
                            subscription.getGroup(),
                            new SharedSubscriptionSource(client, subscription, window, this::pump)))
                    .ifPresent(SharedSubscriptionSource::close);
        }
    }

    void remove(String filter, @Nullable String group) {
        if (group == null) {
            forget(filter);
            retained.remove(filter);
        } else {
            Optional.ofNullable(byGroup.remove(group)).ifPresent(SharedSubscriptionSource::close);
        }
    }

    /** Handles the subscriber's PUBACK, PUBREC or PUBCOMP. */
    void onAcknowledgement(MqttMessage packet) {
        boolean declined =
                packet.variableHeader() instanceof MqttPubReplyMessageVariableHeader header && header.reasonCode() < 0;
        window.onAcknowledgement(
                packet.fixedHeader().messageType(),
                ((MqttMessageIdVariableHeader) packet.variableHeader()).messageId(),
                !declined);
        if (!busy) {
            run(CompletableFuture.completedFuture(null));
        }
    }

    /**
     * Logs the session's cursor when due. A session that ends with its connection does so only while it is behind, so
     * that the spool keeps the messages that follow.
     */
    void tick() {
        long through = reader.through();
        boolean behind = !client.isDurable()
                && reader.isBehind()
                && byFilter.values().stream().anyMatch(ClientSession::waitsFor);
        boolean due = client.isDurable()
                ? !busy && through - loggedCursor > MAX_CURSOR_LAG
                : pauses == 0 && (behind != loggedBehind || (behind && through > loggedCursor));
        if (due) {
            loggedCursor = through;
            loggedBehind = behind;
            client.log(new Dispatch(client.id(), client.connection(), List.of(), through, null, null, null, behind));
        }
    }

    /** Returns the number up to which the session has been handed its messages. */
    long close() {
        closed = true;
        reader.setFilters(List.of(), 0);
        byGroup.values().forEach(SharedSubscriptionSource::close);
        window.close();
        countUnwritten(0);
        // The log may yet refuse the batch that is in flight.
        return busy ? 0 : reader.through();
    }

    private void forget(String filter) {
        Optional.ofNullable(byFilter.remove(filter)).ifPresent(former -> filters.remove(filter, former));
    }

    private void pump() {
        if (!busy && pauses == 0 && !closed) {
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
        step.thenCompose(done -> publishWriter.written())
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
            return window.freeSlots() > 0 ? resend(window.nextInherited(RESEND_BATCH)) : null;
        }
        if (!retained.isEmpty()) {
            return retained.step(batch);
        }
        for (SharedSubscriptionSource source : byGroup.values()) {
            CompletableFuture<Void> step = source.step(batch);
            if (step != null) {
                return step;
            }
        }
        for (Held next = reader.peek();
                next != null && batch.tryAdd(next, matching(next), false, null);
                next = reader.peek()) {
            reader.remove();
        }
        return batch.isEmpty() ? null : batch.dispatch(reader.through(), null, null);
    }

    private CompletableFuture<Void> resend(List<Outgoing> messages) {
        return client.server()
                .read(new ReadOutgoing(messages), HeldList.class)
                .thenAccept(found -> messages.forEach(message -> window.resend(
                        message,
                        found.getMessages().stream()
                                .filter(stored -> stored.getSeq() == message.getSeq()
                                        && client.mayRead(stored.getMessage().getSubject()))
                                .findFirst()
                                .orElse(null))));
    }

    private List<Subscription> matching(Held stored) {
        Message message = stored.getMessage();
        List<Subscription> matching = new ArrayList<>(1);
        filters.find(message.getSubject(), each -> {
            if (stored.getSeq() > each.getAfter()
                    && !(each.getNoLocal() && ClientSession.isOwn(message, client.id()))) {
                matching.add(each);
            }
        });
        return stored.getSeq() <= connectedAfter
                        && (DeliveryBatch.qosOf(stored, matching) == 0 || PublishReceiver.isForConnectedOnly(stored))
                ? List.of()
                : matching;
    }
}
