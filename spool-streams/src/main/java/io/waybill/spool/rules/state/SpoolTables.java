package io.waybill.spool.rules.state;

import io.waybill.avro.spool.Audience;
import io.waybill.avro.spool.Block;
import io.waybill.avro.spool.Cancellations;
import io.waybill.avro.spool.CopiesQueued;
import io.waybill.avro.spool.DeadLetter;
import io.waybill.avro.spool.DoorConnection;
import io.waybill.avro.spool.DoorState;
import io.waybill.avro.spool.ExpiredMessageDone;
import io.waybill.avro.spool.ExpiryPlanned;
import io.waybill.avro.spool.Flight;
import io.waybill.avro.spool.GroupHead;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.KeyLine;
import io.waybill.avro.spool.Lane;
import io.waybill.avro.spool.Lapse;
import io.waybill.avro.spool.LinkLedger;
import io.waybill.avro.spool.MarkMoved;
import io.waybill.avro.spool.MessageCancelled;
import io.waybill.avro.spool.MessagesHeld;
import io.waybill.avro.spool.OutboxInfo;
import io.waybill.avro.spool.SessionHead;
import io.waybill.avro.spool.SessionTraffic;
import io.waybill.avro.spool.Share;
import io.waybill.avro.spool.Sleep;
import io.waybill.avro.spool.SpoolHead;
import io.waybill.avro.spool.SubscriptionList;
import io.waybill.avro.spool.Ticket;
import io.waybill.avro.spool.TrimWindow;
import io.waybill.avro.spool.Turn;
import io.waybill.avro.spool.Vacancy;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.sites.rules.ArrivalMarks;
import java.util.List;
import java.util.stream.Stream;

/** Declares the tables of the spool service's state. {@link SpoolView} and {@link GroupView} read most of their rows. */
public final class SpoolTables {
    public static final Key<SpoolHead> HEADS = Key.table(16, SpoolHead.class);
    public static final Key<Block> BLOCKS = Key.table(17, Block.class);
    public static final Key<MessageCancelled> CANCELLATIONS = Key.table(18, MessageCancelled.class);
    public static final Key<MarkMoved> MARKS = Key.table(19, MarkMoved.class);
    public static final Key<OutboxInfo> OUTBOXES = Key.table(20, OutboxInfo.class);
    public static final Key<Lane> LANES = Key.table(21, Lane.class);
    public static final Key<Lane> LANES_BY_AGE = Key.table(22, Lane.class);
    public static final Key<Block> OUTBOX_BLOCKS = Key.table(23, Block.class);
    public static final Key<MessagesHeld> HOLDS = Key.table(24, MessagesHeld.class);
    public static final Key<LinkLedger> LEDGERS = Key.table(25, LinkLedger.class);
    public static final Key<ExpiryPlanned> EXPIRIES = Key.table(26, ExpiryPlanned.class);
    public static final Key<Lapse> LAPSES = Key.table(27, Lapse.class);
    public static final Key<ExpiredMessageDone> DONE_LATE = Key.table(28, ExpiredMessageDone.class);
    public static final Key<Vacancy> VACANCIES = Key.table(29, Vacancy.class);
    public static final Key<GroupHead> GROUPS = Key.table(30, GroupHead.class);
    public static final Key<Audience> AUDIENCES = Key.table(31, Audience.class);
    public static final Key<DeadLetter> DEAD = Key.table(32, DeadLetter.class);
    public static final Key<Flight> FLIGHTS = Key.table(33, Flight.class);
    public static final Key<Ticket> READY = Key.table(34, Ticket.class);
    public static final Key<Turn> READY_BY_TIME = Key.table(35, Turn.class);
    public static final Key<Sleep> SLEEPS = Key.table(36, Sleep.class);
    public static final Key<Turn> SLEEPS_BY_TIME = Key.table(37, Turn.class);
    public static final Key<KeyLine> KEY_LINES = Key.table(38, KeyLine.class);
    public static final Key<Ticket> BLOCKED = Key.table(39, Ticket.class);
    public static final Key<Held> COPIES = Key.table(40, Held.class);
    public static final Key<CopiesQueued> ROUTE_MARKS = Key.table(41, CopiesQueued.class);

    public static final Key<Held> RETAINED = Key.table(42, Held.class);
    public static final Key<DoorState> DOORS = Key.table(43, DoorState.class);
    public static final Key<DoorConnection> ATTACHED = Key.table(44, DoorConnection.class);
    public static final Key<DoorConnection> TAKEN_OVER = Key.table(45, DoorConnection.class);
    public static final Key<SessionHead> SESSIONS = Key.table(46, SessionHead.class);
    public static final Key<SubscriptionList> SUBSCRIPTIONS = Key.table(47, SubscriptionList.class);
    public static final Key<SessionTraffic> EXCHANGES = Key.table(48, SessionTraffic.class);
    public static final Key<Share> SHARES = Key.table(49, Share.class);
    public static final Key<TrimWindow> TRIM_WINDOWS = Key.table(50, TrimWindow.class);
    public static final Key<Cancellations> CANCELLED = Key.table(51, Cancellations.class);

    public static final ArrivalMarks ARRIVALS = new ArrivalMarks(52);

    public static final List<Key<?>> SESSION_TABLES =
            List.of(RETAINED, DOORS, ATTACHED, TAKEN_OVER, SESSIONS, SUBSCRIPTIONS, EXCHANGES, SHARES);

    /** These tables are keyed by a spool's key prefix and a group's run, which is an id that changes with each rewind. */
    public static final List<Key<?>> RUN_TABLES =
            List.of(FLIGHTS, READY, READY_BY_TIME, SLEEPS, SLEEPS_BY_TIME, KEY_LINES, BLOCKED, COPIES);

    /** These tables are cleared with their spool. Marks stay, or messages that a site resends would fill the next spool. */
    public static final List<Key<?>> SPOOL_TABLES = Stream.of(
                    List.<Key<?>>of(GROUPS, AUDIENCES, BLOCKS, CANCELLATIONS, EXPIRIES, LAPSES, DONE_LATE, DEAD),
                    RUN_TABLES,
                    SESSION_TABLES)
            .flatMap(List::stream)
            .toList();

    /**
     * These tables have one row for each spool, which is deleted at once with the spool. They cannot join
     * {@link #SPOOL_TABLES}, because that list is stored for the cleanup of a removed spool and must not change.
     */
    public static final List<Key<?>> SINGLE_ROWS = List.of(TRIM_WINDOWS, CANCELLED);

    private SpoolTables() {}
}
