package io.waybill.spool.rules.sessions;

import io.waybill.avro.Done;
import io.waybill.avro.spool.ClientConnected;
import io.waybill.avro.spool.ClientDisconnected;
import io.waybill.avro.spool.Connect;
import io.waybill.avro.spool.Connected;
import io.waybill.avro.spool.Disconnect;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.Parting;
import io.waybill.avro.spool.SessionEnded;
import io.waybill.avro.spool.SessionTended;
import io.waybill.avro.spool.TakeoverNoted;
import io.waybill.avro.spool.TendSession;
import io.waybill.avro.spool.Will;
import io.waybill.avro.spool.WillPublished;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Context;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.LogTime;
import io.waybill.schemas.AvroModel;
import io.waybill.spool.rules.ExpiryRules;
import io.waybill.spool.rules.Spool;
import io.waybill.spool.rules.SpoolProblems;
import io.waybill.spool.rules.SpoolTables;
import io.waybill.spool.rules.groups.SharedGroups;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;

/** How sessions begin, pass from one connection to another, and end. */
final class SessionRules {
    private SessionRules() {}

    /** The newer connection wins. It inherits nothing from a session that was to end with its connection. */
    static Decision connect(Connect command, Context context) {
        Spool spool = new Spool(context);
        if (!Doors.isOpen(spool, command.getDoor())) {
            return Decision.refuse(SpoolProblems.DOOR_CLOSED, "this node is opening its listener anew; connect again");
        }
        List<SpecificRecord> events = new ArrayList<>();
        ClientSession former = ClientSession.find(spool, command.getClient());
        boolean resumed = false;
        if (former != null) {
            String owner = former.head.getPrincipal();
            if (!command.getAdministrator()
                    && !former.isOver()
                    && !owner.equals(context.principal())
                    && !owner.equals(Call.ANONYMOUS)) {
                return Decision.refuse(
                        SpoolProblems.CLIENT_ID_TAKEN,
                        "the client id %s has a session of another principal; choose another id",
                        former.client());
            }
            if (former.isConnected()) {
                ClientDisconnected ousted =
                        new ClientDisconnected(former.client(), Parting.TAKEN_OVER, former.head.getExpirySeconds(), 0L);
                events.add(ousted);
                former = after(ousted, former);
            }
            resumed = !command.getCleanStart() && !former.isOver();
            events.addAll(settle(former, !resumed));
        }
        long connection = spool.nextId();
        events.add(new ClientConnected(
                command.getClient(),
                context.principal(),
                command.getDoor(),
                connection,
                command.getExpirySeconds(),
                command.getWill()));
        return new Decision(new Connected(connection, resumed, spool.head().getLastSeq()), events);
    }

    /** A connection that has lost its session touches neither the session nor its will. */
    static Decision disconnect(Disconnect command, Spool spool) {
        ClientSession session = ClientSession.find(spool, command.getClient());
        if (session == null || !session.isHeldBy(command.getConnection())) {
            return spool.view()
                                    .get(Doors.rows(SpoolTables.TAKEN_OVER, spool, command.getDoor())
                                            .and(command.getConnection()))
                            == null
                    ? Decision.accept()
                    : Decision.accept(new TakeoverNoted(command.getDoor(), command.getConnection()));
        }
        ClientDisconnected parted = new ClientDisconnected(
                session.client(),
                command.getFarewell() ? Parting.FAREWELL : Parting.LOST,
                command.getExpirySeconds(),
                command.getThrough());
        ClientSession left = after(parted, session);
        List<SpecificRecord> events = new ArrayList<>(List.of(parted));
        events.addAll(settle(left, left.isOver()));
        return new Decision(new Done(), events);
    }

    static Decision tend(TendSession command, Spool spool) {
        ClientSession session = ClientSession.find(spool, command.getClient());
        if (session == null) {
            return Decision.accept(new SessionTended(command.getClient(), null));
        }
        Decision done = new Decision(new Done(), settle(session, session.isOver()));
        if (session.isOver()) {
            return done;
        }
        // An end that has passed, but not certainly, is looked at again when the clock may have been cleared.
        return done.and(new SessionTended(
                session.client(),
                Stream.of(session.isWillDue() ? null : session.willTime(), session.endTime())
                        .filter(Objects::nonNull)
                        .map(time ->
                                time.isAfter(spool.now()) ? time : spool.now().plus(LogTime.SLACK))
                        .min(Comparator.naturalOrder())
                        .orElse(null)));
    }

    /** A group goes with the last session that shares it. */
    static List<SpecificRecord> leave(String group, ClientSession session) {
        return session.sharers(group) > 1 ? List.of() : SharedGroups.remove(group, session.spool);
    }

    private static ClientSession after(ClientDisconnected event, ClientSession session) {
        return new ClientSession(session.spool, SessionChanges.parted(session.head, event, session.spool.now()));
    }

    /** For a session without a connection. Its will goes out when the delay is over or the session ends, even into a full spool. */
    private static List<SpecificRecord> settle(ClientSession session, boolean ends) {
        List<SpecificRecord> events = new ArrayList<>();
        Will will = session.head.getWill();
        if (will != null && (ends || session.isWillDue())) {
            Message message = AvroModel.copyOf(will.getMessage());
            message.setExpires(
                    will.getLifeSeconds() == 0 ? null : session.spool.now().plusSeconds(will.getLifeSeconds()));
            events.addAll(ExpiryRules.spooling(session.spool.head().getLastSeq() + 1, message, session.spool));
            events.add(new WillPublished(session.client()));
        }
        if (ends) {
            session.groups().forEach(group -> events.addAll(leave(group, session)));
            events.add(new SessionEnded(session.client()));
        }
        return events;
    }
}
