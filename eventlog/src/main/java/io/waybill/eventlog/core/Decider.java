package io.waybill.eventlog.core;

import io.waybill.avro.engine.Progress;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.Rulebook;
import io.waybill.schemas.RegistryException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.BiConsumer;
import org.apache.avro.specific.SpecificRecord;
import org.apache.kafka.common.KafkaException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Takes one partition's command records in order: decides each call, evolves the state and hands on the events. */
public final class Decider {
    private static final Logger LOG = LoggerFactory.getLogger(Decider.class);

    /** The answers in the order of the calls, and what the batch changed. */
    public record Outcome(List<SpecificRecord> answers, Set<String> changedKeys, boolean agendaChanged) {}

    private final Rulebook rules;
    private final Formats formats;
    private final Rows rows;
    private final BiConsumer<Event, byte[]> publisher;

    /** The publisher gets each event, with its encoded form. */
    public Decider(Rulebook rules, Formats formats, Rows rows, BiConsumer<Event, byte[]> publisher) {
        this.rules = rules;
        this.formats = formats;
        this.rows = rows;
        this.publisher = publisher;
    }

    /** Returns empty for a record that the state reflects already, as happens when a group's offsets have expired. */
    public Optional<Outcome> process(long offset, Batch batch) {
        Workspace state = new Workspace(formats, rows, "", batch.time());
        Progress progress = Tables.progress(state);
        if (offset < progress.getPosition()) {
            return Optional.empty();
        }
        if (offset > progress.getPosition()) {
            throw new Fault("the state ends at offset " + progress.getPosition() + ", so a part of it has been lost");
        }
        if (batch.edition() > rules.edition()) {
            throw new Fault("a newer node logged this for edition %d of the rules, and this node has %d; upgrade it"
                    .formatted(batch.edition(), rules.edition()));
        }

        Instant time = batch.time().isAfter(progress.getTime()) ? batch.time() : progress.getTime();
        AnswerMemory memory = new AnswerMemory(state, Duration.between(progress.getTime(), time));
        progress.setTime(time);
        progress.setPosition(offset + 1);

        List<SpecificRecord> answers = new ArrayList<>(batch.calls().size());
        Set<String> changedKeys = new HashSet<>();
        for (Call call : batch.calls()) {
            AnswerMemory.Place place = AnswerMemory.Place.of(call);
            ByteBuffer first = memory.recall(place);
            if (first != null) {
                answers.add(formats.decodeValue(first));
                continue;
            }
            Encoded decision = decide(call, batch, progress, state);
            for (int i = 0; i < decision.events.size(); i++) {
                state.evolve(rules, decision.events.get(i), decision.eventBytes.get(i).length);
                publisher.accept(decision.events.get(i), decision.eventBytes.get(i));
                changedKeys.add(call.key());
                progress.setLastEventTime(time);
            }
            progress.setEvents(progress.getEvents() + decision.events.size());
            memory.remember(place, decision.answerBytes);
            answers.add(decision.answer);
            state.shedIfFull();
        }
        memory.forgetOld();
        state.put(Tables.PROGRESS, progress);
        state.flush();
        return Optional.of(new Outcome(answers, changedKeys, state.agendaChanged()));
    }

    /** A bug in a rule refuses that call, the same way each time. Trouble with storage must not become an answer. */
    private Encoded decide(Call call, Batch batch, Progress progress, Workspace state) {
        try {
            return new Encoded(state.decide(rules, call, batch, progress.getTime()), call, batch, progress);
        } catch (Fault | KafkaException | RegistryException storage) {
            throw storage;
        } catch (RuntimeException bug) {
            String command = call.command().getSchema().getName();
            LOG.error("The rule for {} failed on {}", command, call.key(), bug);
            Decision refusal = Decision.refuse(
                    Problem.INTERNAL,
                    "the rule for %s failed and nothing changed; the node's log has the details",
                    command);
            return new Encoded(refusal, call, batch, progress);
        }
    }

    /** A decision that is known to fit in Kafka's records, before any of it is applied. */
    private final class Encoded {
        private final SpecificRecord answer;
        private final byte[] answerBytes;
        private final List<Event> events = new ArrayList<>(2);
        private final List<byte[]> eventBytes = new ArrayList<>(2);

        Encoded(Decision decision, Call call, Batch batch, Progress progress) {
            answer = decision.answer();
            answerBytes = within(AnswerMemory.MAX_ANSWER_BYTES, formats.encodeValue(answer));
            for (SpecificRecord payload : decision.events()) {
                long number = progress.getEvents() + events.size() + 1;
                Event event =
                        new Event(number, progress.getTime(), call.key(), batch.principal(), call.requestId(), payload);
                events.add(event);
                eventBytes.add(within(Formats.MAX_RECORD_BYTES, formats.encodeEvent(event)));
            }
        }

        private static byte[] within(int limit, byte[] bytes) {
            if (bytes.length > limit) {
                throw new IllegalStateException(
                        "a decision holds a record of " + bytes.length + " bytes; the limit is " + limit);
            }
            return bytes;
        }
    }
}
