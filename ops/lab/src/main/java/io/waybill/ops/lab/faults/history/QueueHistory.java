package io.waybill.ops.lab.faults.history;

import io.waybill.client.Fields;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.LongStream;

/** Checks one group against the audit log of a spool that has been drained, and all of whose messages have order keys. */
public record QueueHistory(String group, List<Fields> lines) {
    /** The numbers in the spans of an answer or an event. */
    public static List<Long> numbersIn(Fields record) {
        return record.list("messages", Fields.class).stream()
                .flatMap(span -> LongStream.rangeClosed(span.number("from"), span.number("to"))
                        .boxed())
                .toList();
    }

    /** Describes each broken promise. {@code acknowledged} has the messages whose acknowledgement a worker saw confirmed. */
    public List<String> violations(Set<Long> acknowledged) {
        List<String> found = new ArrayList<>();
        NavigableMap<Long, String> open = new TreeMap<>();
        Set<Long> leased = new HashSet<>();
        Set<Long> unrecorded = new TreeSet<>(acknowledged);
        for (Fields line : lines) {
            String type = line.text("type");
            Fields event = line.object("event");
            if (type.equals("MessageSpooled")) {
                open.put(event.number("seq"), event.object("message").text("orderKey"));
            }
            for (long seq :
                    group.equals(event.get("group")) && event.has("messages") ? numbersIn(event) : List.<Long>of()) {
                String key = open.get(seq);
                if (key == null) {
                    found.add(violation("SettledTwice", seq));
                }
                switch (type) {
                    case "MessagesLeased" -> {
                        if (!leased.add(seq)) {
                            found.add(violation("LeasedTwice", seq));
                        }
                        if (open.headMap(seq).containsValue(key)) {
                            found.add(violation("OutOfKeyOrder", seq));
                        }
                    }
                    case "TryFailed", "MessagesGivenBack" -> leased.remove(seq);
                    case "MessagesAcknowledged", "MessagesDied" -> open.remove(seq);
                    default -> {}
                }
                if (type.equals("MessagesAcknowledged")) {
                    unrecorded.remove(seq);
                }
            }
        }
        open.keySet().forEach(seq -> found.add(violation("NeverSettled", seq)));
        unrecorded.forEach(seq -> found.add(violation("AcknowledgementLost", seq)));
        return found;
    }

    private String violation(String name, long seq) {
        return "%s: message %d in the group %s".formatted(name, seq, group);
    }
}
