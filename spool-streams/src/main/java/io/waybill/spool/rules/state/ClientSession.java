package io.waybill.spool.rules.state;

import io.waybill.avro.spool.ClientDisconnected;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.Outgoing;
import io.waybill.avro.spool.Parting;
import io.waybill.avro.spool.SessionHead;
import io.waybill.avro.spool.SessionTraffic;
import io.waybill.avro.spool.Share;
import io.waybill.avro.spool.Subscription;
import io.waybill.avro.spool.SubscriptionList;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.Names;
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
 * Reads the MQTT session of one client id from the state.
 *
 * <p>A session holds no messages, only a cursor into its spool, so a put costs nothing per session and an absent client
 * takes no room of its own. A session that ends with its connection logs no deliveries, only that it has fallen behind.
 */
public final class ClientSession {
    /** MQTT's expiry for a session that is kept for ever. */
    public static final long FOR_EVER = 0xFFFF_FFFFL;

    public final SpoolView spool;
    public final SessionHead head;

    public ClientSession(SpoolView spool, SessionHead head) {
        this.spool = spool;
        this.head = head;
    }

    public static @Nullable ClientSession find(SpoolView spool, String client) {
        SessionHead head =
                spool.view().get(SpoolTables.SESSIONS.and(spool.keyPrefix()).and(client));
        return head == null ? null : new ClientSession(spool, head);
    }

    /** Returns the first sessions whose client ids come after {@code after}. */
    public static List<ClientSession> page(SpoolView spool, String after, int limit) {
        Key<SessionHead> all = SpoolTables.SESSIONS.and(spool.keyPrefix());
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

    public static boolean isFor(Subscription subscription, String filter, @Nullable String group) {
        return subscription.getFilter().equals(filter) && Objects.equals(subscription.getGroup(), group);
    }

    public String client() {
        return head.getClient();
    }

    public boolean isConnected() {
        return head.getLeft() == null;
    }

    public boolean isHeldBy(long connection) {
        return isConnected() && head.getConnection() == connection;
    }

    /** Returns when the will is to be published, or null if the client is connected or has no will. */
    @Nullable
    public Instant willTime() {
        return isConnected() || head.getWill() == null
                ? null
                : head.getLeft().plusSeconds(head.getWill().getDelaySeconds());
    }

    /** Returns when the session expires, or null if the client is connected or the session is kept for ever. */
    @Nullable
    public Instant endTime() {
        long allowed = spool.retention().getEndSessionsAfterMillis();
        if (isConnected() || (head.getExpirySeconds() == FOR_EVER && allowed == 0)) {
            return null;
        }
        long wanted = 1000 * head.getExpirySeconds();
        return head.getLeft().plusMillis(allowed == 0 ? wanted : Math.min(wanted, allowed));
    }

    /** Returns when the session's timer is next needed, or null if it is not. */
    @Nullable
    public Instant dueTime() {
        return Stream.of(willTime(), endTime())
                .filter(Objects::nonNull)
                .min(Comparator.naturalOrder())
                .orElse(null);
    }

    public boolean isWillDue() {
        Instant time = willTime();
        return time != null && !time.isAfter(spool.now());
    }

    /** Whether the session has expired. A clock that has jumped ahead ends no session. */
    public boolean isOver() {
        Instant end = endTime();
        return end != null && (head.getExpirySeconds() == 0 || !end.isAfter(spool.sureTime()));
    }

    public List<Subscription> subscriptions() {
        SubscriptionList stored = spool.view().get(row(SpoolTables.SUBSCRIPTIONS));
        return stored == null ? List.of() : stored.getSubscriptions();
    }

    public Optional<Subscription> subscription(String filter, @Nullable String group) {
        return subscriptions().stream()
                .filter(each -> isFor(each, filter, group))
                .findFirst();
    }

    public List<String> groups() {
        return subscriptions().stream()
                .map(Subscription::getGroup)
                .filter(Objects::nonNull)
                .toList();
    }

    public SessionTraffic traffic() {
        SessionTraffic stored = spool.view().get(row(SpoolTables.EXCHANGES));
        return stored != null ? stored : emptyExchange();
    }

    public static SessionTraffic emptyExchange() {
        return new SessionTraffic(
                0L, new ArrayList<>(), new ArrayList<>(), new ArrayList<>(), new ArrayList<>(), false);
    }

    /** Whether the spool must keep a subscription's messages for its session. A shared subscription's group does that. */
    public static boolean waitsFor(Subscription subscription) {
        return subscription.getQos() > 0 && subscription.getGroup() == null;
    }

    /** Returns the subscriptions for which the spool must keep the messages above the session's cursor. */
    List<Subscription> waitingSubscriptions() {
        return head.getExpirySeconds() == 0 && !traffic().getBehind()
                ? List.of()
                : subscriptions().stream().filter(ClientSession::waitsFor).toList();
    }

    /** Returns the numbers of the messages that may have to be resent, and that only the spool keeps for the session. */
    List<Long> unsettled() {
        return traffic().getOutgoing().stream()
                .filter(each -> !each.getReceived() && each.getValueOf() == null && each.getReceipt() == null)
                .map(Outgoing::getSeq)
                .toList();
    }

    /** Returns the number up to which the session waits for no message. */
    public long settledThrough() {
        long read = waitingSubscriptions().isEmpty()
                ? spool.head().getLastSeq()
                : traffic().getCursor();
        return unsettled().stream().mapToLong(seq -> seq - 1).reduce(read, Math::min);
    }

    /** Returns how many sessions share the group, including this session if it is one of them. */
    public int sharers(String group) {
        Share share = spool.view().get(shareKey(group));
        return share == null ? 0 : share.getSessions();
    }

    public Key<Share> shareKey(String group) {
        return SpoolTables.SHARES.and(spool.keyPrefix()).and(group);
    }

    public <V extends SpecificRecord> Key<V> row(Key<V> table) {
        return table.and(spool.keyPrefix()).and(client());
    }

    /** Returns the session's head as it is after its connection has ended. */
    public static SessionHead disconnectedHead(SessionHead head, ClientDisconnected event, Instant time) {
        return new SessionHead(
                head.getClient(),
                head.getPrincipal(),
                head.getDoor(),
                head.getConnection(),
                event.getExpirySeconds(),
                event.getParting() == Parting.FAREWELL ? null : head.getWill(),
                time);
    }
}
