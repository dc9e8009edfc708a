package io.waybill.spool.rules.sessions;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.Done;
import io.waybill.avro.spool.ClientDisconnected;
import io.waybill.avro.spool.CloseDoor;
import io.waybill.avro.spool.DoorClosed;
import io.waybill.avro.spool.DoorConnection;
import io.waybill.avro.spool.DoorList;
import io.waybill.avro.spool.DoorOpened;
import io.waybill.avro.spool.DoorRemoved;
import io.waybill.avro.spool.DoorState;
import io.waybill.avro.spool.ListDoors;
import io.waybill.avro.spool.OpenDoor;
import io.waybill.avro.spool.Parting;
import io.waybill.avro.spool.TakeoverNoted;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.IncrementalDeletion;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.State;
import io.waybill.spool.rules.messages.MqttRetention;
import io.waybill.spool.rules.state.ClientSession;
import io.waybill.spool.rules.state.SpoolTables;
import io.waybill.spool.rules.state.SpoolView;
import java.util.ArrayList;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;

/**
 * Tracks which nodes accept MQTT connections, and which connections each has, so that wills are published when a node
 * dies. In the stored records, a "door" is one run of a node's MQTT server, from its opening until it is closed.
 */
public final class MqttServerRegistry {

    /** How many servers or connections one command or query handles. */
    private static final int BATCH_SIZE = 256;

    private MqttServerRegistry() {}

    static boolean isOpen(SpoolView spool, String door) {
        DoorState state = spool.view().get(rows(SpoolTables.DOORS, spool, door));
        return state != null && !state.getClosed();
    }

    public static <V extends SpecificRecord> Key<V> rows(Key<V> table, SpoolView spool, String door) {
        return table.and(spool.keyPrefix()).and(door);
    }

    public static Decision open(OpenDoor command, SpoolView spool) {
        Decision decision = MqttRetention.atOpening(spool);
        for (DoorState other : all(spool)) {
            if (!other.getClosed() && other.getOpened().getNode().equals(command.getNode())) {
                decision = decision.and(new DoorClosed(other.getOpened().getDoor()));
            }
        }
        return decision.and(new DoorOpened(command.getDoor(), command.getNode(), command.getAddress()));
    }

    /** Disconnects a batch of a closed server's clients. Each session's own timer then publishes its will. */
    public static Decision close(CloseDoor command, SpoolView spool) {
        String door = command.getDoor();
        List<DoorConnection> some = first(rows(SpoolTables.ATTACHED, spool, door), spool);
        List<SpecificRecord> events = new ArrayList<>();
        for (DoorConnection attached : some) {
            ClientSession session = requireNonNull(ClientSession.find(spool, attached.getClient()));
            events.add(new ClientDisconnected(session.client(), Parting.LOST, session.head.getExpirySeconds(), 0L));
        }
        events.add(some.size() < BATCH_SIZE ? new DoorRemoved(door) : new DoorClosed(door));
        return new Decision(new Done(), events);
    }

    public static void doorOpened(DoorOpened event, State state) {
        state.put(rows(SpoolTables.DOORS, new SpoolView(state), event.getDoor()), new DoorState(event, false));
    }

    public static void doorClosed(DoorClosed event, State state) {
        Key<DoorState> key = rows(SpoolTables.DOORS, new SpoolView(state), event.getDoor());
        state.put(key, new DoorState(requireNonNull(state.get(key)).getOpened(), true));
        state.plan(timer(event.getDoor()), state.now(), new CloseDoor(event.getDoor()));
    }

    public static void doorRemoved(DoorRemoved event, State state) {
        SpoolView spool = new SpoolView(state);
        state.delete(rows(SpoolTables.DOORS, spool, event.getDoor()));
        state.drop(timer(event.getDoor()));
        IncrementalDeletion.start(
                state, timer(event.getDoor()), List.of(rows(SpoolTables.TAKEN_OVER, spool, event.getDoor())));
    }

    public static void takeoverNoted(TakeoverNoted event, State state) {
        state.delete(rows(SpoolTables.TAKEN_OVER, new SpoolView(state), event.getDoor())
                .and(event.getConnection()));
    }

    public static DoorList list(ListDoors query, SpoolView spool) {
        return new DoorList(all(spool), first(rows(SpoolTables.TAKEN_OVER, spool, query.getAsker()), spool));
    }

    private static List<DoorState> all(SpoolView spool) {
        return first(SpoolTables.DOORS.and(spool.keyPrefix()), spool);
    }

    private static <V extends SpecificRecord> List<V> first(Key<V> prefix, SpoolView spool) {
        return spool.view().scan(prefix, prefix, BATCH_SIZE);
    }

    private static String timer(String door) {
        return "door " + door;
    }
}
