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
import io.waybill.ops.cli.session.CliSession;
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

/** A cluster member that claims the lead in each view, and runs a command while it has the lead and quorum. */
final class LeaderCandidate implements Callback {
    private static final Duration POLL = Duration.ofMillis(100);

    /** One term as leader. It is void once the eviction count changes, and begins when {@code nanoTime} reaches {@code from}. */
    private record Term(int evictions, long fence, long from, Duration timeout) {
        boolean hasBegun() {
            return System.nanoTime() - from >= 0;
        }
    }

    private final CliSession session;
    private final EcePlugin plugin;
    private final List<String> words;
    private final NodeApi node;
    private final AtomicInteger evictions = new AtomicInteger();
    private volatile long shownView = -1;
    private long refusedView = -1;
    private @Nullable Term term;

    /** Set while a claim has had no answer, since it may have succeeded. */
    private boolean unsure;

    LeaderCandidate(CliSession session, EcePlugin plugin, List<String> words) {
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
                if (term == null || term.evictions() != evictions.get()) {
                    term = claim();
                }
                OptionalInt status =
                        term != null && term.hasBegun() && isSure(term) ? lead(term, stop) : OptionalInt.empty();
                if (status.isPresent()) {
                    return status.getAsInt();
                }
                Futures.delay(POLL).join();
            }
            return 0;
        } finally {
            // A clean leave tells the next leader not to wait, which is safe only once this member's own wait is over.
            if (!unsure && (term == null || term.hasBegun())) {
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

    private @Nullable Term claim() {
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
            return new Term(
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

    private OptionalInt lead(Term ownTerm, CompletableFuture<?> stop) throws IOException {
        Duration allowance = ownTerm.timeout().dividedBy(2);
        session.note("Leading, with the fence " + ownTerm.fence());
        LeasedCommand command = new LeasedCommand(
                words,
                Map.of(
                        "WAYBILL_CLUSTER", plugin.clusterId().toString(),
                        "WAYBILL_NODE", plugin.myNodeId().toString(),
                        "WAYBILL_FENCE", String.valueOf(ownTerm.fence())),
                allowance);
        ScheduledExecutorService renewer = Executors.newSingleThreadScheduledExecutor(Threads.named("lead"));
        renewer.scheduleWithFixedDelay(
                () -> {
                    if (isSure(ownTerm)) {
                        command.allow(allowance);
                    } else if (!hasQuorum() || ownTerm.evictions() != evictions.get()) {
                        command.withdraw();
                    }
                },
                0,
                allowance.toMillis() / 5,
                TimeUnit.MILLISECONDS);
        OptionalInt status = command.await(stop);
        renewer.shutdownNow();
        if (status.isEmpty()) {
            session.note("The command was ended, because this member is not sure of its lead and its quorum");
        }
        return status;
    }

    /** Whether the lead is certain. An eviction is delivered before the next view, so the current view must have arrived. */
    private boolean isSure(Term ownTerm) {
        MembershipEvent view = plugin.membership();
        return hasQuorum() && view.quorum() && view.transid() == shownView && ownTerm.evictions() == evictions.get();
    }

    private boolean hasQuorum() {
        return plugin.membership().quorum() && plugin.allNodes().contains(plugin.myNodeId());
    }
}
