package io.waybill.mqtt.wire;

import static java.util.Map.entry;

import io.waybill.avro.Refusal;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.host.Authenticator;
import io.waybill.spool.rules.state.SpoolProblems;
import java.util.Map;

/** Refuses a packet or a connection, with an MQTT reason code and a message for people. */
public final class ReasonCodeException extends RuntimeException {
    private static final long serialVersionUID = 1L;

    private static final Map<String, ReasonCode> BY_PROBLEM = Map.ofEntries(
            entry(Authenticator.NO_TOKEN.name(), ReasonCode.NOT_AUTHORIZED),
            entry(Authenticator.BAD_TOKEN.name(), ReasonCode.BAD_PASSWORD),
            entry(SpoolProblems.BAD_SUBJECT.name(), ReasonCode.BAD_TOPIC),
            entry(SpoolProblems.BAD_FILTER.name(), ReasonCode.BAD_FILTER),
            entry(SpoolProblems.SPOOL_FULL.name(), ReasonCode.QUOTA_EXCEEDED),
            entry(Problem.DISK_FULL.name(), ReasonCode.QUOTA_EXCEEDED),
            entry(SpoolProblems.TOO_MANY_GROUPS.name(), ReasonCode.QUOTA_EXCEEDED),
            entry(SpoolProblems.TOO_MANY_SUBSCRIPTIONS.name(), ReasonCode.QUOTA_EXCEEDED),
            entry(SpoolProblems.NO_SUCH_SUBSCRIPTION.name(), ReasonCode.NO_SUBSCRIPTION_EXISTED),
            entry(SpoolProblems.SESSION_TAKEN_OVER.name(), ReasonCode.SESSION_TAKEN_OVER),
            entry(SpoolProblems.DOOR_CLOSED.name(), ReasonCode.SERVER_BUSY));

    private final ReasonCode reason;

    ReasonCodeException(ReasonCode reason, String message) {
        super(message, null, false, false);
        this.reason = reason;
    }

    public static ReasonCodeException to(Throwable failure) {
        if (Futures.unwrap(failure) instanceof ReasonCodeException objection) {
            return objection;
        }
        Refusal refusal = RefusedException.refusalOf(failure);
        ReasonCode ofItsKind = switch (refusal.getKind()) {
            case FORBIDDEN -> ReasonCode.NOT_AUTHORIZED;
            case UNAVAILABLE -> ReasonCode.SERVER_BUSY;
            case TOO_LARGE -> ReasonCode.QUOTA_EXCEEDED;
            case FAULT -> ReasonCode.UNSPECIFIED;
            default -> ReasonCode.NOT_ACCEPTED;
        };
        return new ReasonCodeException(
                BY_PROBLEM.getOrDefault(refusal.getError(), ofItsKind),
                refusal.getError() + ": " + refusal.getMessage());
    }

    public ReasonCode reason() {
        return reason;
    }
}
