package io.waybill.eventlog.testkit;

import io.waybill.avro.engine.Planned;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Edition;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.LogTime;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.View;
import io.waybill.eventlog.decide.CachedState;
import io.waybill.eventlog.decide.CommandBatch;
import io.waybill.eventlog.decide.Decider;
import io.waybill.eventlog.decide.EngineTables;
import io.waybill.eventlog.decide.MemoryRows;
import io.waybill.eventlog.decide.RebuiltState;
import io.waybill.eventlog.decide.ServiceCodec;
import io.waybill.eventlog.decide.StateComparison;
import io.waybill.schemas.SchemaCatalog;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import org.apache.avro.specific.SpecificRecord;

/** Runs a rulebook on one partition in memory, with the log, the clock and the commits under a test's control. */
public final class PartitionSandbox {
    public static final Instant START = Instant.parse("2030-01-01T00:00:00Z");

    private record Logged(long offset, Supplier<CommandBatch> batch, List<SpecificRecord> answers) {}

    private final Rulebook rules;
    private final ServiceCodec formats;
    private final List<Event> events = new ArrayList<>();
    private final List<Logged> uncommitted = new ArrayList<>();
    private MemoryRows rows = new MemoryRows();
    private MemoryRows committedRows = new MemoryRows();
    private int committedEvents;
    private int prunedEvents;
    private long nextOffset;
    private Instant now = START;
    private Duration doubt = Duration.ZERO;
    private int edition = Edition.NEWEST;

    public PartitionSandbox(Rulebook rules) {
        this.rules = rules;
        formats = new ServiceCodec(rules, new SchemaCatalog());
    }

    public Instant now() {
        return now;
    }

    /** The clock may also be turned back. */
    public void moveClock(Duration by) {
        now = now.plus(by);
    }

    /** Moves the clock as a node sees a jump: a step ahead is in doubt, until a step back undoes it. */
    public void jumpClock(Duration by) {
        moveClock(by);
        doubt = Collections.max(List.of(doubt.plus(by), Duration.ZERO));
    }

    /** Logs the following commands as a site of that edition does. */
    public void useEdition(int edition) {
        this.edition = edition;
    }

    /** Returns the time at which the next command will be decided. */
    public Instant logTime() {
        Instant last = EngineTables.progress(view("")).getTime();
        return edition < Edition.SECOND && last.isAfter(now) ? last : LogTime.next(last, now);
    }

    /** How many rows the service's own tables have. */
    public int rows() {
        AtomicInteger count = new AtomicInteger();
        rows.forEach(row -> count.addAndGet(Byte.toUnsignedInt(row.key()[0]) < Key.FIRST_SERVICE_TABLE ? 0 : 1));
        return count.get();
    }

    public List<Event> events() {
        return List.copyOf(events);
    }

    /** Hides the events so far from an audit, as a prune does. */
    public void prune() {
        prunedEvents = events.size();
    }

    List<Event> unprunedEvents() {
        return List.copyOf(events.subList(prunedEvents, events.size()));
    }

    PartitionSandbox copy() {
        PartitionSandbox copy = new PartitionSandbox(rules);
        copy.events.addAll(events);
        copy.rows = rows.copy();
        copy.prunedEvents = prunedEvents;
        copy.nextOffset = nextOffset;
        copy.now = now;
        copy.commit();
        return copy;
    }

    boolean isDue(Planned planned) {
        return EngineTables.isDue(planned, EngineTables.progress(view("")), now);
    }

    public SpecificRecord submit(String key, SpecificRecord command) {
        return submit(List.of(new Call(key, "sandbox." + nextOffset, command))).get(0);
    }

    public List<SpecificRecord> submit(List<Call> calls) {
        return submit("tester", calls);
    }

    List<SpecificRecord> submit(String principal, List<Call> calls) {
        byte[] record = formats.encodeBatch(new CommandBatch(now, doubt, principal, edition, "sandbox", 0, calls));
        long offset = nextOffset++;
        List<SpecificRecord> answers = decide(offset, formats.decodeBatch(record));
        uncommitted.add(new Logged(offset, () -> formats.decodeBatch(record), answers));
        return answers;
    }

    public SpecificRecord read(String key, SpecificRecord query) {
        return rules.answer(query, view(key));
    }

    /** Submits the most overdue timer, if one is due. The tasks of workers are for the test to carry out. */
    public boolean fireTimer() {
        for (Planned planned : agenda()) {
            SpecificRecord task = taskOf(planned);
            if (isDue(planned) && rules.schemas(Rulebook.Role.REPORT).contains(task.getSchema())) {
                submit(planned.getKey(), task);
                return true;
            }
        }
        return false;
    }

    public <T extends SpecificRecord> List<T> tasks(Class<T> type) {
        return agenda().stream()
                .map(this::taskOf)
                .filter(type::isInstance)
                .map(type::cast)
                .toList();
    }

    List<Planned> agenda() {
        return EngineTables.agenda(view(""), Integer.MAX_VALUE);
    }

    SpecificRecord taskOf(Planned planned) {
        return formats.decodeValue(planned.getTask());
    }

    /** How many records have been logged. */
    public long position() {
        return nextOffset;
    }

    public void commit() {
        committedRows = rows.copy();
        committedEvents = events.size();
        uncommitted.clear();
    }

    /** Loses everything since the last commit and decides it again, which must give the same answers and events. */
    public void crashAndRecover() {
        List<Event> before = List.copyOf(events.subList(committedEvents, events.size()));
        rows = committedRows.copy();
        events.subList(committedEvents, events.size()).clear();
        for (Logged logged : uncommitted) {
            Expect.same(
                    "the answers after a crash",
                    logged.answers(),
                    decide(logged.offset(), logged.batch().get()));
        }
        Expect.same("the events after a crash", before, events.subList(committedEvents, events.size()));
    }

    /** Checks that state rebuilt from the events alone equals the live state. */
    public void verify() {
        RebuiltState rebuild = new RebuiltState(rules, formats, new MemoryRows());
        for (Event event : events) {
            rebuild.apply(copyOf(event), 0);
        }
        StateComparison comparison = new StateComparison(formats);
        comparison.compare(comparison.copyNext(rows, Long.MAX_VALUE), rebuild.rows());
        Expect.same(
                "the differences from a rebuild",
                List.of(),
                comparison.result(events.size()).getExamples());
    }

    /** Makes an event part of history with no command. */
    public void assume(String key, SpecificRecord payload) {
        Event event = new Event(events.size() + 1L, now, key, "tester", "given", payload);
        RebuiltState rebuild = new RebuiltState(rules, formats, rows);
        rebuild.apply(copyOf(event), 0);
        rebuild.recordProgress(event.number(), event.time());
        events.add(event);
    }

    private Event copyOf(Event event) {
        return formats.decodeEvent(formats.encodeEvent(event));
    }

    private View view(String key) {
        return new CachedState(formats, rows, key, now, now.minus(doubt));
    }

    private List<SpecificRecord> decide(long offset, CommandBatch batch) {
        Decider decider = new Decider(rules, formats, rows, (event, bytes) -> events.add(formats.decodeEvent(bytes)));
        return decider.process(offset, batch).orElseThrow().answers();
    }
}
