package io.waybill.spool.rules.sessions;

import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.Outgoing;
import io.waybill.avro.spool.SessionHead;
import io.waybill.avro.spool.SessionTraffic;
import io.waybill.avro.spool.Share;
import io.waybill.avro.spool.Subscription;
import io.waybill.avro.spool.SubscriptionList;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.Names;
import io.waybill.spool.rules.Spool;
import io.waybill.spool.rules.SpoolTables;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * One client id's session, as its rows show it.
 *
 * <p>A session holds no messages, only a cursor into its spool, so a put costs nothing for any of them and an absent
 * client takes no room of its own. One that ends with its connection logs no deliveries, only that it has fallen behind.
 */
public final class ClientSession {
    /** MQTT's expiry for a session that is kept for ever. */
    public static final long FOR_EVER = 0xFFFF_FFFFL;

    final Spool spool;
    final SessionHead head;

    ClientSession(Spool spool, SessionHead head) {
        this.spool = spool;
        this.head = head;
    }

    static @Nullable ClientSession find(Spool spool, String client) {
        SessionHead head =
                spool.view().get(SpoolTables.SESSIONS.and(spool.shelf()).and(client));
        return head == null ? null : new ClientSession(spool, head);
    }

    /** The first sessions whose client ids come after that one. */
    static List<ClientSession> page(Spool spool, String after, int limit) {
        Key<SessionHead> all = SpoolTables.SESSIONS.and(spool.shelf());
        return spool.view().scan(all, all.and(after).next(), limit).stream()
                .map(head -> new ClientSession(spool, head))
                .toList();
    }

    /** Whether that client has published the message here. A client of another site may have the same id. */
    public static boolean isOwn(Message message, String client) {
        return message.getMqtt() != null
                && message.getVia() == null
                && Names.check("a client id", client).equals(message.getSender());
    }

    /** Whether a subscription is the one that a filter and a group name. */
    public static boolean isFor(Subscription subscription, String filter, @Nullable String group) {
        return subscription.getFilter().equals(filter) && Objects.equals(subscription.getGroup(), group);
    }

    String client() {
        return head.getClient();
    }

    boolean isConnected() {
        return head.getLeft() == null;
    }

    boolean isHeldBy(long connection) {
        return isConnected() && head.getConnection() == connection;
    }

    /** Null while it is connected, or has no will. */
    @Nullable
    Instant willTime() {
        return isConnected() || head.getWill() == null
                ? null
                : head.getLeft().plusSeconds(head.getWill().getDelaySeconds());
    }

    /** Null while it is connected, or is kept for ever. */
    @Nullable
    Instant endTime() {
        long allowed = spool.retention().getEndSessionsAfterMillis();
        if (isConnected() || (head.getExpirySeconds() == FOR_EVER && allowed == 0)) {
            return null;
        }
        long wanted = 1000 * head.getExpirySeconds();
        return head.getLeft().plusMillis(allowed == 0 ? wanted : Math.min(wanted, allowed));
    }

    /** When its timer has something to do. Null if it has nothing. */
    @Nullable
    Instant dueTime() {
        return Stream.of(willTime(), endTime())
                .filter(Objects::nonNull)
                .min(Comparator.naturalOrder())
                .orElse(null);
    }

    boolean isWillDue() {
        Instant time = willTime();
        return time != null && !time.isAfter(spool.now());
    }

    /** A clock that has jumped ahead ends no session. */
    boolean isOver() {
        Instant end = endTime();
        return end != null && (head.getExpirySeconds() == 0 || !end.isAfter(spool.sureTime()));
    }

    List<Subscription> subscriptions() {
        SubscriptionList stored = spool.view().get(row(SpoolTables.SUBSCRIPTIONS));
        return stored == null ? List.of() : stored.getSubscriptions();
    }

    Optional<Subscription> subscription(String filter, @Nullable String group) {
        return subscriptions().stream()
                .filter(each -> isFor(each, filter, group))
                .findFirst();
    }

    List<String> groups() {
        return subscriptions().stream()
                .map(Subscription::getGroup)
                .filter(Objects::nonNull)
                .toList();
    }

    SessionTraffic exchange() {
        SessionTraffic stored = spool.view().get(row(SpoolTables.EXCHANGES));
        return stored != null ? stored : emptyExchange();
    }

    public static SessionTraffic emptyExchange() {
        return new SessionTraffic(
                0L, new ArrayList<>(), new ArrayList<>(), new ArrayList<>(), new ArrayList<>(), false);
    }

    /** Whether a subscription's messages must be kept until its session has them. A shared one has a group for that. */
    public static boolean waitsFor(Subscription subscription) {
        return subscription.getQos() > 0 && subscription.getGroup() == null;
    }

    /** The subscriptions for which it has yet to get the messages above its cursor. */
    List<Subscription> waitingSubscriptions() {
        return head.getExpirySeconds() == 0 && !exchange().getBehind()
                ? List.of()
                : subscriptions().stream().filter(ClientSession::waitsFor).toList();
    }

    /** The numbers of the messages that it may have to be sent again, and that only the spool keeps for it. */
    List<Long> unsettled() {
        return exchange().getOutgoing().stream()
                .filter(each -> !each.getReceived() && each.getValueOf() == null && each.getReceipt() == null)
                .map(Outgoing::getSeq)
                .toList();
    }

    /** It waits for no message up to this number. */
    long settledThrough() {
        long read = waitingSubscriptions().isEmpty()
                ? spool.head().getLastSeq()
                : exchange().getCursor();
        return unsettled().stream().mapToLong(seq -> seq - 1).reduce(read, Math::min);
    }

    /** How many sessions share the group, this one among them if it does. */
    int sharers(String group) {
        Share share = spool.view().get(shareKey(group));
        return share == null ? 0 : share.getSessions();
    }

    Key<Share> shareKey(String group) {
        return SpoolTables.SHARES.and(spool.shelf()).and(group);
    }

    /** Its row of a table. */
    <V extends SpecificRecord> Key<V> row(Key<V> table) {
        return table.and(spool.shelf()).and(client());
    }
}
