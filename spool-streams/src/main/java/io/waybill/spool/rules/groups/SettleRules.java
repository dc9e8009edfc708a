package io.waybill.spool.rules.groups;

import static io.waybill.eventlog.Decision.accept;
import static io.waybill.eventlog.Decision.refuse;
import static io.waybill.spool.rules.state.SpoolProblems.STALE_RECEIPT;

import io.waybill.avro.Done;
import io.waybill.avro.spool.Acknowledge;
import io.waybill.avro.spool.Bury;
import io.waybill.avro.spool.Extend;
import io.waybill.avro.spool.Extended;
import io.waybill.avro.spool.GiveBack;
import io.waybill.avro.spool.LeasesExtended;
import io.waybill.avro.spool.MessagesAcknowledged;
import io.waybill.avro.spool.MessagesDied;
import io.waybill.avro.spool.MessagesGivenBack;
import io.waybill.avro.spool.Retry;
import io.waybill.avro.spool.Ticket;
import io.waybill.avro.spool.TryFailed;
import io.waybill.eventlog.Decision;
import io.waybill.spool.rules.messages.RetentionRules;
import io.waybill.spool.rules.state.GroupView;
import io.waybill.spool.rules.state.Spans;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Decides what a worker does with its receipts: acknowledge, retry, bury, extend the lease or give the message back. */
public final class SettleRules {

    private SettleRules() {}

    /** An acknowledgement counts even after the lease has run out, as long as the message has not gone to another try. */
    public static Decision acknowledge(Acknowledge command, GroupView group) {
        return settle(
                command.getReceipts(),
                true,
                group,
                tickets -> finish(new MessagesAcknowledged(group.name(), Spans.ofTickets(tickets)), tickets, group));
    }

    public static Decision retry(Retry command, GroupView group) {
        return settle(
                command.getReceipts(),
                false,
                group,
                tickets -> new Decision(new Done(), fail(tickets, command.getError(), false, group)));
    }

    public static Decision bury(Bury command, GroupView group) {
        return settle(command.getReceipts(), false, group, tickets -> deadLetter(tickets, command.getError(), group));
    }

    public static Decision extend(Extend command, GroupView group) {
        return settle(
                command.getReceipts(),
                false,
                group,
                tickets -> accept(extension(tickets, group))
                        .answering(new Extended(group.settings().getAckWaitMillis())));
    }

    public static Decision giveBack(GiveBack command, GroupView group) {
        List<Ticket> tickets = Stream.concat(
                        command.getReceipts().stream()
                                .flatMap(receipt -> Stream.ofNullable(ticketOf(receipt, false, group))),
                        group.flight().getLeases().stream()
                                .filter(lease -> lease.getWorker().equals(command.getWorker()))
                                .flatMap(lease -> lease.getTickets().stream())
                                .limit(TakeRules.MAX_COUNT))
                .distinct()
                .toList();
        return tickets.isEmpty() ? accept() : accept(new MessagesGivenBack(group.name(), Spans.ofTickets(tickets)));
    }

    /** Fails a try. After its last try a message is dead at once. A lease that has run out gets no further backoff. */
    static List<SpecificRecord> fail(List<Ticket> tickets, String error, boolean lapsed, GroupView group) {
        List<SpecificRecord> events = new ArrayList<>();
        tickets.stream()
                .collect(Collectors.groupingBy(Ticket::getTries, TreeMap::new, Collectors.toList()))
                .forEach((tries, alike) -> {
                    if (tries >= group.settings().getMaxTries()) {
                        events.addAll(deadLetter(alike, error, group).events());
                    } else {
                        Duration pause = lapsed ? Duration.ZERO : GroupView.backoff(group.settings(), tries);
                        events.add(new TryFailed(
                                group.name(),
                                Spans.ofTickets(alike),
                                error,
                                group.spool.now().plus(pause),
                                lapsed));
                    }
                });
        return events;
    }

    static LeasesExtended extension(List<Ticket> tickets, GroupView group) {
        return new LeasesExtended(
                group.name(),
                Spans.ofTickets(tickets),
                group.spool.now().plusMillis(group.settings().getAckWaitMillis()));
    }

    private static Decision deadLetter(List<Ticket> tickets, String error, GroupView group) {
        return finish(new MessagesDied(group.name(), Spans.ofTickets(tickets), error), tickets, group);
    }

    private static Decision finish(SpecificRecord event, List<Ticket> tickets, GroupView group) {
        return RetentionRules.afterSettling(
                accept(event),
                group,
                tickets.stream().map(Ticket::getSeq).sorted().toList());
    }

    private static Decision settle(
            List<String> receipts, boolean late, GroupView group, Function<List<Ticket>, Decision> outcome) {
        List<Ticket> tickets = new ArrayList<>(receipts.size());
        for (String receipt : receipts) {
            Ticket ticket = ticketOf(receipt, late, group);
            if (ticket == null) {
                return refuse(
                        STALE_RECEIPT,
                        "the receipt %s holds no message of the group %s: its lease has ended, or the message is settled or gone; nothing was done",
                        receipt,
                        group.name());
            }
            tickets.add(ticket);
        }
        return outcome.apply(tickets);
    }

    /** Returns the receipt's ticket, or null if it is stale. With {@code late}, it stays good until the message's next try. */
    static @Nullable Ticket ticketOf(String text, boolean late, GroupView group) {
        LeaseReceipt receipt = LeaseReceipt.parse(text);
        Ticket leased = group.leased().get(receipt.seq());
        Ticket ticket = leased == null && late ? group.ready(receipt.seq()) : leased;
        return ticket != null && ticket.getLease() == receipt.lease() ? ticket : null;
    }
}
