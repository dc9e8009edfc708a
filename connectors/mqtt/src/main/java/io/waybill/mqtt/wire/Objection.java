package io.waybill.mqtt.wire;

import static java.util.Map.entry;

import io.waybill.avro.Refusal;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.access.Gate;
import io.waybill.eventlog.base.Futures;
import io.waybill.spool.rules.SpoolProblems;
import java.util.Map;

/** Why a packet is refused, in MQTT's terms and in words. */
public final class Objection extends RuntimeException {
    private static final long serialVersionUID = 1L;

    private static final Map<String, Reason> BY_PROBLEM = Map.ofEntries(
            entry(Gate.NO_TOKEN.name(), Reason.NOT_AUTHORIZED),
            entry(Gate.BAD_TOKEN.name(), Reason.BAD_PASSWORD),
            entry(SpoolProblems.BAD_SUBJECT.name(), Reason.BAD_TOPIC),
            entry(SpoolProblems.BAD_FILTER.name(), Reason.BAD_FILTER),
            entry(SpoolProblems.SPOOL_FULL.name(), Reason.QUOTA_EXCEEDED),
            entry(Problem.DISK_FULL.name(), Reason.QUOTA_EXCEEDED),
            entry(SpoolProblems.TOO_MANY_GROUPS.name(), Reason.QUOTA_EXCEEDED),
            entry(SpoolProblems.TOO_MANY_SUBSCRIPTIONS.name(), Reason.QUOTA_EXCEEDED),
            entry(SpoolProblems.NO_SUCH_SUBSCRIPTION.name(), Reason.NO_SUBSCRIPTION_EXISTED),
            entry(SpoolProblems.SESSION_TAKEN_OVER.name(), Reason.SESSION_TAKEN_OVER),
            entry(SpoolProblems.DOOR_CLOSED.name(), Reason.SERVER_BUSY));

    private final Reason reason;

    Objection(Reason reason, String words) {
        super(words, null, false, false);
        this.reason = reason;
    }

    public static Objection to(Throwable failure) {
        if (Futures.unwrap(failure) instanceof Objection objection) {
            return objection;
        }
        Refusal refusal = RefusedException.refusalOf(failure);
        Reason ofItsKind = switch (refusal.getKind()) {
            case FORBIDDEN -> Reason.NOT_AUTHORIZED;
            case UNAVAILABLE -> Reason.SERVER_BUSY;
            case TOO_LARGE -> Reason.QUOTA_EXCEEDED;
            case FAULT -> Reason.UNSPECIFIED;
            default -> Reason.NOT_ACCEPTED;
        };
        return new Objection(
                BY_PROBLEM.getOrDefault(refusal.getError(), ofItsKind),
                refusal.getError() + ": " + refusal.getMessage());
    }

    public Reason reason() {
        return reason;
    }
}
