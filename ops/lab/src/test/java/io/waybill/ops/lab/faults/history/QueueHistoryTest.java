package io.waybill.ops.lab.faults.history;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.client.Fields;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class QueueHistoryTest {
    /** Each step is an event's type and a message's number. Messages 1 and 2 have one key. */
    @ParameterizedTest
    @CsvSource({
        "MessagesLeased 1;TryFailed 1;MessagesLeased 1;MessagesAcknowledged 1;MessagesLeased 2;MessagesDied 2,",
        "MessagesLeased 1;MessagesLeased 1;MessagesAcknowledged 1;MessagesDied 2, LeasedTwice",
        "MessagesLeased 2;MessagesAcknowledged 1;MessagesDied 2, OutOfKeyOrder",
        "MessagesAcknowledged 1;MessagesDied 1;MessagesDied 2, SettledTwice",
        "MessagesAcknowledged 1, NeverSettled",
        "MessagesDied 1;MessagesDied 2, AcknowledgementLost"
    })
    void eachKindOfViolationIsFound(String steps, String expected) {
        Stream<Fields> puts = Stream.of(1L, 2L)
                .map(seq -> line("MessageSpooled", Fields.of("seq", seq, "message", Fields.of("orderKey", "k"))));
        Stream<Fields> work = Stream.of(steps.split(";", -1))
                .map(step -> step.split(" ", -1))
                .map(words -> {
                    Long seq = Long.valueOf(words[1]);
                    return line(
                            words[0], Fields.of("group", "g", "messages", List.of(Fields.of("from", seq, "to", seq))));
                });
        assertThat(new QueueHistory("g", Stream.concat(puts, work).toList()).violations(Set.of(1L)))
                .map(found -> found.replaceFirst(":.*", ""))
                .isEqualTo(Stream.ofNullable(expected).toList());
    }

    private static Fields line(String type, Fields event) {
        return Fields.of("type", type, "event", event);
    }
}
