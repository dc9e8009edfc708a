package io.waybill.spool.rules.state;

import io.waybill.avro.spool.Span;
import io.waybill.avro.spool.Ticket;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;

/** Converts between lists of message numbers and ranges of them. */
public final class Spans {
    private Spans() {}

    /** Joins consecutive numbers into ranges, and keeps their order. */
    public static List<Span> of(Iterable<Long> numbers) {
        List<Span> spans = new ArrayList<>();
        for (long seq : numbers) {
            if (!spans.isEmpty() && spans.get(spans.size() - 1).getTo() + 1 == seq) {
                spans.get(spans.size() - 1).setTo(seq);
            } else {
                spans.add(new Span(seq, seq));
            }
        }
        return spans;
    }

    /** Returns the same numbers in ascending ranges, of which none touches another. The given ranges are not changed. */
    public static List<Span> merge(List<Span> spans) {
        List<Span> merged = new ArrayList<>();
        for (Span span :
                spans.stream().sorted(Comparator.comparingLong(Span::getFrom)).toList()) {
            Span last = merged.isEmpty() ? null : merged.get(merged.size() - 1);
            if (last != null && span.getFrom() <= last.getTo() + 1) {
                last.setTo(Math.max(last.getTo(), span.getTo()));
            } else {
                merged.add(new Span(span.getFrom(), span.getTo()));
            }
        }
        return merged;
    }

    public static List<Span> ofTickets(List<Ticket> tickets) {
        return of(tickets.stream().map(Ticket::getSeq).sorted().toList());
    }

    public static List<Long> numbers(List<Span> spans) {
        List<Long> numbers = new ArrayList<>();
        for (Span span : spans) {
            for (long seq = span.getFrom(); seq <= span.getTo(); seq++) {
                numbers.add(seq);
            }
        }
        return numbers;
    }
}
