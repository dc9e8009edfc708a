package io.waybill.ops.cli.session;

import io.waybill.avro.RefusalKind;
import io.waybill.client.WaybillException;
import io.waybill.ece.EceException;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.text.TextException;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.imip.ImipException;
import io.waybill.ops.node.StartException;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Set;

/** Ends a command with an exit code and a one-line error that starts with the error's name. */
public final class CommandFailure extends RuntimeException {
    private static final long serialVersionUID = 1L;

    private final int status;

    public CommandFailure(int status, String error, String message) {
        super(error + ": " + message);
        this.status = status;
    }

    int status() {
        return status;
    }

    /** Maps any failure to its error name and exit code. */
    static CommandFailure of(Throwable failure) {
        String message = String.valueOf(failure.getMessage());
        if (failure instanceof CommandFailure named) {
            return named;
        }
        if (failure instanceof WaybillException refusal) {

            return new CommandFailure(
                    refusal.isUnanswered() ? ExitCode.NO_ANSWER : ExitCode.REFUSED,
                    refusal.error(),
                    message.substring(refusal.error().length() + 2));
        }
        if (failure instanceof RefusedException refused) {
            return new CommandFailure(
                    refused.refusal().getKind() == RefusalKind.UNAVAILABLE ? ExitCode.NO_ANSWER : ExitCode.REFUSED,
                    refused.refusal().getError(),
                    refused.refusal().getMessage());
        }
        if (failure instanceof EceException refusal) {
            return new CommandFailure(
                    refusal.code() == EceException.Code.ENOSERVICE ? ExitCode.NO_ANSWER : ExitCode.REFUSED,
                    refusal.error(),
                    message.substring(refusal.error().length() + 2));
        }
        if (failure instanceof ImipException refusal) {
            return new CommandFailure(
                    Set.of("ConnectionLost", "Timeout").contains(refusal.error())
                            ? ExitCode.NO_ANSWER
                            : ExitCode.REFUSED,
                    refusal.error(),
                    message);
        }
        if (failure instanceof StartException start) {
            return new CommandFailure(ExitCode.REFUSED, start.error(), message);
        }
        if (failure instanceof IOException io) {
            return new CommandFailure(ExitCode.REFUSED, "IOError", FileOperations.describe(io));
        }
        if (failure instanceof UncheckedIOException io) {
            return of(Futures.rootOf(io));
        }
        if (failure instanceof TextException) {
            return new CommandFailure(ExitCode.REFUSED, "BadFile", message);
        }
        return new CommandFailure(ExitCode.REFUSED, "Failed", failure + "; --verbose shows where");
    }
}
