package io.waybill.spool.rules;

import static io.waybill.spool.rules.SessionChanges.by;
import static io.waybill.spool.rules.SessionChanges.releasing;
import static io.waybill.spool.rules.SpoolRulebook.query;
import static io.waybill.spool.rules.SpoolRulebook.rule;

import io.waybill.avro.spool.ClientConnected;
import io.waybill.avro.spool.ClientDisconnected;
import io.waybill.avro.spool.CloseDoor;
import io.waybill.avro.spool.Connect;
import io.waybill.avro.spool.Connected;
import io.waybill.avro.spool.CountLosses;
import io.waybill.avro.spool.Disconnect;
import io.waybill.avro.spool.Dispatch;
import io.waybill.avro.spool.DoorClosed;
import io.waybill.avro.spool.DoorList;
import io.waybill.avro.spool.DoorOpened;
import io.waybill.avro.spool.DoorRemoved;
import io.waybill.avro.spool.EndSession;
import io.waybill.avro.spool.HeldList;
import io.waybill.avro.spool.ListDoors;
import io.waybill.avro.spool.ListSessions;
import io.waybill.avro.spool.LossesCounted;
import io.waybill.avro.spool.MessagesDispatched;
import io.waybill.avro.spool.OpenDoor;
import io.waybill.avro.spool.PacketHeld;
import io.waybill.avro.spool.PacketReleased;
import io.waybill.avro.spool.PacketsSettled;
import io.waybill.avro.spool.PublishOnce;
import io.waybill.avro.spool.ReadLeased;
import io.waybill.avro.spool.ReadOutgoing;
import io.waybill.avro.spool.ReadRetained;
import io.waybill.avro.spool.ReadSession;
import io.waybill.avro.spool.ReadSubjects;
import io.waybill.avro.spool.ReleasePacket;
import io.waybill.avro.spool.RescheduleSessions;
import io.waybill.avro.spool.RetainedPage;
import io.waybill.avro.spool.SessionEnded;
import io.waybill.avro.spool.SessionList;
import io.waybill.avro.spool.SessionRemoved;
import io.waybill.avro.spool.SessionState;
import io.waybill.avro.spool.SessionTended;
import io.waybill.avro.spool.SessionsRescheduled;
import io.waybill.avro.spool.SettlePackets;
import io.waybill.avro.spool.SettleShared;
import io.waybill.avro.spool.SubjectPage;
import io.waybill.avro.spool.Subscribe;
import io.waybill.avro.spool.Subscribed;
import io.waybill.avro.spool.SubscriptionEnded;
import io.waybill.avro.spool.SubscriptionSet;
import io.waybill.avro.spool.TakeoverNoted;
import io.waybill.avro.spool.TendSession;
import io.waybill.avro.spool.Unsubscribe;
import io.waybill.avro.spool.WillPublished;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Rulebook;
import io.waybill.spool.rules.groups.SharedGroups;
import io.waybill.spool.rules.sessions.MqttServerRegistry;
import io.waybill.spool.rules.sessions.RetainedReader;
import io.waybill.spool.rules.sessions.SessionQueries;
import io.waybill.spool.rules.sessions.SessionRules;
import io.waybill.spool.rules.sessions.SessionTrafficRules;
import io.waybill.spool.rules.state.ClientSession;
import io.waybill.spool.rules.state.SpoolTables;
import io.waybill.spool.rules.state.SpoolView;
import java.util.function.BiFunction;
import org.apache.avro.specific.SpecificRecordBase;

/** Registers the commands, events, tables and queries of MQTT sessions in the spool service's rulebook. */
public final class SessionRulebook {
    private SessionRulebook() {}

    public static Rulebook.Builder addTo(Rulebook.Builder rules) {
        SpoolTables.SESSION_TABLES.forEach(rules::table);
        return rules.report(OpenDoor.class, rule(MqttServerRegistry::open))
                .report(CloseDoor.class, rule(MqttServerRegistry::close))
                .report(Connect.class, SessionRules::connect)
                .command(EndSession.class, Right.ADMIN, rule(SessionRules::end))
                .report(RescheduleSessions.class, rule(SessionRules::reschedule))
                .report(SettleShared.class, rule(SharedGroups::settle))
                .report(CountLosses.class, rule(SessionRules::countLosses))
                .report(Disconnect.class, rule(SessionRules::disconnect))
                .report(TendSession.class, rule(SessionRules::tend))
                .report(Subscribe.class, fenced(SessionTrafficRules::subscribe))
                .report(Unsubscribe.class, fenced(SessionTrafficRules::unsubscribe))
                .report(PublishOnce.class, fenced(SessionTrafficRules::publishOnce))
                .report(ReleasePacket.class, fenced(SessionTrafficRules::release))
                .report(Dispatch.class, fenced(SessionTrafficRules::dispatch))
                .report(SettlePackets.class, fenced(SessionTrafficRules::settle))
                .brief(PublishOnce.class)
                .brief(ReleasePacket.class)
                .brief(SettlePackets.class)
                .onFullDisk(OpenDoor.class, CloseDoor.class, Connect.class, Disconnect.class, TendSession.class)
                .onFullDisk(Subscribe.class, Unsubscribe.class, EndSession.class, RescheduleSessions.class)
                .onFullDisk(
                        ReleasePacket.class, Dispatch.class, SettlePackets.class, SettleShared.class, CountLosses.class)
                .answer(SessionRemoved.class)
                .answer(Connected.class)
                .answer(Subscribed.class)
                .event(DoorOpened.class, MqttServerRegistry::doorOpened)
                .event(DoorClosed.class, MqttServerRegistry::doorClosed)
                .event(DoorRemoved.class, MqttServerRegistry::doorRemoved)
                .event(TakeoverNoted.class, MqttServerRegistry::takeoverNoted)
                .event(ClientConnected.class, SessionChanges::clientConnected)
                .event(ClientDisconnected.class, releasing(by(SessionChanges::clientDisconnected)))
                .event(WillPublished.class, by((changes, event) -> changes.willPublished()))
                .event(SessionEnded.class, releasing(by((changes, event) -> changes.sessionEnded())))
                .event(SessionTended.class, SessionChanges::sessionTended)
                .event(SubscriptionSet.class, releasing(by(SessionChanges::subscriptionSet)))
                .event(SubscriptionEnded.class, releasing(by(SessionChanges::subscriptionEnded)))
                .event(PacketHeld.class, by(SessionChanges::packetHeld))
                .event(PacketReleased.class, by(SessionChanges::packetReleased))
                .event(MessagesDispatched.class, releasing(by(SessionChanges::messagesDispatched)))
                .event(PacketsSettled.class, releasing(by(SessionChanges::packetsSettled)))
                .event(SessionsRescheduled.class, SessionChanges::sessionsRescheduled)
                .event(LossesCounted.class, SessionChanges::lossesCounted)
                .query(ListSessions.class, SessionList.class, query(SessionQueries::list))
                .query(ListDoors.class, DoorList.class, query(MqttServerRegistry::list))
                .query(ReadSession.class, SessionState.class, query(SessionQueries::session))
                .query(ReadSubjects.class, SubjectPage.class, query(SessionQueries::subjects))
                .query(ReadRetained.class, RetainedPage.class, query(RetainedReader::read))
                .query(ReadOutgoing.class, HeldList.class, query(SessionQueries::outgoing))
                .query(ReadLeased.class, HeldList.class, query(SharedGroups::leased));
    }

    /** Adapts a rule for a command whose {@code client} and {@code connection} must name a session and its connection. */
    private static <C extends SpecificRecordBase> Rulebook.Rule<C> fenced(BiFunction<C, ClientSession, Decision> rule) {
        return (command, context) -> {
            String client = (String) command.get("client");
            ClientSession session = ClientSession.find(new SpoolView(context), client);
            return session != null && session.isHeldBy((Long) command.get("connection"))
                    ? rule.apply(command, session)
                    : SessionRules.takenOver(client);
        };
    }
}
