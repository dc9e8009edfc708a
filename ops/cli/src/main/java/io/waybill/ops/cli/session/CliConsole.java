package io.waybill.ops.cli.session;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedOutputStream;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.InputStream;
import java.io.PrintStream;
import java.util.Map;
import java.util.function.IntSupplier;
import org.jspecify.annotations.Nullable;

/** A command's standard streams and environment, and what it does on SIGTERM. */
public final class CliConsole {
    private final InputStream in;
    private final PrintStream out;
    private final PrintStream err;
    private final Map<String, String> environment;
    private volatile @Nullable IntSupplier onTerminate;

    public CliConsole(InputStream in, PrintStream out, PrintStream err, Map<String, String> environment) {
        this.in = in;
        this.out = out;
        this.err = err;
        this.environment = environment;
    }

    public static CliConsole ofProcess() {
        CliConsole console =
                new CliConsole(System.in, utf8(FileDescriptor.out), utf8(FileDescriptor.err), System.getenv());
        Runtime.getRuntime().addShutdownHook(new Thread(() -> {
            IntSupplier stop = console.onTerminate;
            if (stop != null) {
                console.exit(stop.getAsInt());
            }
        }));
        return console;
    }

    private static PrintStream utf8(FileDescriptor stream) {
        return new PrintStream(new BufferedOutputStream(new FileOutputStream(stream)), false, UTF_8);
    }

    public InputStream in() {
        return in;
    }

    public PrintStream out() {
        return out;
    }

    public PrintStream err() {
        return err;
    }

    public Map<String, String> environment() {
        return environment;
    }

    /** On SIGTERM or SIGINT the process runs this, and exits with its result. */
    public void onTerminate(IntSupplier stop) {
        onTerminate = stop;
    }

    /** Halts, because only that lets a process choose its exit code after a signal. */
    public void exit(int status) {
        out.flush();
        err.flush();
        Runtime.getRuntime().halt(status);
    }
}
