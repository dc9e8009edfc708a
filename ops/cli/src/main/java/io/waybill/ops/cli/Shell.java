package io.waybill.ops.cli;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.waybill.eventlog.base.Futures;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.function.Supplier;
import java.util.stream.Stream;

/**
 * Runs a user's own command line. Data reaches it on stdin or in the environment, never as part of the line.
 *
 * <p>Each run has a mark in its environment. By that, what it has put in the background is found after its parent has gone.
 */
public final class Shell {
    /** The launcher changes the locale for the JVM alone, and leaves the user's here. */
    private static final String USER_LOCALE = "WAYBILL_USER_LC_ALL";

    /** Between SIGTERM and SIGKILL. */
    static final Duration GRACE = Duration.ofSeconds(2);

    private final List<String> words;
    private final String mark = "WAYBILL_RUN_" + UUID.randomUUID().toString().replace("-", "");
    private final List<Process> running = new ArrayList<>();
    private long runs;
    private boolean ended;

    /** One run of the line. */
    public record Run(Process process, String entry) {
        /** Gives it all of its input. It blocks until the command has read most of that, or has ended. */
        public void feed(byte[] input) {
            try (OutputStream stdin = process.getOutputStream()) {
                stdin.write(input);
            } catch (IOException notRead) {
                // A command need not read its input. Its exit code alone says whether it succeeded.
            }
        }

        /** Ends it and all that it has started. */
        public void end() {
            end(GRACE);
        }

        void end(Duration grace) {
            Shell.end(() -> familyOf(Stream.of(process), entry), grace);
        }
    }

    public Shell(String line) {
        this(wordsOf(line));
    }

    /** For a program and its arguments, which no shell reads. */
    Shell(List<String> words) {
        this.words = words;
    }

    /** For a caller that looks after the process itself. */
    public static ProcessBuilder command(String line, Map<String, String> variables) {
        return command(wordsOf(line), variables);
    }

    private static List<String> wordsOf(String line) {
        return List.of("/bin/sh", "-c", line);
    }

    private static ProcessBuilder command(List<String> words, Map<String, String> variables) {
        ProcessBuilder builder = new ProcessBuilder(words).redirectError(ProcessBuilder.Redirect.INHERIT);
        Map<String, String> environment = builder.environment();
        String locale = environment.remove(USER_LOCALE);
        if (locale != null) {
            environment.compute("LC_ALL", (variable, launchers) -> locale.isEmpty() ? null : locale);
        }
        environment.putAll(variables);
        return builder;
    }

    public Run start(Map<String, String> variables, ProcessBuilder.Redirect output, ProcessBuilder.Redirect errors)
            throws IOException {
        return start(command(words, variables).redirectOutput(output).redirectError(errors));
    }

    /** With this program's own input and outputs. */
    Run startInPlace(Map<String, String> variables) throws IOException {
        return start(command(words, variables).inheritIO());
    }

    private synchronized Run start(ProcessBuilder builder) throws IOException {
        if (ended) {
            throw new IOException("no command is started while this program stops");
        }

        builder.environment().put(mark, String.valueOf(++runs));
        running.removeIf(process -> !process.isAlive());
        Process process = builder.start();
        running.add(process);
        return new Run(process, mark + "=" + runs + "\0");
    }

    /** Ends every run, and all that any has left behind. */
    public synchronized void end() {
        ended = true;
        end(() -> familyOf(running.stream(), mark), GRACE);
    }

    private static void end(Supplier<List<ProcessHandle>> family, Duration grace) {
        List<ProcessHandle> asked = family.get();
        asked.forEach(ProcessHandle::destroy);
        long start = System.nanoTime();
        while (!family.get().isEmpty() && System.nanoTime() - start < grace.toNanos()) {
            Futures.delay(Duration.ofMillis(20)).join();
        }
        Stream.concat(asked.stream(), family.get().stream()).forEach(ProcessHandle::destroyForcibly);
    }

    private static List<ProcessHandle> familyOf(Stream<Process> parents, String marked) {
        return Stream.concat(
                        parents.filter(Process::isAlive).map(Process::toHandle),
                        ProcessHandle.allProcesses().filter(process -> bears(process, marked)))
                .flatMap(process -> Stream.concat(Stream.of(process), process.descendants()))
                .distinct()
                .toList();
    }

    private static boolean bears(ProcessHandle process, String marked) {
        try {
            return Files.readString(Path.of("/proc/" + process.pid(), "environ"), ISO_8859_1)
                    .contains(marked);
        } catch (IOException goneOrAnothers) {
            return false;
        }
    }
}
