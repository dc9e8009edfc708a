package io.waybill.eventlog;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.Done;
import io.waybill.avro.Refusal;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.host.Admission;
import io.waybill.schemas.AvroModel;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.apache.avro.Schema;
import org.apache.avro.specific.SpecificRecord;

/**
 * Holds all the logic of one service, as pure functions. After a crash the same commands are decided again, and callers
 * have already been told the answers, so nothing here may depend on a clock, randomness, I/O, a setting or hash order.
 */
public final class Rulebook {
    /** Reads state and decides a command. Only the events of its decision change anything. */
    public interface Rule<C> {
        Decision decide(C command, Context context);
    }

    /** Applies an event, live and in a rebuild alike. A change cannot refuse, and touches only rows of the event's key. */
    public interface Change<E> {
        void evolve(E event, State state);
    }

    /** Returns a result or a {@link Refusal}. A query holds up the partition, so its work must be bounded. */
    public interface Query<Q> {
        SpecificRecord answer(Q query, View view);
    }

    private final String name;

    private final Function<String, Subject> subjects;
    private final Map<Class<?>, Right> rights;
    private final Map<Class<?>, BiFunction<SpecificRecord, RequiredRight, RequiredRight>> refinements;
    private final Function<Event, String> eventNames;
    private final Set<Class<?>> briefCommands;
    private final Map<Class<?>, Predicate<SpecificRecord>> fullDiskCommands;
    private final Map<Class<?>, Predicate<SpecificRecord>> reserveCommands;
    private final Map<Class<?>, Function<Event, List<KeyRange>>> forgottenRows;
    private final Set<String> temporaryProblems;
    private final Map<Class<?>, Rule<SpecificRecord>> rules;
    private final Map<Class<?>, Change<SpecificRecord>> changes;
    private final Map<Class<?>, Query<SpecificRecord>> queries;
    private final Map<Role, List<Schema>> schemas = new EnumMap<>(Role.class);

    /** Says which part a record type plays in a service. */
    public enum Role {
        /** Any caller may send such a command. */
        COMMAND,
        /** Only timers, workers and connectors send such a command. */
        REPORT,
        ANSWER,
        EVENT,
        /** Covers rows, tasks, queries and their results. */
        VALUE
    }

    /** Says how much of the node's disk must be free for a command to be accepted, from the most to the least. */
    public enum Room {
        FREE_SPACE,
        RESERVE,
        END_OF_RESERVE
    }

    /** Covers the rows from one key up to another, both included. */
    public record KeyRange(Key<?> first, Key<?> last) {}

    /** An auditor asks about a subject by name. The predicate picks its events among the key's, and the query shows its state. */
    public record Subject(String key, Predicate<SpecificRecord> concerns, SpecificRecord description) {}

    private Rulebook(Builder builder, Function<String, Subject> subjects) {
        name = builder.name;
        rights = Map.copyOf(builder.rights);
        refinements = Map.copyOf(builder.refinements);
        eventNames = builder.eventNames;
        briefCommands = Set.copyOf(builder.briefCommands);
        fullDiskCommands = Map.copyOf(builder.fullDiskCommands);
        reserveCommands = Map.copyOf(builder.reserveCommands);
        forgottenRows = Map.copyOf(builder.forgottenRows);
        temporaryProblems = Set.copyOf(builder.temporaryProblems);
        this.subjects = subjects;
        rules = Map.copyOf(builder.rules);
        changes = Map.copyOf(builder.changes);
        queries = Map.copyOf(builder.queries);
        builder.schemas.forEach((role, types) -> schemas.put(role, List.copyOf(types)));
    }

    public static Builder of(String name) {
        return new Builder(name);
    }

    public String name() {
        return name;
    }

    /** Returns the right that was declared with a command. A command without one is for administrators. */
    public Right rightTo(Class<?> command) {
        return rights.getOrDefault(command, Right.ADMIN);
    }

    public RequiredRight toSend(Call call) {
        RequiredRight declared = new RequiredRight(rightTo(call.command().getClass()), name, call.key());
        return refinements
                .getOrDefault(call.command().getClass(), (command, need) -> need)
                .apply(call.command(), declared);
    }

    public RequiredRight toSee(Event event) {
        return new RequiredRight(Right.READ, name, eventNames.apply(event));
    }

    public boolean isBrief(SpecificRecord command) {
        return briefCommands.contains(command.getClass());
    }

    public Room roomFor(SpecificRecord command) {
        return isDeclared(fullDiskCommands, command)
                ? Room.END_OF_RESERVE
                : isDeclared(reserveCommands, command) ? Room.RESERVE : Room.FREE_SPACE;
    }

    private static boolean isDeclared(Map<Class<?>, Predicate<SpecificRecord>> declared, SpecificRecord command) {
        return declared.getOrDefault(command.getClass(), any -> false).test(command);
    }

    /** Returns the keys of the rows of history that the event deletes. See {@link Builder#forgetting}. */
    public List<KeyRange> forgottenBy(Event event) {
        return forgottenRows
                .getOrDefault(event.payload().getClass(), any -> List.of())
                .apply(event);
    }

    /** Returns whether the answer is a refusal that was {@linkplain Builder#passing declared} to be temporary. */
    public boolean isTemporary(SpecificRecord answer) {
        return answer instanceof Refusal refusal && temporaryProblems.contains(refusal.getError());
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

    public static final class Builder {
        private final String name;

        private final Map<Class<?>, Rule<SpecificRecord>> rules = new HashMap<>();
        private final Map<Class<?>, Right> rights = new HashMap<>();
        private final Map<Class<?>, BiFunction<SpecificRecord, RequiredRight, RequiredRight>> refinements =
                new HashMap<>();
        private Function<Event, String> eventNames = Event::key;
        private final Set<Class<?>> briefCommands = new HashSet<>();
        private final Map<Class<?>, Predicate<SpecificRecord>> fullDiskCommands = new HashMap<>();
        private final Map<Class<?>, Predicate<SpecificRecord>> reserveCommands = new HashMap<>();
        private final Map<Class<?>, Function<Event, List<KeyRange>>> forgottenRows = new HashMap<>();
        private final Set<String> temporaryProblems = new HashSet<>();
        private final Map<Class<?>, Change<SpecificRecord>> changes = new HashMap<>();
        private final Map<Class<?>, Query<SpecificRecord>> queries = new HashMap<>();
        private final Map<Role, List<Schema>> schemas = new EnumMap<>(Role.class);

        private Builder(String name) {
            this.name = name;

            answer(Done.class).answer(Refusal.class);
        }

        /** Declares a command. A caller needs the right on the command's key. */
        public <C extends SpecificRecord> Builder command(Class<C> type, Right right, Rule<C> rule) {
            rights.put(type, right);
            return decided(Role.COMMAND, type, rule);
        }

        /** Makes a command's required right depend on its content. The function turns the declared right into the real one. */
        public <C extends SpecificRecord> Builder needing(
                Class<C> type, BiFunction<C, RequiredRight, RequiredRight> refinement) {
            refinements.put(type, (command, need) -> refinement.apply(type.cast(command), need));
            return this;
        }

        /** Gives the name whose readers may see an event, where that is not its key. The empty name stands for all names. */
        public Builder eventsAbout(Function<Event, String> names) {
            eventNames = names;
            return this;
        }

        public <C extends SpecificRecord> Builder report(Class<C> type, Rule<C> rule) {
            return decided(Role.REPORT, type, rule);
        }

        /** Declares that a command touches few rows, so that thousands fit in one log record, and not just a few dozen. */
        public Builder brief(Class<? extends SpecificRecord> type) {
            briefCommands.add(type);
            return this;
        }

        /**
         * Declares commands that a node accepts on a full disk, out of its reserve: connections, acknowledgements,
         * deletions and changes of limits. Without them the disk would stay full.
         */
        public Builder onFullDisk(Class<?>... types) {
            Stream.of(types).forEach(type -> fullDiskCommands.put(type, any -> true));
            return this;
        }

        /** Declares a command as {@link #onFullDisk} does, but only when its content meets the condition. */
        public <C extends SpecificRecord> Builder onFullDiskIf(Class<C> type, Predicate<C> condition) {
            fullDiskCommands.put(type, command -> condition.test(type.cast(command)));
            return this;
        }

        /**
         * Declares commands that are accepted on a full disk but free nothing, such as urgent messages. They may use
         * only a part of the reserve, so that the rest is left for the commands of {@link #onFullDisk}.
         */
        public <C extends SpecificRecord> Builder fromReserveIf(Class<C> type, Predicate<C> condition) {
            reserveCommands.put(type, command -> condition.test(type.cast(command)));
            return this;
        }

        /**
         * Declares an event that deletes rows of history. The function gets the event's key. A prune frees the chunks
         * that only those rows name, even if its baseline still has the rows. So no change may copy a chunk's hash out
         * of such a row.
         */
        public <E extends SpecificRecord> Builder forgetting(
                Class<E> type, BiFunction<E, String, List<KeyRange>> rows) {
            forgottenRows.put(type, event -> rows.apply(type.cast(event.payload()), event.key()));
            return this;
        }

        /** Declares temporary refusals, as for lack of room. They use up no request id, so the same call can succeed later. */
        public Builder temporary(Problem... problems) {
            Stream.of(problems).map(Problem::name).forEach(temporaryProblems::add);
            return this;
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
        public Builder admitted(Class<? extends SpecificRecord> type, Right right) {
            rights.put(type, right);
            return add(Role.COMMAND, type);
        }

        /** Declares a task that a {@code Worker} takes, or an answer that only {@link Admission#conclude} sees. */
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
