package io.waybill.mqtt;

import io.waybill.avro.spool.Acknowledge;
import io.waybill.avro.spool.GiveBack;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.HeldList;
import io.waybill.avro.spool.Job;
import io.waybill.avro.spool.Jobs;
import io.waybill.avro.spool.ReadLeased;
import io.waybill.avro.spool.RetainedWanted;
import io.waybill.avro.spool.Subscribe;
import io.waybill.avro.spool.Subscription;
import io.waybill.avro.spool.Take;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.RefusedException;
import io.waybill.spool.rules.state.SpoolProblems;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * Takes messages from the group of one shared subscription, for one subscriber. A message at QoS 1 stays in the group
 * until the subscriber has answered, so that it can pass to another. Any other message leaves the group before it is
 * sent.
 */
final class SharedSubscriptionSource {
    private static final int TAKE_COUNT = 32;
    private static final int TAKE_BYTES = 64 * 1024;
    private static final Duration TAKE_WAIT = Duration.ofHours(1);
    private static final Duration RETRY_DELAY = Duration.ofSeconds(1);

    private record Leased(Held stored, String receipt, boolean again) {}

    private final AcceptedClient client;
    private final Subscription subscription;
    private final String group;
    private final SendWindow window;
    private final Runnable onChange;
    private final Deque<Leased> leased = new ArrayDeque<>(0);
    private @Nullable CompletableFuture<Jobs> taking;
    private boolean closed;

    SharedSubscriptionSource(AcceptedClient client, Subscription subscription, SendWindow window, Runnable onChange) {
        this.window = window;
        this.client = client;
        this.subscription = subscription;
        this.onChange = onChange;
        group = subscription.getGroup();
    }

    /** Sends the messages taken so far, or starts to wait for more. Returns null if there is nothing to send now. */
    @Nullable
    CompletableFuture<Void> step(DeliveryBatch batch) {
        leased.removeIf(next -> window.renew(group, next.stored(), next.receipt()));
        if (leased.isEmpty() && taking == null && window.freeSlots() > 0) {
            take(Math.min(window.freeSlots(), TAKE_COUNT));
        }
        List<Subscription> matching = List.of(subscription);
        List<String> settled = new ArrayList<>();
        for (; !leased.isEmpty(); leased.remove()) {
            Leased next = leased.element();
            boolean stays = DeliveryBatch.qosOf(next.stored(), matching) == 1 && batch.isFor(next.stored());
            if (!batch.tryAdd(
                    next.stored(),
                    matching,
                    false,
                    new DeliveryBatch.Origin(group, stays ? next.receipt() : null, next.again()))) {
                break;
            }
            if (!stays) {
                settled.add(next.receipt());
            }
        }
        if (batch.isEmpty() && settled.isEmpty()) {
            return null;
        }
        // A lease may have run out meanwhile. The group then hands its messages out again.
        return batch.dispatch(0, null, settled.isEmpty() ? null : new Acknowledge(group, settled))
                .exceptionally(failure -> {
                    giveBack(settled);
                    return null;
                });
    }

    void close() {
        closed = true;
        if (taking != null) {
            taking.cancel(false);
        }
        giveBack(leased.stream().map(Leased::receipt).toList());
        leased.clear();
    }

    private void take(int count) {
        MqttServer server = client.server();
        taking = server.spools
                .groups()
                .take(
                        client.bearer().principal(),
                        Call.of(server.settings.spool(), new Take(group, count, TAKE_BYTES, null, false)),
                        TAKE_WAIT);
        taking.thenCompose(this::read)
                .whenCompleteAsync(
                        (found, failure) -> {
                            if (failure == null) {
                                leased.addAll(found);
                                onTakeDone();
                            } else if (!closed) {
                                server.timers.after(RETRY_DELAY, () -> recover(failure));
                            }
                        },
                        server.timers);
    }

    private CompletableFuture<List<Leased>> read(Jobs jobs) {
        Map<Long, Job> bySeq = new LinkedHashMap<>();
        jobs.getMessages().forEach(job -> bySeq.put(job.getSeq(), job));
        return client.server()
                .read(new ReadLeased(group, List.copyOf(bySeq.keySet())), HeldList.class)
                .thenApply(list -> list.getMessages().stream()
                        .map(stored -> {
                            Job job = Objects.requireNonNull(bySeq.get(stored.getSeq()));
                            return new Leased(stored, job.getReceipt(), job.getTry$() > 1);
                        })
                        .toList());
    }

    /** Continues after a failed take. If an operator has removed the group, subscribing again creates it anew. */
    private void recover(Throwable failure) {
        if (!closed && SpoolProblems.NO_SUCH_GROUP.is(RefusedException.refusalOf(failure))) {
            client.log(new Subscribe(client.id(), client.connection(), subscription, RetainedWanted.NEVER))
                    .whenComplete((done, refused) -> onTakeDone());
        } else {
            onTakeDone();
        }
    }

    private void onTakeDone() {
        taking = null;
        if (closed) {
            close();
        } else {
            onChange.run();
        }
    }

    private void giveBack(List<String> receipts) {
        if (!receipts.isEmpty()) {
            client.log(new GiveBack(group, receipts, null));
        }
    }
}
