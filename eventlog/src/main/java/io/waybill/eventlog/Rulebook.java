package io.waybill.eventlog;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.Done;
import io.waybill.avro.Refusal;
import io.waybill.schemas.AvroModel;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.apache.avro.Schema;
import org.apache.avro.specific.SpecificRecord;

/**
 * All the logic of one service, as pure functions. After a crash the same commands are decided again, and callers have
 * already been told the answers, so nothing here may depend on a clock, randomness, I/O, a setting or hash order.
 */
public final class Rulebook {
    /** Reads state and says what happens. Only its events change anything. */
    public interface Rule<C> {
        Decision decide(C command, Context context);
    }

    /** Applies an event, live and in a rebuild alike. It cannot refuse, and touches rows of the event's key only. */
    public interface Change<E> {
        void evolve(E event, State state);
    }

    /** Returns a result or a {@link Refusal}. It holds up the partition, so its work must be bounded. */
    public interface Query<Q> {
        SpecificRecord answer(Q query, View view);
    }

    private final String name;
    private final int edition;
    private final Function<String, Subject> subjects;
    private final Map<Class<?>, Rule<SpecificRecord>> rules;
    private final Map<Class<?>, Change<SpecificRecord>> changes;
    private final Map<Class<?>, Query<SpecificRecord>> queries;
    private final Map<Role, List<Schema>> schemas = new EnumMap<>(Role.class);

    /** The part that a record type plays in a service. */
    public enum Role {
        /** Anyone may send it. */
        COMMAND,
        /** A command that only timers, workers and connectors send. */
        REPORT,
        ANSWER,
        EVENT,
        /** Rows, tasks, queries and their results. */
        VALUE
    }

    /**
     * Something that an auditor names.
     *
     * @param concerns which of the key's events are about it
     * @param description the query that shows its state
     */
    public record Subject(String key, Predicate<SpecificRecord> concerns, SpecificRecord description) {}

    private Rulebook(Builder builder, Function<String, Subject> subjects) {
        name = builder.name;
        edition = builder.edition;
        this.subjects = subjects;
        rules = Map.copyOf(builder.rules);
        changes = Map.copyOf(builder.changes);
        queries = Map.copyOf(builder.queries);
        builder.schemas.forEach((role, types) -> schemas.put(role, List.copyOf(types)));
    }

    /** The edition rises when a released rule changes; see {@link Context#edition()}. */
    public static Builder of(String name, int edition) {
        return new Builder(name, edition);
    }

    public String name() {
        return name;
    }

    public int edition() {
        return edition;
    }

    public Subject subject(String name) {
        return subjects.apply(Names.checkKey(name));
    }

    public List<Schema> schemas(Role... roles) {
        return Stream.of(roles)
                .flatMap(role -> schemas.getOrDefault(role, List.of()).stream())
                .distinct()
                .toList();
    }

    public Decision decide(SpecificRecord command, Context context) {
        return handler(rules, command).decide(command, context);
    }

    public void evolve(SpecificRecord event, State state) {
        handler(changes, event).evolve(event, state);
    }

    public SpecificRecord answer(SpecificRecord query, View view) {
        return handler(queries, query).answer(query, view);
    }

    private <H> H handler(Map<Class<?>, H> handlers, SpecificRecord record) {
        return requireNonNull(
                handlers.get(record.getClass()),
                () -> name + " has no handler for " + record.getSchema().getName());
    }

    /** Collects a service's functions by the type of record that each takes. */
    public static final class Builder {
        private final String name;
        private final int edition;
        private final Map<Class<?>, Rule<SpecificRecord>> rules = new HashMap<>();
        private final Map<Class<?>, Change<SpecificRecord>> changes = new HashMap<>();
        private final Map<Class<?>, Query<SpecificRecord>> queries = new HashMap<>();
        private final Map<Role, List<Schema>> schemas = new EnumMap<>(Role.class);

        private Builder(String name, int edition) {
            this.name = name;
            this.edition = edition;
            answer(Done.class).answer(Refusal.class);
        }

        public <C extends SpecificRecord> Builder command(Class<C> type, Rule<C> rule) {
            return decided(Role.COMMAND, type, rule);
        }

        public <C extends SpecificRecord> Builder report(Class<C> type, Rule<C> rule) {
            return decided(Role.REPORT, type, rule);
        }

        public Builder answer(Class<? extends SpecificRecord> type) {
            return add(Role.ANSWER, type);
        }

        public <E extends SpecificRecord> Builder event(Class<E> type, Change<E> change) {
            changes.put(type, (event, state) -> change.evolve(type.cast(event), state));
            return add(Role.EVENT, type);
        }

        public Builder table(Key<?> table) {
            if (Byte.toUnsignedInt(table.bytes()[0]) < Key.FIRST_SERVICE_TABLE) {
                throw new IllegalArgumentException(
                        "table numbers below " + Key.FIRST_SERVICE_TABLE + " are the engine's");
            }
            return add(Role.VALUE, table.type());
        }

        /** Declares a command that admission always turns into another. */
        public Builder admitted(Class<? extends SpecificRecord> type) {
            return add(Role.COMMAND, type);
        }

        /** Declares what a {@link Worker} takes, or an answer that only {@link Admission#conclude} sees. */
        public Builder value(Class<? extends SpecificRecord> type) {
            return add(Role.VALUE, type);
        }

        public <Q extends SpecificRecord> Builder query(
                Class<Q> type, Class<? extends SpecificRecord> result, Query<Q> query) {
            queries.put(type, (asked, view) -> query.answer(type.cast(asked), view));
            return add(Role.VALUE, type).add(Role.VALUE, result);
        }

        /** Finishes a rulebook whose subjects are its keys. */
        public Rulebook describedBy(SpecificRecord query) {
            return describedBy(key -> new Subject(key, event -> true, query));
        }

        public Rulebook describedBy(Function<String, Subject> subjects) {
            return new Rulebook(this, subjects);
        }

        private <C extends SpecificRecord> Builder decided(Role role, Class<C> type, Rule<C> rule) {
            rules.put(type, (command, context) -> rule.decide(type.cast(command), context));
            return add(role, type);
        }

        private Builder add(Role role, Class<? extends SpecificRecord> type) {
            schemas.computeIfAbsent(role, absent -> new ArrayList<>()).add(AvroModel.schemaOf(type));
            return this;
        }
    }
}
