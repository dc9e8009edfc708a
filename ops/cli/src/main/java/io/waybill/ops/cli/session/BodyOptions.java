package io.waybill.ops.cli.session;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.waybill.client.Spool;
import io.waybill.client.Waybill;
import io.waybill.eventlog.text.TextException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The arguments of the commands that write a message: the spool, the body as text or a file, and the request id. */
public final class BodyOptions {
    /** No node takes more, whatever its settings. */
    public static final int MAX_BYTES = 64 << 20;

    @Parameters(index = "0", paramLabel = "NAME", description = "The spool.")
    public String spool;

    @Parameters(index = "1", arity = "0..1", paramLabel = "TEXT", description = "The body.")
    private @Nullable String text;

    @Option(names = "--file", paramLabel = "F", description = "Take the body from a file, or from stdin with -.")
    private @Nullable String file;

    @Option(names = "--id", paramLabel = "REQUEST_ID", description = "A repeat under the same id changes nothing.")
    public @Nullable String requestId;

    public int sources() {
        return (text == null ? 0 : 1) + (file == null ? 0 : 1);
    }

    public byte[] read(CliConsole console) {
        if (sources() != 1) {
            throw bodySourceError();
        }
        if (text != null) {
            return text.getBytes(UTF_8);
        }
        String name = requireNonNull(file);
        try (InputStream input = name.equals("-") ? console.in() : Files.newInputStream(Path.of(name))) {
            byte[] body = input.readNBytes(MAX_BYTES + 1);
            if (body.length > MAX_BYTES) {
                throw new CommandFailure(
                        ExitCode.REFUSED,
                        "MessageTooLarge",
                        name + " has over " + MAX_BYTES + " bytes, which no node takes; split it");
            }
            return body;
        } catch (IOException e) {
            throw TextException.unreadable(name, e);
        }
    }

    public static CommandFailure bodySourceError() {
        return new CommandFailure(ExitCode.USAGE, "BadParameter", "give the body in exactly one way; see --help");
    }

    public Spool open(Waybill client) {
        return requestId == null ? client.spool(spool) : client.spool(spool).withRequestId(requestId);
    }
}
