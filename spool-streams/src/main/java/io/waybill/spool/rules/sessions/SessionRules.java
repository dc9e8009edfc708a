package io.waybill.spool.rules.sessions;

import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.Done;
import io.waybill.avro.spool.ClientConnected;
import io.waybill.avro.spool.ClientDisconnected;
import io.waybill.avro.spool.Connect;
import io.waybill.avro.spool.Connected;
import io.waybill.avro.spool.CountLosses;
import io.waybill.avro.spool.Disconnect;
import io.waybill.avro.spool.EndSession;
import io.waybill.avro.spool.LossesCounted;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.Outgoing;
import io.waybill.avro.spool.Parting;
import io.waybill.avro.spool.RescheduleSessions;
import io.waybill.avro.spool.SessionEnded;
import io.waybill.avro.spool.SessionRemoved;
import io.waybill.avro.spool.SessionTended;
import io.waybill.avro.spool.SessionsRescheduled;
import io.waybill.avro.spool.SettleShared;
import io.waybill.avro.spool.TakeoverNoted;
import io.waybill.avro.spool.TendSession;
import io.waybill.avro.spool.Will;
import io.waybill.avro.spool.WillPublished;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Context;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.LogTime;
import io.waybill.schemas.AvroModel;
import io.waybill.spool.rules.groups.SharedGroups;
import io.waybill.spool.rules.messages.ExpiryRules;
import io.waybill.spool.rules.state.ClientSession;
import io.waybill.spool.rules.state.SpoolProblems;
import io.waybill.spool.rules.state.SpoolTables;
import io.waybill.spool.rules.state.SpoolView;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;

/** Decides how MQTT sessions begin, pass from one connection to another, and end. */
public final class SessionRules {
    /** This name cannot clash with a session's own timer, whatever its client id. */
    public static final String RESCHEDULING_TIMER = "sessions";

    private static final int RESCHEDULE_BATCH = 256;

    private SessionRules() {}

    /** The newer connection takes the session over, but inherits nothing from one that was to end with its connection. */
    public static Decision connect(Connect command, Context context) {
        SpoolView spool = new SpoolView(context);
        if (!MqttServerRegistry.isOpen(spool, command.getDoor())) {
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
                ClientDisconnected takenOver =
                        new ClientDisconnected(former.client(), Parting.TAKEN_OVER, former.head.getExpirySeconds(), 0L);
                events.add(takenOver);
                former = afterDisconnect(takenOver, former);
            }
            resumed = !command.getCleanStart() && !former.isOver();
            events.addAll(publishWillIfDue(former, !resumed));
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
    public static Decision disconnect(Disconnect command, SpoolView spool) {
        ClientSession session = ClientSession.find(spool, command.getClient());
        if (session == null || !session.isHeldBy(command.getConnection())) {
            return spool.view()
                                    .get(MqttServerRegistry.rows(SpoolTables.TAKEN_OVER, spool, command.getDoor())
                                            .and(command.getConnection()))
                            == null
                    ? Decision.accept()
                    : Decision.accept(new TakeoverNoted(command.getDoor(), command.getConnection()));
        }
        ClientDisconnected disconnected = new ClientDisconnected(
                session.client(),
                command.getFarewell() ? Parting.FAREWELL : Parting.LOST,
                command.getExpirySeconds(),
                command.getThrough());
        ClientSession left = afterDisconnect(disconnected, session);
        List<SpecificRecord> events = new ArrayList<>(List.of(disconnected));
        events.addAll(publishWillIfDue(left, left.isOver()));
        return new Decision(new Done(), events);
    }

    public static Decision tend(TendSession command, SpoolView spool) {
        ClientSession session = ClientSession.find(spool, command.getClient());
        if (session == null) {
            return Decision.accept(new SessionTended(command.getClient(), null));
        }
        Decision done = new Decision(new Done(), publishWillIfDue(session, session.isOver()));
        if (session.isOver()) {
            return done;
        }
        // If the time has passed only by a clock that is in doubt, check again when the doubt may be over.
        return done.and(new SessionTended(
                session.client(),
                Stream.of(session.isWillDue() ? null : session.willTime(), session.endTime())
                        .filter(Objects::nonNull)
                        .map(time ->
                                time.isAfter(spool.now()) ? time : spool.now().plus(LogTime.SLACK))
                        .min(Comparator.naturalOrder())
                        .orElse(null)));
    }

    /** Ends a session for an operator, as its expiry would. If the client is connected, its server then disconnects it. */
    public static Decision end(EndSession command, SpoolView spool) {
        ClientSession session = ClientSession.find(spool, command.getClient());
        if (session == null) {
            return Decision.refuse(
                    SpoolProblems.NO_SUCH_SESSION,
                    "%s has no session of the client %s; waybill spool sessions lists those that it has",
                    spool.name(),
                    command.getClient());
        }
        List<SpecificRecord> events = new ArrayList<>();
        if (session.isConnected()) {
            events.add(
                    new ClientDisconnected(session.client(), Parting.TAKEN_OVER, session.head.getExpirySeconds(), 0L));
        }
        events.addAll(publishWillIfDue(session, true));
        return new Decision(
                new SessionRemoved(
                        session.subscriptions().size(),
                        session.groups().stream()
                                .filter(group -> session.sharers(group) == 1)
                                .toList(),
                        session.isConnected(),
                        session.head.getWill() != null),
                events);
    }

    public static Decision reschedule(RescheduleSessions command, SpoolView spool) {
        List<ClientSession> page = ClientSession.page(spool, command.getAfter(), RESCHEDULE_BATCH);
        List<SpecificRecord> events = new ArrayList<>();
        page.stream()
                .filter(session -> !session.isConnected())
                .forEach(session -> events.add(new SessionTended(session.client(), session.dueTime())));
        events.add(new SessionsRescheduled(
                page.size() < RESCHEDULE_BATCH
                        ? null
                        : page.get(RESCHEDULE_BATCH - 1).client()));
        return new Decision(new Done(), events);
    }

    public static Decision countLosses(CountLosses command, SpoolView spool) {
        return spool.exists()
                ? Decision.accept(new LossesCounted(command.getRejected(), command.getUndelivered(), 0L))
                : Decision.accept();
    }

    /** Removes a shared subscription's group if this is the last session that shares it. */
    static List<SpecificRecord> leave(String group, ClientSession session) {
        return session.sharers(group) > 1 ? List.of() : SharedGroups.remove(group, session.spool);
    }

    private static ClientSession afterDisconnect(ClientDisconnected event, ClientSession session) {
        return new ClientSession(
                session.spool, ClientSession.disconnectedHead(session.head, event, session.spool.now()));
    }

    /** Publishes a disconnected session's will, even into a full spool, if it is due or the session {@code ends} now. */
    private static List<SpecificRecord> publishWillIfDue(ClientSession session, boolean ends) {
        List<SpecificRecord> events = new ArrayList<>();
        Will will = session.head.getWill();
        if (will != null && (ends || session.isWillDue())) {
            Message message = AvroModel.copyOf(will.getMessage());
            long life = requireNonNullElse(will.getLifeMillis(), 1000 * will.getLifeSeconds());
            message.setExpires(life == 0 ? null : session.spool.now().plusMillis(life));
            events.addAll(ExpiryRules.spooling(session.spool.head().getLastSeq() + 1, message, session.spool));
            events.add(new WillPublished(session.client()));
        }
        if (ends && session.spool.isThirdEdition()) {
            events.addAll(abandon(session));
        }
        if (ends) {
            session.groups().forEach(group -> events.addAll(leave(group, session)));
            events.add(new SessionEnded(session.client()));
        }
        return events;
    }

    /**
     * Passes the shared messages that a session has not answered to the group's other subscribers. MQTT forbids that at
     * QoS 2, so those are counted as lost, as are all messages that wait in a group which ends with the session.
     */
    private static List<SpecificRecord> abandon(ClientSession session) {
        List<SpecificRecord> events = new ArrayList<>();
        List<Outgoing> outgoing = session.traffic().getOutgoing();
        long undelivered =
                outgoing.stream().filter(SessionTrafficRules::isLostWithSession).count();
        for (String group : session.groups()) {
            if (session.sharers(group) > 1) {
                List<String> receipts = outgoing.stream()
                        .filter(message -> group.equals(message.getGroup()))
                        .map(Outgoing::getReceipt)
                        .filter(Objects::nonNull)
                        .toList();
                events.addAll(SharedGroups.settle(new SettleShared(group, List.of(), receipts), session.spool)
                        .events());
            } else {
                undelivered += SharedGroups.unsettled(group, session.spool);
            }
        }
        boolean expired = session.head.getExpirySeconds() > 0 && session.isOver();
        if (undelivered > 0 || expired) {
            events.add(new LossesCounted(0L, undelivered, expired ? 1L : 0L));
        }
        return events;
    }

    public static Decision takenOver(String client) {
        return Decision.refuse(
                SpoolProblems.SESSION_TAKEN_OVER, "this connection no longer has the session of %s", client);
    }
}
