package io.waybill.ops.lab.faults;

import io.waybill.ops.lab.rig.LoopDisk;
import io.waybill.ops.lab.rig.ShiftedProcessClock;
import io.waybill.ops.process.ChildProcess;
import io.waybill.ops.process.FaultyProxy;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.function.BiConsumer;

/** The kinds of fault that the suite injects into a node, a broker or the lines between them. */
public enum FaultKind {
    KILL_NODE(Span.LASTING),
    STOP_NODE(Span.LASTING),
    FREEZE_NODE(Span.LASTING),
    /** The node still takes calls, but reaches no broker. */
    ISOLATE_NODE(Span.LASTING),
    KILL_BROKER(Span.LASTING),
    FREEZE_BROKER(Span.LASTING),
    /** A node and a broker at once, as when the machine that they share is suspended. */
    FREEZE_BOTH(Span.LASTING),
    /** A node and a broker at once, which lose all that they had not flushed. */
    POWER_LOSS(Span.LASTING, RigFeature.DISK),
    /** The broker reaches no other broker, but still answers as a leader, so Kafka's clients can stay with it throughout. */
    ISOLATE_BROKER(Span.TIMED, RigFeature.LINES_BETWEEN_BROKERS),
    /** The node keeps its partitions, but its HTTP lines to and from the other nodes carry nothing. */
    SPLIT_NODES(Span.HELD, RigFeature.LINES_BETWEEN_NODES),
    CLOCK_AHEAD(Span.HELD, RigFeature.CLOCK),
    CLOCK_BEHIND(Span.HELD, RigFeature.CLOCK),
    CLOCK_1970(Span.HELD, RigFeature.CLOCK),
    PAUSE_NODE(Span.BRIEF),
    PAUSE_BROKER(Span.BRIEF),
    CUT_NODE_FROM_BROKERS(Span.BRIEF),
    CUT_BROKER_FROM_NODES(Span.BRIEF),
    CUT_BETWEEN_BROKERS(Span.BRIEF, RigFeature.LINES_BETWEEN_BROKERS),
    CUT_BETWEEN_NODES(Span.BRIEF, RigFeature.LINES_BETWEEN_NODES),
    CUT_CALLERS(Span.BRIEF);

    enum Span {
        /** The fault lasts for a moment. */
        BRIEF,
        /** The fault outlasts the sessions and transactions, whether the site serves meanwhile or not. */
        TIMED,
        /** The fault lasts until the site has served every caller in spite of it. */
        LASTING,
        /** The fault lasts as a {@link #LASTING} one, but at least some seconds, since the site may serve at once. */
        HELD
    }

    interface Repair {
        void run() throws IOException;
    }

    private static final Duration DAY = Duration.ofDays(1);

    /** The time that a board without a clock battery shows when a node starts on it. */
    private static final Instant JUST_BOOTED = Instant.EPOCH.plusSeconds(60);

    final Span span;
    final RigFeature need;

    FaultKind(Span span) {
        this(span, RigFeature.NOTHING);
    }

    FaultKind(Span span, RigFeature need) {
        this.span = span;
        this.need = need;
    }

    /** Names what this machine would need in order to inject this fault, or returns empty if nothing is missing. */
    public Optional<String> missingPrerequisite() {
        return need.missingPrerequisite();
    }

    /** Injects the fault into the node or broker with that number. */
    Repair inject(FaultRig rig, int victim) throws IOException {
        ChildProcess node = rig.nodes.get(victim).process();
        ChildProcess broker = rig.brokers.get(victim);
        return switch (this) {
            case KILL_NODE -> kill(node);
            case KILL_BROKER -> kill(broker);
            case STOP_NODE -> stop(node);
            case FREEZE_NODE, PAUSE_NODE -> pause(node);
            case FREEZE_BROKER, PAUSE_BROKER -> pause(broker);
            case FREEZE_BOTH -> pause(node, broker);
            case ISOLATE_NODE -> toggle(rig.brokerLines.get(victim), FaultyProxy::setStalled);
            case CUT_NODE_FROM_BROKERS -> toggle(rig.brokerLines.get(victim), FaultyProxy::setDown);
            case CUT_BROKER_FROM_NODES ->
                toggle(rig.brokerLines.stream().map(lines -> lines.get(victim)).toList(), FaultyProxy::setDown);
            case ISOLATE_BROKER -> toggle(rig.betweenBrokers.linesOf(victim), FaultyProxy::setStalled);
            case CUT_BETWEEN_BROKERS -> toggle(rig.betweenBrokers.linesOf(victim), FaultyProxy::setDown);
            case SPLIT_NODES -> toggle(rig.betweenNodes.linesOf(victim), FaultyProxy::setStalled);
            case CUT_BETWEEN_NODES -> toggle(rig.betweenNodes.linesOf(victim), FaultyProxy::setDown);
            case POWER_LOSS -> cutPower(rig.diskOf(victim), node, broker);
            case CLOCK_AHEAD -> jump(rig.clockOf(victim), DAY);
            case CLOCK_BEHIND -> jump(rig.clockOf(victim), DAY.negated());
            case CLOCK_1970 -> jump(rig.clockOf(victim), Duration.between(Instant.now(), JUST_BOOTED));
            case CUT_CALLERS -> toggle(rig.callerLines, FaultyProxy::setDown);
        };
    }

    private static Repair kill(ChildProcess process) {
        process.kill();
        return process::start;
    }

    private static Repair stop(ChildProcess process) {
        int status = process.stop();
        if (status != 0) {
            throw new NoRecoveryException("a node answered SIGTERM with exit code " + status);
        }
        return process::start;
    }

    private static Repair pause(ChildProcess... processes) throws IOException {
        for (ChildProcess process : processes) {
            process.setPaused(true);
        }
        return () -> {
            for (ChildProcess process : processes) {
                process.setPaused(false);
            }
        };
    }

    /** The processes are frozen first, so that none lives to see its disk fail. */
    private static Repair cutPower(LoopDisk disk, ChildProcess node, ChildProcess broker) throws IOException {
        node.setPaused(true);
        broker.setPaused(true);
        disk.cutPower();
        node.kill();
        broker.kill();
        return () -> {
            disk.powerOn();
            ChildProcess.startAll(List.of(broker, node));
        };
    }

    private static Repair jump(ShiftedProcessClock clock, Duration offset) throws IOException {
        clock.setOffset(offset);
        return () -> clock.setOffset(Duration.ZERO);
    }

    private static Repair toggle(List<FaultyProxy> lines, BiConsumer<FaultyProxy, Boolean> fault) {
        if (lines.stream().allMatch(line -> line.carried() == 0)) {
            throw new NoRecoveryException(
                    "the lines to be cut have never carried anything, so the fault would prove nothing");
        }
        lines.forEach(line -> fault.accept(line, true));
        return () -> lines.forEach(line -> fault.accept(line, false));
    }

    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT).replace('_', '-');
    }
}
