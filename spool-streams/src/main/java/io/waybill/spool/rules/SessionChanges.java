package io.waybill.spool.rules;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.spool.ClientConnected;
import io.waybill.avro.spool.ClientDisconnected;
import io.waybill.avro.spool.DoorConnection;
import io.waybill.avro.spool.Losses;
import io.waybill.avro.spool.LossesCounted;
import io.waybill.avro.spool.MessagesDispatched;
import io.waybill.avro.spool.Outgoing;
import io.waybill.avro.spool.PacketDigest;
import io.waybill.avro.spool.PacketHeld;
import io.waybill.avro.spool.PacketReleased;
import io.waybill.avro.spool.PacketsSettled;
import io.waybill.avro.spool.Parting;
import io.waybill.avro.spool.RescheduleSessions;
import io.waybill.avro.spool.RetainedScan;
import io.waybill.avro.spool.SessionEnded;
import io.waybill.avro.spool.SessionHead;
import io.waybill.avro.spool.SessionTended;
import io.waybill.avro.spool.SessionTraffic;
import io.waybill.avro.spool.SessionsRescheduled;
import io.waybill.avro.spool.Share;
import io.waybill.avro.spool.Span;
import io.waybill.avro.spool.Subscription;
import io.waybill.avro.spool.SubscriptionEnded;
import io.waybill.avro.spool.SubscriptionList;
import io.waybill.avro.spool.SubscriptionSet;
import io.waybill.avro.spool.TendSession;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.State;
import io.waybill.eventlog.base.Lists;
import io.waybill.schemas.AvroModel;
import io.waybill.spool.rules.sessions.MqttServerRegistry;
import io.waybill.spool.rules.sessions.SessionRules;
import io.waybill.spool.rules.state.ClientSession;
import io.waybill.spool.rules.state.RetainedScans;
import io.waybill.spool.rules.state.SpoolTables;
import io.waybill.spool.rules.state.SpoolView;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecordBase;
import org.jspecify.annotations.Nullable;

/** Applies each event to an MQTT session. */
public final class SessionChanges {
    /** A session's row keeps the message checksums of at most this many packet ids. */
    private static final int MAX_DIGESTS = 1024;

    private final State state;
    private final ClientSession session;

    private SessionChanges(State state, ClientSession session) {
        this.state = state;
        this.session = session;
    }

    /** Adapts a change for an event whose field {@code client} names an existing session. */
    static <E extends SpecificRecordBase> Rulebook.Change<E> by(BiConsumer<SessionChanges, E> change) {
        return (event, state) -> change.accept(
                new SessionChanges(
                        state, requireNonNull(ClientSession.find(new SpoolView(state), (String) event.get("client")))),
                event);
    }

    /** Wraps a change after which a session may wait for fewer messages, and releases those to the spool's retention. */
    static <E extends SpecificRecordBase> Rulebook.Change<E> releasing(Rulebook.Change<E> change) {
        return (event, state) -> {
            SpoolView before = new SpoolView(state);
            String client = (String) event.get("client");
            long last = before.head().getLastSeq();
            long from = RetentionChanges.followsSessions(before) ? settledThrough(before, client) : last;
            change.evolve(event, state);
            if (from < last) {
                SpoolView spool = new SpoolView(state);
                boolean refiltered = event instanceof SubscriptionSet || event instanceof SubscriptionEnded;
                RetentionChanges.sessionReleased(
                        state,
                        spool,
                        new Span(from + 1, refiltered ? last : settledThrough(spool, client)),
                        event instanceof SessionEnded);
            }
        };
    }

    private static long settledThrough(SpoolView spool, String client) {
        ClientSession session = ClientSession.find(spool, client);
        return session == null ? spool.head().getLastSeq() : session.settledThrough();
    }

    static void clientConnected(ClientConnected event, State state) {
        SpoolView spool = new SpoolView(state);
        ClientSession session = new ClientSession(
                spool,
                new SessionHead(
                        event.getClient(),
                        event.getPrincipal(),
                        event.getDoor(),
                        event.getConnection(),
                        event.getExpirySeconds(),
                        event.getWill(),
                        null));
        SessionChanges changes = new SessionChanges(state, session);
        changes.store(session.head);
        changes.attach(SpoolTables.ATTACHED);
        if (event.getExpirySeconds() == 0
                && RetentionChanges.followsSessions(spool)
                && !session.subscriptions().isEmpty()) {
            // The session is to end with this connection, and still has its backlog to read.
            changes.change(traffic -> traffic.setBehind(true));
        }
        spool.head().setLastId(event.getConnection());
        state.put(spool.headKey(), spool.head());
    }

    /** The timer may have outlived its session, with a spool that was removed. */
    static void sessionTended(SessionTended event, State state) {
        plan(state, event.getClient(), event.getNext());
    }

    static void sessionsRescheduled(SessionsRescheduled event, State state) {
        if (event.getThrough() == null) {
            state.drop(SessionRules.RESCHEDULING_TIMER);
        } else {
            state.plan(SessionRules.RESCHEDULING_TIMER, state.now(), new RescheduleSessions(event.getThrough()));
        }
    }

    static void lossesCounted(LossesCounted event, State state) {
        SpoolView spool = new SpoolView(state);
        Losses losses = spool.lossesToChange();
        losses.setRejected(losses.getRejected() + event.getRejected());
        losses.setUndelivered(losses.getUndelivered() + event.getUndelivered());
        losses.setExpiredSessions(losses.getExpiredSessions() + event.getExpiredSessions());
        state.put(spool.headKey(), spool.head());
    }

    void clientDisconnected(ClientDisconnected event) {
        state.delete(attachment(SpoolTables.ATTACHED));
        if (event.getParting() == Parting.TAKEN_OVER) {
            attach(SpoolTables.TAKEN_OVER);
        }
        store(ClientSession.disconnectedHead(session.head, event, state.now()));
        if (event.getThrough() > session.traffic().getCursor()) {
            change(traffic -> traffic.setCursor(event.getThrough()));
        }
    }

    void willPublished() {
        session.head.setWill(null);
        store(session.head);
    }

    void sessionEnded() {
        session.groups().forEach(group -> countSharer(group, -1));
        Stream.of(SpoolTables.SESSIONS, SpoolTables.SUBSCRIPTIONS, SpoolTables.EXCHANGES)
                .forEach(table -> state.delete(session.row(table)));
        plan(state, session.client(), null);
    }

    void subscriptionSet(SubscriptionSet event) {
        Subscription set = event.getSubscription();
        boolean first = session.subscriptions().stream().allMatch(each -> each.getGroup() != null);
        if (set.getGroup() != null
                && session.subscription(set.getFilter(), set.getGroup()).isEmpty()) {
            countSharer(set.getGroup(), 1);
        }
        state.put(
                session.row(SpoolTables.SUBSCRIPTIONS),
                new SubscriptionList(Lists.plus(others(set.getFilter(), set.getGroup()), set)));
        change(traffic -> {
            if (first) {
                traffic.setCursor(Math.max(traffic.getCursor(), set.getAfter()));
            }
            if (event.getScan() != null) {
                dropScan(traffic, set.getFilter(), null);
                traffic.getScans().add(event.getScan());
            }
        });
    }

    void subscriptionEnded(SubscriptionEnded event) {
        if (event.getGroup() != null) {
            countSharer(event.getGroup(), -1);
        }
        state.put(
                session.row(SpoolTables.SUBSCRIPTIONS),
                new SubscriptionList(others(event.getFilter(), event.getGroup())));
        change(traffic -> dropScan(traffic, event.getFilter(), event.getGroup()));
    }

    void packetHeld(PacketHeld event) {
        change(traffic -> {
            forget(event.getPacketId(), traffic);
            traffic.getIncoming()
                    .add(
                            -1 - Collections.binarySearch(traffic.getIncoming(), event.getPacketId()),
                            event.getPacketId());
            if (event.getDigest() != null) {
                traffic.getDigests().add(new PacketDigest(event.getPacketId(), event.getDigest()));
            }
            if (traffic.getDigests().size() > MAX_DIGESTS) {
                traffic.getDigests().remove(0);
            }
        });
    }

    void packetReleased(PacketReleased event) {
        change(traffic -> forget(event.getPacketId(), traffic));
    }

    private static void forget(int packetId, SessionTraffic traffic) {
        int place = Collections.binarySearch(traffic.getIncoming(), packetId);
        if (place >= 0) {
            traffic.getIncoming().remove(place);

            traffic.getDigests().removeIf(known -> known.getPacketId() == packetId);
        }
    }

    void messagesDispatched(MessagesDispatched event) {
        change(traffic -> {
            event.getMessages().forEach(message -> traffic.getOutgoing().add(AvroModel.copyOf(message)));
            traffic.setCursor(Math.max(traffic.getCursor(), event.getThrough()));
            traffic.setBehind(event.getBehind());
            if (event.getProgress() != null) {
                RetainedScans.advance(traffic.getScans(), event.getProgress());
            }
            RetainedScan reached = event.getScan();
            if (reached != null) {
                traffic.getScans()
                        .replaceAll(scan -> scan.getSubscription().equals(reached.getSubscription()) ? reached : scan);
                traffic.getScans().removeIf(scan -> scan.getAfter() == null);
            }
        });
    }

    /** Moves the messages that the client has received to the back, since MQTT wants them released in that order. */
    void packetsSettled(PacketsSettled event) {
        change(traffic -> {
            Map<Integer, Outgoing> open = new LinkedHashMap<>();
            traffic.getOutgoing().forEach(message -> open.put(message.getPacketId(), message));
            for (int packetId : event.getReceived()) {
                Outgoing message = open.remove(packetId);
                if (message != null) {
                    message.setReceived(true);
                    open.put(packetId, message);
                }
            }
            event.getCompleted().forEach(open::remove);
            traffic.setOutgoing(new ArrayList<>(open.values()));
        });
    }

    private static void dropScan(SessionTraffic traffic, String filter, @Nullable String group) {
        traffic.getScans().removeIf(scan -> ClientSession.isFor(scan.getSubscription(), filter, group));
    }

    private static void plan(State state, String client, @Nullable Instant due) {
        if (due == null) {
            state.drop("session " + client);
        } else {
            state.plan("session " + client, due, new TendSession(client));
        }
    }

    private void store(SessionHead head) {
        state.put(session.row(SpoolTables.SESSIONS), head);
        plan(state, head.getClient(), new ClientSession(session.spool, head).dueTime());
    }

    private void change(Consumer<SessionTraffic> change) {
        SessionTraffic traffic = session.traffic();
        // In a row stored by release 2 the list is the schema's default, which must not be changed.
        traffic.setDigests(new ArrayList<>(traffic.getDigests()));
        change.accept(traffic);
        state.put(session.row(SpoolTables.EXCHANGES), traffic);
    }

    private List<Subscription> others(String filter, @Nullable String group) {
        return session.subscriptions().stream()
                .filter(each -> !ClientSession.isFor(each, filter, group))
                .toList();
    }

    private void countSharer(String group, int sign) {
        int sessions = session.sharers(group) + sign;
        if (sessions == 0) {
            state.delete(session.shareKey(group));
        } else {
            state.put(session.shareKey(group), new Share(sessions));
        }
    }

    private void attach(Key<DoorConnection> table) {
        state.put(attachment(table), new DoorConnection(session.client(), session.head.getConnection()));
    }

    private Key<DoorConnection> attachment(Key<DoorConnection> table) {
        return MqttServerRegistry.rows(table, session.spool, session.head.getDoor())
                .and(session.head.getConnection());
    }
}
