package io.waybill.eventlog;

import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.Refusal;
import io.waybill.eventlog.base.Futures;
import io.waybill.schemas.MalformedException;
import io.waybill.schemas.RegistryException;
import java.util.Objects;
import java.util.concurrent.RejectedExecutionException;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Carries a refusal out of code that returns no decision, such as a check of input or a read. */
public final class RefusedException extends RuntimeException {
    private static final long serialVersionUID = 1L;
    private static final Logger LOG = LoggerFactory.getLogger(RefusedException.class);

    private final Refusal refusal;

    public RefusedException(Refusal refusal) {
        super(refusal.getError() + ": " + refusal.getMessage(), null, false, false);
        this.refusal = refusal;
    }

    /** Converts any failure to the refusal that a caller is told. Damage and unexpected failures are logged. */
    public static Refusal refusalOf(Throwable failure) {
        Throwable cause = Futures.unwrap(failure);
        if (cause instanceof RefusedException refused) {
            return refused.refusal;
        }
        if (cause instanceof MalformedException) {
            return Problem.BAD_RECORD.refusal("%s", String.valueOf(cause.getMessage()));
        }
        if (cause instanceof Fault) {
            LOG.error("Found damage", cause);
            return Problem.DAMAGED.refusal("%s", String.valueOf(cause.getMessage()));
        }
        if (isOutage(cause) || cause instanceof RejectedExecutionException) {
            return Problem.UNAVAILABLE.refusal("%s; try again", requireNonNullElse(cause.getMessage(), cause));
        }
        LOG.error("A call failed", cause);
        return Problem.INTERNAL.refusal("%s; the node's log has the details", cause);
    }

    /** Returns whether Kafka or the registry has failed. Kafka's exception is matched by name, to avoid the dependency. */
    public static boolean isOutage(Throwable failure) {
        return failure instanceof RegistryException
                || Stream.<Class<?>>iterate(failure.getClass(), Objects::nonNull, Class::getSuperclass)
                        .anyMatch(type -> type.getName().equals("org.apache.kafka.common.KafkaException"));
    }

    public Refusal refusal() {
        return refusal;
    }
}
