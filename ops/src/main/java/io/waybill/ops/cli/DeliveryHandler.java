package io.waybill.ops.cli;

import io.waybill.client.Delivery;
import io.waybill.client.Spool;
import io.waybill.client.WaybillException;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.util.Map;
import java.util.concurrent.Semaphore;

/** Gives each message to a shell command, and marks it consumed when the command succeeds. */
final class DeliveryHandler extends DeliveryPrinter {
    private final String name;
    private final Spool spool;
    private final String command;
    /** Held for the whole of a message, so that SIGTERM lets it finish. */
    private final Semaphore turn = new Semaphore(1, true);

    DeliveryHandler(Session session, boolean announce, String name, Spool spool, String command) {
        super(session, announce);
        this.name = name;
        this.spool = spool;
        this.command = command;
    }

    @Override
    void finish() {
        turn.acquireUninterruptibly();
    }

    @Override
    public void onMessage(Delivery delivery) {
        turn.acquireUninterruptibly();
        try {
            int status = run(delivery);
            if (status != 0) {
                throw new CommandFailure(
                        Session.REFUSED,
                        "HandlerFailed",
                        "the command exited with " + status + " on message " + delivery.seq()
                                + "; the pointer has not moved, so it will come again");
            }
            if (!delivery.replay()) {
                consume(delivery.seq());
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        } finally {
            turn.release();
        }
    }

    private int run(Delivery delivery) throws IOException {
        Map<String, String> variables = Map.of(
                "WAYBILL_SPOOL",
                name,
                "WAYBILL_SEQ",
                String.valueOf(delivery.seq()),
                "WAYBILL_KIND",
                kindOf(delivery),
                "WAYBILL_ENTRY",
                String.valueOf(delivery.message().entry()),
                "WAYBILL_SENDER",
                delivery.message().sender().orElse(""));
        Process process = Shell.command(command, variables)
                .redirectOutput(ProcessBuilder.Redirect.INHERIT)
                .start();
        try (OutputStream stdin = process.getOutputStream()) {
            stdin.write(delivery.message().body());
        } catch (IOException notRead) {
            // A command need not read its input. Its exit code alone says whether it succeeded.
        }
        return process.onExit().join().exitValue();
    }

    private void consume(long seq) {
        try {
            spool.setReplayPointer(seq);
        } catch (WaybillException refusal) {
            // Another subscriber may be further on.
            if (!refusal.error().equals("PointerBackwards")) {
                throw refusal;
            }
        }
    }
}
