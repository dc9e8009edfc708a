package io.waybill.client.internal;

import io.waybill.client.Fields;
import io.waybill.client.WaybillException;
import io.waybill.client.internal.RetryLoop.RetryableException;
import java.io.IOException;
import org.apache.hc.core5.http.HttpStatus;

/** Turns a node's refusal into a {@link WaybillException}, or throws a {@link RetryableException} if it is worth another try. */
final class RefusalDecoder {
    private RefusalDecoder() {}

    static WaybillException of(HttpCall.Answer answer, NetworkPath network) throws RetryableException {
        try {
            Fields refusal = Fields.parse(answer.body());
            network.everAnswered |= refusal.has("kind");
            return of(refusal, false);
        } catch (IOException | WaybillException foreign) {
            if (network.everAnswered || answer.status() >= HttpStatus.SC_SERVER_ERROR) {
                throw new RetryableException(network.servers.current() + " answered " + answer.status(), true);
            }
            return new WaybillException(
                    WaybillException.UNREACHABLE,
                    network.servers.current() + " answered " + answer.status() + ", and not as a Waybill node would",
                    null);
        }
    }

    static WaybillException of(Fields refusal, boolean delivered) throws RetryableException {
        if (isRetryable(refusal)) {
            throw new RetryableException(reasonOf(refusal), delivered);
        }
        return new WaybillException(refusal.text("error"), refusal.text("message"), null);
    }

    /** Returns the refusal's message, with the error's name if that says more than "try again", as DiskFull does. */
    static String reasonOf(Fields refusal) {
        String error = refusal.text("error");
        return (error.equals("Unavailable") || error.equals(WaybillException.OUTCOME_UNKNOWN) ? "" : error + ": ")
                + refusal.text("message");
    }

    static boolean isRetryable(Fields refusal) {
        return "UNAVAILABLE".equals(refusal.get("kind"));
    }
}
