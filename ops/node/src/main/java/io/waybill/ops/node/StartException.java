package io.waybill.ops.node;

import io.waybill.eventlog.Fault;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Futures;
import io.waybill.ops.node.settings.NodeSettings;
import io.waybill.schemas.RegistryException;
import java.net.BindException;
import java.util.Optional;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.errors.AuthenticationException;
import org.apache.kafka.common.errors.AuthorizationException;
import org.apache.kafka.common.errors.RetriableException;

/** Why a node cannot start, in one line that its operator can act on. */
public final class StartException extends RuntimeException {
    private static final long serialVersionUID = 1L;

    private final String error;

    StartException(String error, String message) {
        super(message);
        this.error = error;
    }

    static StartException portInUse(String what, String host, int port, Throwable cause) {
        return new StartException(
                "PortInUse",
                "cannot listen for %s on %s:%d (%s); stop what uses it, or choose another --port"
                        .formatted(what, host, port, cause.getMessage()));
    }

    /** Explains a failure to the operator, or returns empty for a failure that has no name of its own. */
    static Optional<StartException> explaining(Throwable failure, NodeSettings settings) {
        String message = String.valueOf(failure.getMessage());
        String servers = settings.kafka().get("bootstrap.servers");
        if (failure instanceof Fault) {
            return named("UnusableData", message);
        }
        if (failure instanceof RefusedException refused) {
            return named(refused.refusal().getError(), refused.refusal().getMessage());
        }
        if (failure instanceof BindException) {
            return named("PortInUse", "cannot listen on " + message + "; stop what uses it, or choose another port");
        }
        if (failure instanceof RegistryException) {
            return named("RegistryFailed", message);
        }
        if (failure instanceof AuthenticationException || failure instanceof AuthorizationException) {
            return named("KafkaRefused", message + "; check --kafka-config, and the rights that it has on the cluster");
        }
        if (failure instanceof RetriableException && servers != null) {
            return named(
                    "KafkaUnreachable",
                    "no answer from Kafka at " + servers + "; check the address and --kafka-config");
        }
        return failure instanceof KafkaException && servers != null
                ? named("KafkaFailed", message + ": " + Futures.rootOf(failure).getMessage())
                : Optional.empty();
    }

    private static Optional<StartException> named(String error, String message) {
        return Optional.of(new StartException(error, message));
    }

    /** A stable name, such as {@code PortInUse}. */
    public String error() {
        return error;
    }
}
