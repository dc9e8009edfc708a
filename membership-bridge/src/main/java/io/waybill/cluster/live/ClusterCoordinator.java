package io.waybill.cluster.live;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.Refusal;
import io.waybill.avro.cluster.Cluster;
import io.waybill.avro.cluster.Departure;
import io.waybill.avro.cluster.FeedItem;
import io.waybill.avro.cluster.FeedPage;
import io.waybill.avro.cluster.Join;
import io.waybill.avro.cluster.Leave;
import io.waybill.avro.cluster.ReadFeed;
import io.waybill.avro.cluster.Snapshot;
import io.waybill.avro.cluster.Transition;
import io.waybill.avro.ece.Beat;
import io.waybill.avro.ece.Bye;
import io.waybill.avro.ece.Evicted;
import io.waybill.avro.ece.Grant;
import io.waybill.avro.ece.Send;
import io.waybill.avro.ece.Welcome;
import io.waybill.cluster.rules.ClusterRules;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.host.Service;
import java.time.Duration;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * Admits one cluster's members, watches their heartbeats and evicts silent ones, on the node that owns its key.
 *
 * <p>Two leases keep a cut-off member from claiming quorum once it is out. A member's lease runs from when it sent a
 * heartbeat, and is shorter than the silence that evicts it. The coordinator grants such leases only while a fresh read
 * shows that it is still the coordinator, and a successor gives every member a grace period that outlasts both.
 */
public final class ClusterCoordinator {
    private static final Duration TICK = Duration.ofMillis(100);
    private static final Duration CONFIRM_INTERVAL = Duration.ofSeconds(1);
    /** A tick that is this late shows that this process has been paused. */
    private static final Duration STALL = Duration.ofSeconds(1);
    /** After a minute without members, the coordinator ends. */
    private static final int IDLE_TICKS = 600;

    private static final Duration OWN_LEASE = Duration.ofSeconds(4);
    /** This is added to the timeout after a takeover, a stall or an outage of Kafka. */
    private static final Duration GRACE = OWN_LEASE.plusSeconds(2);
    /** This delay lets a member whose connection was cut notice that before the others see it leave. */
    private static final Duration CLOSE_DELAY = Duration.ofMillis(150);

    public record Environment(Host host, Service service, Timers timers) {}

    private final Environment environment;
    private final Timers timers;
    private final String name;
    private final String id;
    private final Duration timeout;
    private final Map<String, WatchedMember> members = new LinkedHashMap<>();
    /** The sessions that have said hello and are not members yet, each with whether its join has been submitted. */
    private final Map<MemberSession, Boolean> joining = new LinkedHashMap<>();

    private final ClusterFeed feed;
    private final MessageDeliveryTracker deliveries;
    private List<String> configured;
    private long transid;
    private boolean quorum;
    private long confirmedUntil;
    /** When this coordinator last took over, stalled, or could not confirm that it is still the coordinator. */
    private long unstableAt;

    private long lastTick;
    private int idleTicks;
    private boolean stopped;

    /** {@code reading} is a Snapshot that was requested at {@code readAt}, after this process took over. */
    public ClusterCoordinator(Environment environment, String id, QueryResult reading, long readAt) {
        Snapshot snapshot = reading.as(Snapshot.class);
        Cluster cluster = snapshot.getCluster();
        this.environment = environment;
        this.id = id;
        timers = environment.timers();
        name = cluster.getName();
        timeout = Duration.ofMillis(cluster.getTimeoutMillis());
        configured = cluster.getConfigured();
        transid = cluster.getTransid();
        quorum = ClusterRules.hasQuorum(cluster);
        cluster.getMembers()
                .forEach(seated -> members.put(
                        seated.getMember().getNode(), new WatchedMember(seated.getMember(), seated.getSince())));
        feed = new ClusterFeed(environment, name, id, snapshot.getSeq(), this::onFeedEnded);
        deliveries = new MessageDeliveryTracker(environment, name, members.values(), feed);
        lastTick = timers.nanos();
        confirmedUntil = cluster.getCoordinator().equals(id) ? readAt + OWN_LEASE.toNanos() : readAt;
        unstableAt = lastTick - (members.isEmpty() ? timeout.plus(GRACE).toNanos() : 0);
        feed.follow(reading, true, this::apply, this::deliver);
        timers.after(TICK, this::tick);
        timers.after(CONFIRM_INTERVAL, this::confirm);
    }

    public boolean isStopped() {
        return stopped;
    }

    public void admit(MemberSession session) {
        WatchedMember watched = members.get(session.hello().getNode());
        Long after = session.hello().getAfter();
        session.attachTo(this);
        if (after == null) {
            joining.put(session, false);
            submitJoins();
        } else if (watched == null
                || watched.leaving
                || !watched.member.equals(session.member())
                || after < watched.since
                || after > feed.last()) {
            session.end(new Evicted("it was out of touch for too long"));
        } else {
            welcome(watched, session, after);
        }
    }

    void onFrame(MemberSession session, SpecificRecord frame) {
        WatchedMember watched = memberOn(session);
        if (watched == null || watched.leaving) {
            return;
        }
        watched.silence = Duration.ZERO;
        if (frame instanceof Beat beat) {
            watched.acknowledge(beat.getReceived());
            watched.pump(feed);
            deliveries.settle();
            watched.tell(grant(watched, session));
        } else if (frame instanceof Send send) {
            deliveries.post(watched, send);
        } else if (frame instanceof Bye) {
            watched.saidBye = true;
            evict(watched, Departure.LEFT);
        }
    }

    void onClosed(MemberSession session) {
        timers.after(CLOSE_DELAY, () -> {
            WatchedMember watched = memberOn(session);
            // A member that has given up on a stalled node closes its connection too.
            if (watched != null
                    && isConfirmed()
                    && !hasStalled()
                    && (isStable() || session.welcomedAt - unstableAt >= 0)) {
                evict(watched, Departure.CLOSED);
            }
        });
    }

    private @Nullable WatchedMember memberOn(MemberSession session) {
        WatchedMember watched = members.get(session.hello().getNode());
        return watched != null && watched.isOn(session) ? watched : null;
    }

    /** Submits the waiting joins. A name whose holder is not connected may soon be free, so its successor keeps waiting. */
    private void submitJoins() {
        joining.keySet().removeIf(session -> session.isEnded() && !requireNonNull(joining.get(session)));
        joining.replaceAll((session, submitted) -> {
            WatchedMember holder = members.get(session.hello().getNode());
            if (!submitted && holder == null) {
                submitJoin(session);
            } else if (!submitted && holder != null && holder.session() != null && !holder.leaving) {
                session.end(ClusterRules.nameInUse(holder.member.getNode(), name));
            }
            return submitted || holder == null;
        });
    }

    private void submitJoin(MemberSession session) {
        environment
                .service()
                .report(session.principal(), Call.of(name, new Join(id, session.member())))
                .thenAcceptAsync(
                        answer -> {
                            if (answer instanceof Refusal refusal) {
                                joining.remove(session);
                                session.end(refusal);
                            }
                        },
                        timers);
    }

    private void apply(FeedItem item) {
        if (!(item.getContent() instanceof Transition view)) {
            return;
        }
        transid = view.getTransid();
        quorum = view.getQuorum();
        configured = requireNonNullElse(view.getConfigured(), configured);
        WatchedMember gone =
                view.getLeft() == null ? null : members.remove(view.getLeft().getNode());
        if (gone != null) {
            gone.dismiss(new Evicted(gone.saidBye ? "it has left" : "it was silent for too long"));
            deliveries.onDeparture(gone, item.getSeq());
        }
        if (view.getJoined() != null) {
            WatchedMember watched = new WatchedMember(view.getJoined(), item.getSeq());
            members.put(watched.member.getNode(), watched);
            joining.keySet().stream()
                    .filter(session -> session.member().equals(watched.member))
                    .findFirst()
                    .ifPresent(session -> {
                        joining.remove(session);
                        welcome(watched, session, item.getSeq());
                        if (session.isEnded()) {
                            evict(watched, Departure.CLOSED);
                        }
                    });
        }
    }

    private void deliver() {
        members.values().forEach(watched -> watched.pump(feed));
        deliveries.settle();
        submitJoins();
    }

    private void welcome(WatchedMember watched, MemberSession session, long after) {
        session.welcomedAt = timers.nanos();
        watched.attach(session, after);
        watched.tell(new Welcome(
                name,
                watched.member.getNode(),
                transid,
                quorum,
                List.copyOf(members.keySet()),
                configured,
                timeout.toMillis(),
                grant(watched, session)));
        watched.pump(feed);
        deliveries.settle();
    }

    private Grant grant(WatchedMember watched, MemberSession session) {
        return new Grant(session.sent, isConfirmed() ? timeout.toMillis() * 3 / 4 : 0, watched.cursor());
    }

    private void evict(WatchedMember watched, Departure how) {
        if (!watched.leaving && !stopped) {
            watched.leaving = true;
            environment
                    .service()
                    .report(Call.NODE, Call.of(name, new Leave(id, watched.member, how)))
                    .thenAcceptAsync(
                            answer -> {
                                if (answer instanceof Refusal) {
                                    watched.leaving = false;
                                    watched.dismiss(new Evicted("it was out of touch for too long"));
                                }
                            },
                            timers);
        }
    }

    private void tick() {
        if (hasStalled() || !isConfirmed()) {
            unstableAt = timers.nanos();
        }
        Duration elapsed = hasStalled() ? TICK : Duration.ofNanos(timers.nanos() - lastTick);
        lastTick = timers.nanos();
        Set<String> allowed = new HashSet<>(configured);
        members.values().forEach(watched -> watch(watched, elapsed, allowed));
        submitJoins();
        if (!environment.service().owns(name)
                || (members.isEmpty() && joining.isEmpty() && isStable() && ++idleTicks > IDLE_TICKS)) {
            stop();
        } else if (!stopped) {
            timers.after(TICK, this::tick);
        }
    }

    private void watch(WatchedMember watched, Duration elapsed, Set<String> allowed) {
        idleTicks = 0;
        watched.silence = watched.silence.plus(elapsed);
        watched.ackWait = watched.isAwaited() ? watched.ackWait.plus(elapsed) : Duration.ZERO;
        if (watched.silence.compareTo(timeout) > 0 && isStable()) {
            evict(watched, Departure.SILENT);
        } else if (!allowed.contains(watched.member.getNode())) {
            watched.dismiss(new Evicted("it is no longer a configured node"));
        } else if (watched.ackWait.compareTo(timeout.multipliedBy(2)) > 0) {
            watched.dismiss(new Evicted("it does not read what it is sent"));
        }
    }

    private void confirm() {
        long asked = timers.nanos();
        environment
                .service()
                .read(name, new ReadFeed(Long.MAX_VALUE - 1), FeedPage.class)
                .whenCompleteAsync(
                        (page, failure) -> {
                            if (failure == null && !page.getCoordinator().equals(id)) {
                                stop();
                            } else if (!stopped) {
                                confirmedUntil = failure == null ? asked + OWN_LEASE.toNanos() : confirmedUntil;
                                timers.after(CONFIRM_INTERVAL, this::confirm);
                            }
                        },
                        timers);
    }

    private boolean isConfirmed() {
        return confirmedUntil - timers.nanos() > 0;
    }

    private boolean hasStalled() {
        return timers.nanos() - lastTick > STALL.toNanos();
    }

    /** Returns whether this node has been healthy for so long that a member's silence must be the member's fault. */
    private boolean isStable() {
        return isConfirmed()
                && !hasStalled()
                && timers.nanos() - unstableAt >= timeout.plus(GRACE).toNanos();
    }

    private void onFeedEnded(boolean deleted) {
        if (deleted) {
            members.values().forEach(watched -> watched.dismiss(new Evicted(ClusterFeed.DELETED)));
        }
        stop();
    }

    private void stop() {
        stopped = true;
        feed.stop();
        Refusal moved = Problem.UNAVAILABLE.refusal("this node no longer watches %s; connect again", name);
        members.values().forEach(watched -> watched.dismiss(moved));
        joining.keySet().forEach(session -> session.end(moved));
    }
}
