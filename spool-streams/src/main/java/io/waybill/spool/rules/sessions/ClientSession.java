package io.waybill.spool.rules.sessions;

import io.waybill.avro.spool.SessionHead;
import io.waybill.avro.spool.SessionTraffic;
import io.waybill.avro.spool.Share;
import io.waybill.avro.spool.Subscription;
import io.waybill.avro.spool.SubscriptionList;
import io.waybill.eventlog.Key;
import io.waybill.spool.rules.Spool;
import io.waybill.spool.rules.SpoolTables;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * One client id's session, as its rows show it.
 *
 * <p>A session holds no messages, only a cursor into its spool, so a put costs nothing for any of them and an absent
 * client takes no room. One that ends with its connection logs no deliveries.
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
        return isConnected() || head.getExpirySeconds() == FOR_EVER
                ? null
                : head.getLeft().plusSeconds(head.getExpirySeconds());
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
        return stored != null
                ? stored
                : new SessionTraffic(0L, new ArrayList<>(), new ArrayList<>(), new ArrayList<>());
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
