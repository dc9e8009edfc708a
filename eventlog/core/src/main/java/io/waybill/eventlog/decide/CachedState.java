package io.waybill.eventlog.decide;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.engine.Planned;
import io.waybill.avro.engine.Progress;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Context;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.State;
import io.waybill.schemas.AvroModel;
import io.waybill.schemas.MalformedException;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * Caches decoded rows over the stored ones, for one batch or one read. A row that a thousand commands of a batch change
 * is decoded once and written once, which makes large batches cheap.
 */
public final class CachedState implements Context, State {
    private static final long MAX_HELD_BYTES = 4 << 20;

    private static final class Slot {
        private @Nullable SpecificRecord value;
        private boolean changed;
    }

    private final ServiceCodec formats;
    private final Rows rows;
    private final Map<ByteBuffer, Slot> slots = new HashMap<>();
    private final List<ByteBuffer> changed = new ArrayList<>();
    private long heldBytes;
    private @Nullable Instant soonestPlanned;

    private String key;
    private Instant now;
    private Instant sureTime;
    private Instant peakTime;
    private String principal = "";
    private int edition;
    private long eventNumber;

    public CachedState(ServiceCodec formats, Rows rows, String key, Instant now) {
        this(formats, rows, key, now, now);
    }

    public CachedState(ServiceCodec formats, Rows rows, String key, Instant now, Instant sureTime) {
        this.formats = formats;
        this.rows = rows;
        this.key = key;
        this.now = now;
        this.sureTime = sureTime;
        peakTime = now;
    }

    Decision decide(Rulebook rules, Call call, CommandBatch batch, Progress progress) {
        key = call.key();
        now = progress.getTime();
        sureTime = progress.getSureTime();
        peakTime = progress.getPeakTime();
        principal = batch.principal();
        edition = batch.edition();
        return rules.decide(call.command(), this);
    }

    /** Applies an event, which is the only way in which a service's state changes. */
    void evolve(Rulebook rules, Event event, int eventBytes) {
        key = event.key();
        now = event.time();
        sureTime = now;
        eventNumber = event.number();
        heldBytes += eventBytes;
        rules.evolve(event.payload(), this);
    }

    @Override
    public String key() {
        return key;
    }

    @Override
    public Instant now() {
        return now;
    }

    @Override
    public Instant sureTime() {
        return sureTime;
    }

    @Override
    public Instant peakTime() {
        return peakTime;
    }

    @Override
    public String principal() {
        return principal;
    }

    @Override
    public int edition() {
        return edition;
    }

    @Override
    public <V extends SpecificRecord> @Nullable V get(Key<V> key) {
        return load(key.type(), key.bytes(), () -> rows.get(key.bytes()));
    }

    @Override
    public <V extends SpecificRecord> List<V> scan(Key<V> prefix, Key<V> from, int limit) {
        flush();
        List<V> found = new ArrayList<>();
        rows.scan(from.bytes(), prefix.end(), row -> {
            found.add(requireNonNull(load(prefix.type(), row.key(), row::value)));
            return found.size() < limit;
        });
        return found;
    }

    @Override
    public List<Key<?>> keys(Key<?> prefix, Key<?> from, int limit) {
        flush();
        List<Key<?>> found = new ArrayList<>();
        rows.scan(from.bytes(), prefix.end(), row -> found.add(Key.untyped(row.key())) && found.size() < limit);
        return found;
    }

    @Override
    public <V extends SpecificRecord> void put(Key<V> key, V value) {
        change(key, value);
    }

    @Override
    public void delete(Key<?> key) {
        change(key, null);
    }

    @Override
    public void plan(String name, Instant due, SpecificRecord task) {
        drop(name);
        Planned planned = new Planned(key, name, due, eventNumber, ByteBuffer.wrap(formats.encodeValue(task)), now);
        put(EngineTables.PLANS_BY_NAME.and(key).and(name), planned);
        put(EngineTables.byTime(planned), planned);
        soonestPlanned = soonestPlanned == null || due.isBefore(soonestPlanned) ? due : soonestPlanned;
    }

    @Override
    public void drop(String name) {
        Key<Planned> byName = EngineTables.PLANS_BY_NAME.and(key).and(name);
        Planned planned = get(byName);
        if (planned != null) {
            delete(byName);
            delete(EngineTables.byTime(planned));
        }
    }

    Optional<Instant> soonestPlanned() {
        return Optional.ofNullable(soonestPlanned);
    }

    /** Flushes and empties a full cache. Call this only between commands or events, when nobody holds a row. */
    void evictIfFull() {
        if (heldBytes > MAX_HELD_BYTES) {
            flush();
            slots.clear();
            heldBytes = 0;
        }
    }

    void flush() {
        for (ByteBuffer place : changed) {
            Slot slot = requireNonNull(slots.get(place));
            byte[] value = slot.value == null ? null : formats.encodeValue(slot.value);
            if (value != null && value.length > ServiceCodec.MAX_RECORD_BYTES) {
                throw new Fault("row %s would have %d bytes, more than Kafka takes"
                        .formatted(Key.printable(AvroModel.bytesOf(place)), value.length));
            }
            rows.put(AvroModel.bytesOf(place), value);
            slot.changed = false;
        }
        changed.clear();
    }

    private void change(Key<?> key, @Nullable SpecificRecord value) {
        ByteBuffer place = ByteBuffer.wrap(key.bytes());
        Slot slot = slots.computeIfAbsent(place, absent -> new Slot());
        slot.value = value;
        if (!slot.changed) {
            slot.changed = true;
            changed.add(place);
        }
    }

    private <V extends SpecificRecord> @Nullable V load(Class<V> type, byte[] key, Supplier<byte @Nullable []> stored) {
        ByteBuffer place = ByteBuffer.wrap(key);
        Slot slot = slots.get(place);
        if (slot == null) {
            slot = new Slot();
            byte[] bytes = stored.get();
            try {
                slot.value = bytes == null ? null : type.cast(formats.decodeValue(bytes));
            } catch (MalformedException | ClassCastException e) {
                throw new Fault("row %s is damaged: %s".formatted(Key.printable(key), e.getMessage()), e);
            }
            heldBytes += key.length + (bytes == null ? 0 : bytes.length);
            slots.put(place, slot);
        }
        return type.cast(slot.value);
    }
}
