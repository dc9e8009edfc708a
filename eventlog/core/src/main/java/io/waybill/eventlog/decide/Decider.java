package io.waybill.eventlog.decide;

import io.waybill.avro.engine.Progress;
import io.waybill.avro.engine.RememberedAnswer;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Edition;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.LogTime;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.Rulebook;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.BiConsumer;
import org.apache.avro.specific.SpecificRecord;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Processes one partition's command records in order: decides each call, applies its events and publishes them. */
public final class Decider {
    private static final Logger LOG = LoggerFactory.getLogger(Decider.class);

    /** Holds a batch's answers in order, its changed keys, its soonest new task, and the log's time before and after it. */
    public record Outcome(
            List<SpecificRecord> answers,
            Set<String> changedKeys,
            Optional<Instant> soonestPlanned,
            Instant before,
            Instant time) {}

    private final Rulebook rules;
    private final ServiceCodec formats;
    private final Rows rows;
    private final BiConsumer<Event, byte[]> publisher;

    /** The publisher gets each event, with its encoded form. */
    public Decider(Rulebook rules, ServiceCodec formats, Rows rows, BiConsumer<Event, byte[]> publisher) {
        this.rules = rules;
        this.formats = formats;
        this.rows = rows;
        this.publisher = publisher;
    }

    /**
     * Returns empty for a record that the state reflects already, as happens when a group's offsets have expired.
     * Offsets may be skipped: the caller has made sure that no command stood there.
     */
    public Optional<Outcome> process(long offset, CommandBatch batch) {
        CachedState state = new CachedState(formats, rows, "", batch.time());
        Progress progress = EngineTables.progress(state);
        if (offset < progress.getPosition()) {
            return Optional.empty();
        }
        if (batch.edition() > Edition.NEWEST) {
            throw new Fault("a newer node logged this for edition %d of the rules, and this node has %d; upgrade it"
                    .formatted(batch.edition(), Edition.NEWEST));
        }
        Instant before = progress.getTime();
        keepTime(progress, batch);
        Instant time = progress.getTime();
        AnswerMemory memory = new AnswerMemory(state, Duration.between(before, time));
        progress.setPosition(offset + 1);

        List<SpecificRecord> answers = new ArrayList<>(batch.calls().size());
        Set<String> changedKeys = new HashSet<>();
        for (Call call : batch.calls()) {
            AnswerMemory.Place place = AnswerMemory.Place.of(call);
            long fingerprint = batch.edition() < Edition.SECOND ? 0 : call.fingerprint();
            RememberedAnswer first = memory.recall(place);
            if (first != null) {
                answers.add(answerAgain(first, fingerprint, call));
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
            if (batch.edition() < Edition.SECOND || !rules.isTemporary(decision.answer)) {
                memory.remember(place, decision.answerBytes, fingerprint);
            }
            answers.add(decision.answer);
            state.evictIfFull();
        }
        memory.forgetOld();
        state.put(EngineTables.PROGRESS, progress);
        state.flush();
        return Optional.of(new Outcome(answers, changedKeys, state.soonestPlanned(), before, time));
    }

    private static void keepTime(Progress progress, CommandBatch batch) {
        Instant last = progress.getTime();
        Instant later = Collections.max(List.of(last, batch.time()));
        if (batch.edition() >= Edition.SECOND) {
            progress.setTime(LogTime.next(last, batch.time()));
            progress.setSureTime(progress.getTime().minus(batch.doubt()));
        } else if (!batch.calls().isEmpty()) {
            progress.setTime(later);
            progress.setSureTime(later);
        }
        progress.setPeakTime(Collections.max(List.of(progress.getPeakTime(), later)));
    }

    private SpecificRecord answerAgain(RememberedAnswer first, long fingerprint, Call call) {
        if (fingerprint == 0 || first.getFingerprint() == 0 || fingerprint == first.getFingerprint()) {
            return formats.decodeValue(first.getAnswer());
        }
        return Problem.REQUEST_ID_REUSED.refusal(
                "another call has used the request id %s for %s, with other arguments or from another principal; nothing was done, so give this one a new id",
                call.requestId().substring(call.requestId().lastIndexOf('\t') + 1), call.key());
    }

    /** Turns a bug in a rule into a refusal, the same way each time. A storage failure must not become an answer. */
    private Encoded decide(Call call, CommandBatch batch, Progress progress, CachedState state) {
        try {
            return new Encoded(state.decide(rules, call, batch, progress), call, batch, progress);
        } catch (RuntimeException bug) {
            if (bug instanceof Fault || RefusedException.isOutage(bug)) {
                throw bug;
            }
            String command = call.command().getSchema().getName();
            LOG.error("The rule for {} failed on {}", command, call.key(), bug);
            Decision refusal = Decision.refuse(
                    Problem.INTERNAL,
                    "the rule for %s failed and nothing changed; the node's log has the details",
                    command);
            return new Encoded(refusal, call, batch, progress);
        }
    }

    /** Holds a decision in encoded form, which shows that it fits in Kafka's records before any of it is applied. */
    private final class Encoded {
        private final SpecificRecord answer;
        private final byte[] answerBytes;
        private final List<Event> events = new ArrayList<>(2);
        private final List<byte[]> eventBytes = new ArrayList<>(2);

        Encoded(Decision decision, Call call, CommandBatch batch, Progress progress) {
            answer = decision.answer();
            answerBytes = within(AnswerMemory.MAX_ANSWER_BYTES, formats.encodeValue(answer));
            for (SpecificRecord payload : decision.events()) {
                long number = progress.getEvents() + events.size() + 1;
                Event event =
                        new Event(number, progress.getTime(), call.key(), batch.principal(), call.requestId(), payload);
                events.add(event);
                eventBytes.add(within(ServiceCodec.MAX_RECORD_BYTES, formats.encodeEvent(event)));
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
