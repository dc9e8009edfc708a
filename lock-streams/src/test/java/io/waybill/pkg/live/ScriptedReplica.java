package io.waybill.pkg.live;

import io.waybill.avro.pkg.Order;
import io.waybill.avro.pkg.OrderDone;
import io.waybill.avro.pkg.Poll;
import io.waybill.avro.pkg.ReplicaOutcome;
import io.waybill.eventlog.base.Timers;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A replica that takes its orders from the registry, and answers each as a test has said. */
final class ScriptedReplica {
    final List<Order> orders = new ArrayList<>();

    @Nullable
    String error;

    boolean answering = true;
    boolean polling = true;
    String epoch = "";

    private final ReplicaRegistry registry;
    private final Timers timers;
    private final String name;
    private long after;

    ScriptedReplica(ReplicaRegistry registry, Timers timers, String name) {
        this.registry = registry;
        this.timers = timers;
        this.name = name;
        poll();
    }

    void poll() {
        registry.poll(new Poll(name, epoch, after, List.of()))
                .thenAcceptAsync(
                        given -> {
                            if (polling) {
                                epoch = given.getEpoch();
                                given.getOrders().forEach(this::take);
                                poll();
                            }
                        },
                        timers);
    }

    private void take(Order order) {
        orders.add(order);
        after = order.getId();
        if (answering) {
            timers.after(
                    Duration.ofMillis(20),
                    () -> registry.report(new OrderDone(epoch, order.getId(), new ReplicaOutcome(name, error, error))));
        }
    }
}
