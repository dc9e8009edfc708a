package io.waybill.ops.faults;

import io.waybill.ops.process.Child;
import io.waybill.ops.process.FaultyLink;
import java.io.IOException;
import java.util.List;
import java.util.Locale;
import java.util.function.BiConsumer;

/** The kinds of fault. */
public enum Mishap {
    KILL_NODE(true),
    STOP_NODE(true),
    FREEZE_NODE(true),
    /** The node still takes calls, but reaches no broker. */
    ISOLATE_NODE(true),
    KILL_BROKER(true),
    FREEZE_BROKER(true),
    /** A node and a broker at once, as when the machine that they share is suspended. */
    FREEZE_BOTH(true),
    PAUSE_NODE(false),
    PAUSE_BROKER(false),
    CUT_NODE_FROM_BROKERS(false),
    CUT_BROKER_FROM_NODES(false),
    CUT_CALLERS(false);

    /** Ends a fault. */
    interface Repair {
        void run() throws IOException;
    }

    /** Whether it stays until the rest of the site serves without its victim. Any other ends after a moment. */
    final boolean lasting;

    Mishap(boolean lasting) {
        this.lasting = lasting;
    }

    /** Strikes the node or broker with that number. */
    Repair strike(Rig rig, int victim) throws IOException {
        Child node = rig.nodes.get(victim).process();
        Child broker = rig.brokers.get(victim);
        return switch (this) {
            case KILL_NODE -> kill(node);
            case KILL_BROKER -> kill(broker);
            case STOP_NODE -> stop(node);
            case FREEZE_NODE, PAUSE_NODE -> pause(node);
            case FREEZE_BROKER, PAUSE_BROKER -> pause(broker);
            case FREEZE_BOTH -> pause(node, broker);
            case ISOLATE_NODE -> toggle(rig.brokerLines.get(victim), FaultyLink::setStalled);
            case CUT_NODE_FROM_BROKERS -> toggle(rig.brokerLines.get(victim), FaultyLink::setDown);
            case CUT_BROKER_FROM_NODES ->
                toggle(rig.brokerLines.stream().map(lines -> lines.get(victim)).toList(), FaultyLink::setDown);
            case CUT_CALLERS -> toggle(rig.callerLines, FaultyLink::setDown);
        };
    }

    private static Repair kill(Child process) {
        process.kill();
        return process::start;
    }

    private static Repair stop(Child process) {
        int status = process.stop();
        if (status != 0) {
            throw new Stuck("a node answered SIGTERM with exit code " + status);
        }
        return process::start;
    }

    private static Repair pause(Child... processes) throws IOException {
        for (Child process : processes) {
            process.setPaused(true);
        }
        return () -> {
            for (Child process : processes) {
                process.setPaused(false);
            }
        };
    }

    private static Repair toggle(List<FaultyLink> lines, BiConsumer<FaultyLink, Boolean> fault) {
        lines.forEach(line -> fault.accept(line, true));
        return () -> lines.forEach(line -> fault.accept(line, false));
    }

    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT).replace('_', '-');
    }
}
