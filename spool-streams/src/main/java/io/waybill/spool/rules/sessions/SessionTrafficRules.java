package io.waybill.spool.rules.sessions;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.Done;
import io.waybill.avro.Refusal;
import io.waybill.avro.spool.Dispatch;
import io.waybill.avro.spool.MessagesCleared;
import io.waybill.avro.spool.MessagesDispatched;
import io.waybill.avro.spool.Outgoing;
import io.waybill.avro.spool.PacketHeld;
import io.waybill.avro.spool.PacketReleased;
import io.waybill.avro.spool.PacketsSettled;
import io.waybill.avro.spool.PublishOnce;
import io.waybill.avro.spool.ReleasePacket;
import io.waybill.avro.spool.RetainedScan;
import io.waybill.avro.spool.RetainedWanted;
import io.waybill.avro.spool.SettlePackets;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.avro.spool.Subscribe;
import io.waybill.avro.spool.Subscribed;
import io.waybill.avro.spool.Subscription;
import io.waybill.avro.spool.SubscriptionEnded;
import io.waybill.avro.spool.SubscriptionSet;
import io.waybill.avro.spool.Unsubscribe;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.base.Lists;
import io.waybill.schemas.AvroModel;
import io.waybill.spool.rules.groups.SharedGroups;
import io.waybill.spool.rules.messages.SpoolRules;
import io.waybill.spool.rules.state.ClientSession;
import io.waybill.spool.rules.state.RetainedMessages;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.SpoolProblems;
import java.util.Collections;
import java.util.List;
import java.util.Optional;

/** Decides the commands of a connected MQTT session: its subscriptions, its QoS 2 publishes and the deliveries to it. */
public final class SessionTrafficRules {
    /** How many unsettled messages a subscriber may have at a time. They are stored in one row. */
    public static final int MAX_OUTGOING = 1024;

    /** Subscriptions are limited because all of a session's are stored in one row. */
    public static final int MAX_SUBSCRIPTIONS = 2048;

    private static final int MAX_FILTER_BYTES = 128 * 1024;

    /** Shared subscriptions are few, because the end of a session may remove all of its groups in one command. */
    private static final int MAX_SHARED = 16;

    private SessionTrafficRules() {}

    /** A repeated subscription keeps its position, so that no message is lost between the old and the new one. */
    public static Decision subscribe(Subscribe command, ClientSession session) {
        Subscription wanted = command.getSubscription();
        String group = wanted.getGroup();
        Optional<Subscription> former = session.subscription(wanted.getFilter(), group);
        if (former.isEmpty() && !hasRoomFor(wanted, session)) {
            return Decision.refuse(
                    SpoolProblems.TOO_MANY_SUBSCRIPTIONS,
                    "a session has up to %d subscriptions, %d of them shared, and %d bytes of filters",
                    MAX_SUBSCRIPTIONS,
                    MAX_SHARED,
                    MAX_FILTER_BYTES);
        }
        Decision joined =
                group == null ? Decision.accept() : SharedGroups.ensure(group, wanted.getFilter(), session.spool);
        if (joined.answer() instanceof Refusal) {
            return joined;
        }
        long last = session.spool.head().getLastSeq();
        Subscription subscription = AvroModel.copyOf(wanted);
        subscription.setAfter(former.map(Subscription::getAfter).orElse(last));
        boolean asks = command.getRetained() == RetainedWanted.ALWAYS
                || (command.getRetained() == RetainedWanted.IF_NEW && former.isEmpty());
        RetainedScan scan = asks && group == null && RetainedMessages.mayHave(session.spool, wanted.getFilter())
                ? new RetainedScan(subscription, last, "")
                : null;
        return joined.and(new SubscriptionSet(session.client(), subscription, scan))
                .answering(new Subscribed(subscription, scan));
    }

    public static Decision unsubscribe(Unsubscribe command, ClientSession session) {
        String group = command.getGroup();
        if (session.subscription(command.getFilter(), group).isEmpty()) {
            return Decision.refuse(
                    SpoolProblems.NO_SUCH_SUBSCRIPTION,
                    "%s has no subscription to %s",
                    session.client(),
                    command.getFilter());
        }
        return new Decision(new Done(), group == null ? List.of() : SessionRules.leave(group, session))
                .and(new SubscriptionEnded(session.client(), command.getFilter(), group));
    }

    /** Stores the packet id in the decision that spools the message, so that a repeat is only acknowledged. */
    public static Decision publishOnce(PublishOnce command, ClientSession session) {
        Integer digest = session.spool.isThirdEdition() ? SpoolMessages.digest(command.getMessage()) : null;
        if (holds(session, command.getPacketId()) && (digest == null || isRepeat(command, digest, session))) {
            return Decision.accept();
        }
        Decision spooled = SpoolRules.spool(new SpoolMessage(command.getMessage()), session.spool);
        return spooled.answer() instanceof Refusal
                ? spooled
                : spooled.and(new PacketHeld(session.client(), command.getPacketId(), digest));
    }

    public static Decision release(ReleasePacket command, ClientSession session) {
        return holds(session, command.getPacketId())
                ? Decision.accept(new PacketReleased(session.client(), command.getPacketId()))
                : Decision.accept();
    }

    /** A shared message leaves its group in the decision that gives it to the session, so no other session gets it too. */
    public static Decision dispatch(Dispatch command, ClientSession session) {
        if (session.traffic().getOutgoing().size() + command.getMessages().size() > MAX_OUTGOING) {
            return Decision.refuse(
                    Problem.BAD_PARAMETER,
                    "%s would have more than %d messages to settle",
                    session.client(),
                    MAX_OUTGOING);
        }
        Decision taken = command.getTaken() == null
                ? Decision.accept()
                : SharedGroups.acknowledge(command.getTaken(), session.spool);
        if (taken.answer() instanceof Refusal) {
            return taken;
        }
        // The messages may have to be resent, so a spool that drops acknowledged messages must not do so yet.
        boolean keeps = session.spool.isThirdEdition() && !command.getMessages().isEmpty();
        return new Decision(
                        taken.answer(),
                        taken.events().stream()
                                .filter(event -> !(keeps && event instanceof MessagesCleared))
                                .toList())
                .and(new MessagesDispatched(
                        session.client(),
                        command.getMessages(),
                        command.getThrough(),
                        command.getScan(),
                        command.getProgress(),
                        command.getBehind()));
    }

    /** Whether the message has left the group of a shared subscription, and has not reached the subscriber. */
    public static boolean isLostWithSession(Outgoing message) {
        return message.getGroup() != null && message.getReceipt() == null && !message.getReceived();
    }

    public static Decision settle(SettlePackets command, ClientSession session) {
        return Decision.accept(new PacketsSettled(session.client(), command.getReceived(), command.getCompleted()));
    }

    /** Tells a repeat from a new message, since a client that has lost its state reuses its packet ids. */
    private static boolean isRepeat(PublishOnce command, int digest, ClientSession session) {
        return session.traffic().getDigests().stream()
                .filter(known -> known.getPacketId() == command.getPacketId())
                .map(known -> known.getDigest() == digest)
                .findFirst()
                .orElse(command.getDuplicate());
    }

    private static boolean holds(ClientSession session, int packetId) {
        return Collections.binarySearch(session.traffic().getIncoming(), packetId) >= 0;
    }

    private static boolean hasRoomFor(Subscription wanted, ClientSession session) {
        List<Subscription> all = Lists.plus(session.subscriptions(), wanted);
        return all.size() <= MAX_SUBSCRIPTIONS
                && (wanted.getGroup() == null || session.groups().size() < MAX_SHARED)
                && all.stream()
                                .mapToInt(each -> each.getFilter().getBytes(UTF_8).length)
                                .sum()
                        <= MAX_FILTER_BYTES;
    }
}
