package io.waybill.spool.rules.groups;

import io.waybill.avro.Done;
import io.waybill.avro.spool.Acknowledge;
import io.waybill.avro.spool.GroupRemoved;
import io.waybill.avro.spool.HeldList;
import io.waybill.avro.spool.ReadLeased;
import io.waybill.avro.spool.SetGroup;
import io.waybill.avro.spool.SettleShared;
import io.waybill.avro.spool.Start;
import io.waybill.avro.spool.Ticket;
import io.waybill.eventlog.Decision;
import io.waybill.spool.rules.state.GroupView;
import io.waybill.spool.rules.state.SpoolProblems;
import io.waybill.spool.rules.state.SpoolView;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;

/** Creates, settles and removes the groups behind MQTT's shared subscriptions. */
public final class SharedGroups {
    /** An MQTT subscriber can neither extend a lease nor bury a message, so it gets a long ack wait and many tries. */
    private static final long ACK_WAIT_MILLIS = 60_000;

    private static final int MAX_TRIES = 100;

    private SharedGroups() {}

    /** Creates the group unless it exists. A new group starts after the spool's last message. */
    public static Decision ensure(String group, String filter, SpoolView spool) {
        return GroupView.find(spool, group) != null
                ? Decision.accept()
                : GroupRules.set(
                        new SetGroup(
                                group, List.of(filter), new Start(null, null), ACK_WAIT_MILLIS, MAX_TRIES, null, null),
                        spool);
    }

    public static List<SpecificRecord> remove(String group, SpoolView spool) {
        return GroupView.find(spool, group) == null ? List.of() : List.of(new GroupRemoved(group));
    }

    public static Decision acknowledge(Acknowledge command, SpoolView spool) {
        GroupView group = GroupView.find(spool, command.getGroup());
        return group == null
                ? SpoolProblems.noSuchGroup(spool, command.getGroup())
                : SettleRules.acknowledge(command, group);
    }

    /** Settles a batch of a subscriber's answers. A stale receipt is skipped, so that it does not undo the others. */
    public static Decision settle(SettleShared command, SpoolView spool) {
        GroupView group = GroupView.find(spool, command.getGroup());
        if (group == null) {
            return Decision.accept();
        }
        List<String> done = command.getAcknowledged().stream()
                .distinct()
                .filter(receipt -> SettleRules.ticketOf(receipt, true, group) != null)
                .toList();
        List<Ticket> failed = command.getAbandoned().stream()
                .distinct()
                .filter(receipt -> !done.contains(receipt))
                .flatMap(receipt -> Stream.ofNullable(SettleRules.ticketOf(receipt, false, group)))
                .toList();
        List<SpecificRecord> events =
                new ArrayList<>(SettleRules.fail(failed, "its subscriber went without an answer", true, group));
        if (!done.isEmpty()) {
            events.addAll(SettleRules.acknowledge(new Acknowledge(group.name(), done), group)
                    .events());
        }
        return new Decision(new Done(), events);
    }

    /** Whether the receipt would still acknowledge its message. */
    public static boolean isValid(String name, String receipt, SpoolView spool) {
        GroupView group = GroupView.find(spool, name);
        return group != null && SettleRules.ticketOf(receipt, true, group) != null;
    }

    /** Returns how many messages would be lost if the group were removed. */
    public static long unsettled(String name, SpoolView spool) {
        GroupView group = GroupView.find(spool, name);
        return group == null ? 0 : GroupView.waiting(group) + group.head.getInFlight() + group.head.getDead();
    }

    public static HeldList leased(ReadLeased query, SpoolView spool) {
        GroupView group = GroupView.find(spool, query.getGroup());
        return new HeldList(
                group == null
                        ? List.of()
                        : query.getNumbers().stream()
                                .flatMap(seq -> Stream.ofNullable(group.leased().get(seq)))
                                .map(group::message)
                                .toList());
    }
}
