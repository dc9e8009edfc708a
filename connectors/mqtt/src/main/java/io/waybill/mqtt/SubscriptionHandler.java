package io.waybill.mqtt;

import io.netty.handler.codec.mqtt.MqttMessage;
import io.netty.handler.codec.mqtt.MqttProperties;
import io.netty.handler.codec.mqtt.MqttSubscribeMessage;
import io.netty.handler.codec.mqtt.MqttSubscriptionOption;
import io.netty.handler.codec.mqtt.MqttTopicSubscription;
import io.netty.handler.codec.mqtt.MqttUnsubscribeMessage;
import io.waybill.avro.spool.RetainedWanted;
import io.waybill.avro.spool.Subscribe;
import io.waybill.avro.spool.Subscribed;
import io.waybill.avro.spool.Subscription;
import io.waybill.avro.spool.Unsubscribe;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Futures;
import io.waybill.mqtt.wire.PacketProperties;
import io.waybill.mqtt.wire.ReasonCode;
import io.waybill.mqtt.wire.ReasonCodeException;
import io.waybill.mqtt.wire.ReplyPackets;
import io.waybill.spool.rules.state.Subjects;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Handles one client's SUBSCRIBE and UNSUBSCRIBE packets, and logs one command for each filter. */
final class SubscriptionHandler {
    private static final String SHARED_PREFIX = "$share/";

    /** Holds a filter in normal form and, if it is shared, its group. The group has the name that the client gave. */
    private record Target(String filter, @Nullable String group) {}

    private final AcceptedClient client;
    private final DeliveryDispatcher dispatcher;

    SubscriptionHandler(AcceptedClient client, DeliveryDispatcher dispatcher) {
        this.client = client;
        this.dispatcher = dispatcher;
    }

    CompletableFuture<MqttMessage> subscribe(MqttSubscribeMessage packet) {
        List<MqttTopicSubscription> asked = packet.payload().topicSubscriptions();
        checkSyntax(asked.stream().map(MqttTopicSubscription::topicFilter).toList());
        if (asked.stream()
                .anyMatch(
                        each -> each.option().isNoLocal() && each.topicFilter().startsWith(SHARED_PREFIX))) {
            throw ReasonCode.PROTOCOL_ERROR.because("a shared subscription cannot leave out the client's own messages");
        }
        int id = (int)
                new PacketProperties(packet.idAndPropertiesVariableHeader().properties())
                        .number(MqttProperties.SUBSCRIPTION_IDENTIFIER, 0);
        return changeWhilePaused(asked, each -> subscribe(each, id), client.replies()::subscriptionCode)
                .thenApply(codes -> ReplyPackets.subAck(packet.variableHeader().messageId(), codes));
    }

    CompletableFuture<MqttMessage> unsubscribe(MqttUnsubscribeMessage packet) {
        checkSyntax(packet.payload().topics());
        return changeWhilePaused(packet.payload().topics(), this::unsubscribe, reason -> reason)
                .thenApply(reasons ->
                        client.replies().unsubAck(packet.variableHeader().messageId(), reasons));
    }

    /** Pauses delivery during the changes, so that no message which a new subscription matches is skipped. */
    private <T, R> CompletableFuture<List<R>> changeWhilePaused(
            List<T> items, Function<T, CompletableFuture<R>> change, Function<ReasonCode, R> refused) {
        dispatcher.pause();
        return Futures.all(items.stream()
                        .map(item -> Futures.attempt(() -> change.apply(item))
                                .exceptionally(failure -> refused.apply(
                                        ReasonCodeException.to(failure).reason())))
                        .toList())
                .whenComplete((done, failure) -> client.server().timers.execute(dispatcher::resume));
    }

    private CompletableFuture<Integer> subscribe(MqttTopicSubscription asked, int id) {
        Target target = targetOf(asked.topicFilter());
        client.require(Right.READ, Subjects.stemOf(target.filter()));
        MqttSubscriptionOption options = asked.option();
        Subscription wanted = new Subscription(
                target.filter(),
                target.group(),
                options.qos().value(),
                // MQTT 3 has no options, and these are the ones that a bridge of MQTT 5 asks for.
                options.isNoLocal() || (client.bridge() && target.group() == null),
                options.isRetainAsPublished() || client.bridge(),
                id,
                0L);
        RetainedWanted retained = switch (options.retainHandling()) {
            case SEND_AT_SUBSCRIBE -> RetainedWanted.ALWAYS;
            case SEND_AT_SUBSCRIBE_IF_NOT_YET_EXISTS -> RetainedWanted.IF_NEW;
            case DONT_SEND_AT_SUBSCRIBE -> RetainedWanted.NEVER;
        };
        return client.log(new Subscribe(client.id(), client.connection(), wanted, retained))
                .thenApply(answer -> {
                    dispatcher.add((Subscribed) answer);
                    return wanted.getQos();
                });
    }

    private CompletableFuture<ReasonCode> unsubscribe(String given) {
        Target target = targetOf(given);
        return client.log(new Unsubscribe(client.id(), client.connection(), target.filter(), target.group()))
                .thenApply(answer -> {
                    dispatcher.remove(target.filter(), target.group());
                    return ReasonCode.SUCCESS;
                });
    }

    /** A filter that MQTT forbids ends the connection. A filter that only exceeds this node's limits is just refused. */
    private static void checkSyntax(List<String> filters) {
        for (String filter : filters) {
            String[] parts = filter.split("/", 3);
            boolean shared = filter.startsWith(SHARED_PREFIX);
            if (shared
                    ? parts.length < 3 || !parts[1].matches("[^+#]+") || !Subjects.isWellFormed(parts[2])
                    : !Subjects.isWellFormed(filter)) {
                throw ReasonCode.MALFORMED_PACKET.because("\"%s\" is not a filter", filter);
            }
        }
    }

    private static Target targetOf(String given) {
        if (!given.startsWith(SHARED_PREFIX)) {
            return new Target(Subjects.checkFilter(given), null);
        }
        try {
            return new Target(
                    Subjects.checkFilter(given.split("/", 3)[2]), Names.check("a shared subscription", given));
        } catch (RefusedException bad) {
            throw ReasonCode.BAD_FILTER.because("%s", bad.refusal().getMessage());
        }
    }
}
