package io.waybill.spool.rules;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Done;
import io.waybill.avro.Refusal;
import io.waybill.avro.spool.Acknowledge;
import io.waybill.avro.spool.Advise;
import io.waybill.avro.spool.DeadPage;
import io.waybill.avro.spool.Excerpt;
import io.waybill.avro.spool.GroupInfo;
import io.waybill.avro.spool.Job;
import io.waybill.avro.spool.Leased;
import io.waybill.avro.spool.ListDead;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.Retry;
import io.waybill.avro.spool.SearchPage;
import io.waybill.avro.spool.SearchSpool;
import io.waybill.avro.spool.SetGroup;
import io.waybill.avro.spool.ShowGroup;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.avro.spool.Take;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.spool.rules.state.Spans;
import io.waybill.spool.rules.state.SpoolProblems;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.UnaryOperator;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;

/** The spool "jobs" with the group "g", and short ways to work on it. Timers run when time passes. */
final class GroupFixture {
    final PartitionSandbox log = new PartitionSandbox(SpoolRulebook.RULES);
    final Map<Long, String> receipts = new HashMap<>();

    GroupFixture() {
        this(set -> set);
    }

    GroupFixture(UnaryOperator<SetGroup.Builder> settings) {
        set(settings);
    }

    void set(UnaryOperator<SetGroup.Builder> settings) {
        assertThat(call(settings.apply(SetGroup.newBuilder().setGroup("g")).build()))
                .isEqualTo(new Done());
    }

    SpecificRecord call(SpecificRecord command) {
        return log.submit("jobs", command);
    }

    String refusalOf(SpecificRecord command) {
        int events = log.events().size();
        Refusal refusal = (Refusal) call(command);
        assertThat(log.events()).hasSize(events);
        return refusal.getError();
    }

    /** Puts that many alike. */
    GroupFixture put(int count, UnaryOperator<Message.Builder> labels) {
        Message message = labels.apply(SpoolSamples.draft("body")).build();
        log.submit(Stream.generate(() -> Call.of("jobs", new SpoolMessage(message)))
                .limit(count)
                .toList());
        return this;
    }

    GroupFixture put(int count) {
        return put(count, draft -> draft);
    }

    List<Long> take(int count) {
        return take("g", count);
    }

    List<Long> take(String group, int count) {
        SpecificRecord answer;
        do {
            answer = call(new Take(group, count, 1 << 20, "w", true));
        } while (answer instanceof Refusal refusal && SpoolProblems.LOOK_AGAIN.is(refusal));
        if (answer instanceof Leased leased) {
            List<Long> numbers = Spans.numbers(leased.getMessages());
            numbers.forEach(seq -> receipts.put(seq, leased.getLease() + "-" + seq));
            return numbers;
        }
        assertThat(((Refusal) answer).getError()).isEqualTo("NothingWaits");
        return List.of();
    }

    List<String> receiptsOf(long... numbers) {
        return LongStream.of(numbers).mapToObj(receipts::get).toList();
    }

    void ack(long... numbers) {
        assertThat(call(new Acknowledge("g", receiptsOf(numbers)))).isEqualTo(new Done());
    }

    void ack(List<Long> numbers) {
        ack(numbers.stream().mapToLong(Long::longValue).toArray());
    }

    void retry(long... numbers) {
        assertThat(call(new Retry("g", receiptsOf(numbers), "no luck"))).isEqualTo(new Done());
    }

    void pass(Duration time) {
        log.moveClock(time);
        for (int fired = 0; log.fireTimer(); fired++) {
            assertThat(fired).isLessThan(5000);
        }
    }

    void pass(int seconds) {
        pass(Duration.ofSeconds(seconds));
    }

    <R extends SpecificRecord> R read(SpecificRecord query, Class<R> type) {
        return new QueryResult(0, log.read("jobs", query)).as(type);
    }

    GroupInfo info() {
        return read(new ShowGroup("g"), GroupInfo.class);
    }

    /** Waiting, in flight, dead and lost. */
    List<Long> counts() {
        GroupInfo info = info();
        return List.of(info.getWaiting(), (long) info.getInFlight(), info.getDead(), info.getLost());
    }

    List<Job> dead() {
        return read(new ListDead("g", 0L), DeadPage.class).getMessages();
    }

    List<Long> stored() {
        return read(new SearchSpool(null, 0L), SearchPage.class).getMessages().stream()
                .map(Excerpt::getSeq)
                .toList();
    }

    void advise(UnaryOperator<Advise.Builder> advice) {
        assertThat(call(advice.apply(Advise.newBuilder()).build())).isEqualTo(new Done());
    }
}
