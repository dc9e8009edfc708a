package io.waybill.ops.cli.cluster;

import io.waybill.client.Fields;
import io.waybill.client.NodeApi;
import io.waybill.client.WaybillException;
import io.waybill.ece.Callback;
import io.waybill.ece.ClusterMessage;
import io.waybill.ece.EcePlugin;
import io.waybill.ece.MembershipEvent;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Threads;
import io.waybill.ops.cli.session.Session;
import io.waybill.ops.cli.shell.LeasedCommand;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** A member that asks for the lead in each view, and runs a command while it has the lead and quorum. */
final class Candidate implements Callback {
    private static final Duration LOOK = Duration.ofMillis(100);

    /** The lead of one incarnation, which is counted in evictions. It may be used from a reading of the steady clock on. */
    private record Tenure(int evictions, long fence, long from, Duration timeout) {
        boolean hasBegun() {
            return System.nanoTime() - from >= 0;
        }
    }

    private final Session session;
    private final EcePlugin plugin;
    private final List<String> words;
    private final NodeApi node;
    private final AtomicInteger evictions = new AtomicInteger();
    private volatile long shownView = -1;
    private long refusedView = -1;
    private @Nullable Tenure tenure;

    /** Set while a claim has had no answer, since it may have succeeded. */
    private boolean unsure;

    Candidate(Session session, EcePlugin plugin, List<String> words) {
        this.session = session;
        this.plugin = plugin;
        this.words = words;
        node = session.api(Duration.ofSeconds(5));
    }

    /** Gives the command's exit code, or 0 if it is stopped while the command does not run. */
    int serve(CompletableFuture<?> stop) throws IOException {
        session.note("ready");
        try {
            while (!stop.isDone()) {
                if (tenure == null || tenure.evictions() != evictions.get()) {
                    tenure = claim();
                }
                OptionalInt status = tenure != null && tenure.hasBegun() && isSure(tenure)
                        ? lead(tenure, stop)
                        : OptionalInt.empty();
                if (status.isPresent()) {
                    return status.getAsInt();
                }
                Futures.delay(LOOK).join();
            }
            return 0;
        } finally {
            // A farewell tells the next leader that it need not wait, which is true only once this one's own wait is
            // over.
            if (!unsure && (tenure == null || tenure.hasBegun())) {
                plugin.cleanup();
            }
        }
    }

    @Override
    public void onMembership(MembershipEvent event) {
        shownView = event.transid();
    }

    @Override
    public void onMessage(ClusterMessage message) {}

    @Override
    public void onEvicted(String reason) {
        evictions.incrementAndGet();
        session.note("Evicted: " + reason);
    }

    private @Nullable Tenure claim() {
        int incarnation = evictions.get();
        MembershipEvent view = plugin.membership();
        if (!view.quorum() || view.transid() == refusedView) {
            return null;
        }
        try {
            Fields leading = node.command(
                    "cluster",
                    plugin.clusterId().toString(),
                    "ClaimLead",
                    Fields.of("node", plugin.myNodeId().toString(), "transid", view.transid()));
            unsure = false;
            return new Tenure(
                    incarnation,
                    leading.number("fence"),
                    System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(leading.number("waitMillis")),
                    Duration.ofMillis(leading.number("timeoutMillis")));
        } catch (WaybillException failed) {
            if (failed.isUnanswered()) {
                unsure = true;
            } else if (failed.error().equals("NotLeader") || failed.error().equals("NotAMember")) {
                refusedView = view.transid();
                session.note("Standing by: " + failed.getMessage());
            } else {
                throw failed;
            }
            return null;
        }
    }

    private OptionalInt lead(Tenure held, CompletableFuture<?> stop) throws IOException {
        Duration allowance = held.timeout().dividedBy(2);
        session.note("Leading, with the fence " + held.fence());
        LeasedCommand tether = new LeasedCommand(
                words,
                Map.of(
                        "WAYBILL_CLUSTER", plugin.clusterId().toString(),
                        "WAYBILL_NODE", plugin.myNodeId().toString(),
                        "WAYBILL_FENCE", String.valueOf(held.fence())),
                allowance);
        ScheduledExecutorService keeper = Executors.newSingleThreadScheduledExecutor(Threads.named("lead"));
        keeper.scheduleWithFixedDelay(
                () -> {
                    if (isSure(held)) {
                        tether.allow(allowance);
                    } else if (!hasQuorum() || held.evictions() != evictions.get()) {
                        tether.withdraw();
                    }
                },
                0,
                allowance.toMillis() / 5,
                TimeUnit.MILLISECONDS);
        OptionalInt status = tether.await(stop);
        keeper.shutdownNow();
        if (status.isEmpty()) {
            session.note("The command was ended, because this member is not sure of its lead and its quorum");
        }
        return status;
    }

    /** An eviction is shown before the next view, so none can be hidden once the present view has been shown. */
    private boolean isSure(Tenure held) {
        MembershipEvent view = plugin.membership();
        return hasQuorum() && view.quorum() && view.transid() == shownView && held.evictions() == evictions.get();
    }

    private boolean hasQuorum() {
        return plugin.membership().quorum() && plugin.allNodes().contains(plugin.myNodeId());
    }
}
