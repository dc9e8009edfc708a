package io.waybill.ops.cli.shell;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.util.Objects.requireNonNullElse;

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
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Runs a user's own command line. Data reaches it on stdin or in the environment, never as part of the line.
 *
 * <p>Each run has a session of its own, so a signal to this program's process group does not reach it. It also has a
 * mark in its environment, by which all that it has put in the background is found. A {@link ProcessGuard} kills the
 * runs if this program dies.
 */
public final class ShellRunner {
    /** The launcher changes the locale for the JVM alone, and leaves the user's here. */
    private static final String USER_LOCALE = "WAYBILL_USER_LC_ALL";

    /** The time between SIGTERM and SIGKILL. */
    static final Duration GRACE = Duration.ofSeconds(2);

    /** A system without util-linux has no setsid, and there a run stays in this program's process group. */
    private static final boolean HAS_SETSID = Stream.of(
                    requireNonNullElse(System.getenv("PATH"), "").split(":", -1))
            .anyMatch(folder -> Files.isExecutable(Path.of(folder, "setsid")));

    private final List<String> words;
    private final Predicate<String> withheld;
    private final String mark = "WAYBILL_RUN_" + UUID.randomUUID().toString().replace("-", "");
    private final List<Process> running = new ArrayList<>();
    private @Nullable ProcessGuard guard;
    private long runs;
    private boolean ended;

    /** One run of the command line. The caller must close or end it. */
    public final class Run implements AutoCloseable {
        private final Process process;
        private final long number;
        private final ProcessGuard guardedBy;

        private Run(Process process, long number, ProcessGuard guardedBy) {
            this.process = process;
            this.number = number;
            this.guardedBy = guardedBy;
        }

        public Process process() {
            return process;
        }

        /** Has the run and its children killed after this long, even if this program is frozen then. */
        public void killAfter(Duration time) throws IOException {
            guardedBy.killAfter(number, time);
        }

        /** Lifts the run's deadline. Its background processes go on until {@link ShellRunner#end()}. */
        @Override
        public void close() {
            guardedBy.forget(number, false);
        }
        /** Writes the run's whole input, and blocks until the command has read most of it or has ended. */
        public void feed(byte[] input) {
            try (OutputStream stdin = process.getOutputStream()) {
                stdin.write(input);
            } catch (IOException notRead) {
                // A command need not read its input. Its exit code alone says whether it succeeded.
            }
        }

        /** Ends the run and all processes that it has started. */
        public void end() {
            end(GRACE);
        }

        /** Sends SIGTERM to the run and its children, and SIGKILL after {@code grace}. */
        public void end(Duration grace) {
            ShellRunner.end(() -> processesOf(Stream.of(process), mark + "=" + number + "\0"), grace);
            guardedBy.forget(number, true);
        }
    }

    public ShellRunner(String line) {
        this(line, name -> false);
    }

    /** @param withheld the names of this program's own variables that a run does not inherit */
    public ShellRunner(String line, Predicate<String> withheld) {
        words = inOwnSession(wordsOf(line));
        this.withheld = withheld;
    }

    /** Runs a program with its arguments, which no shell interprets. */
    ShellRunner(List<String> words) {
        this.words = inOwnSession(words);
        withheld = name -> false;
    }

    static List<String> inOwnSession(List<String> words) {
        return HAS_SETSID
                ? Stream.concat(Stream.of("setsid", "--"), words.stream()).toList()
                : words;
    }

    /** Builds an unguarded process, for a caller that looks after it itself. */
    public static ProcessBuilder command(String line, Map<String, String> variables) {
        return command(wordsOf(line), variables, name -> false);
    }

    private static List<String> wordsOf(String line) {
        return List.of("/bin/sh", "-c", line);
    }

    private static ProcessBuilder command(
            List<String> words, Map<String, String> variables, Predicate<String> withheld) {
        ProcessBuilder builder = new ProcessBuilder(words).redirectError(ProcessBuilder.Redirect.INHERIT);
        Map<String, String> environment = builder.environment();
        String locale = environment.remove(USER_LOCALE);
        if (locale != null) {
            environment.compute("LC_ALL", (variable, launchers) -> locale.isEmpty() ? null : locale);
        }
        environment.keySet().removeIf(withheld);
        environment.putAll(variables);
        return builder;
    }

    public Run start(Map<String, String> variables, ProcessBuilder.Redirect output, ProcessBuilder.Redirect errors)
            throws IOException {
        return start(variables, output, errors, null);
    }

    /** Starts a run, which is {@linkplain Run#killAfter killed after} the allowance if there is one. */
    public Run start(
            Map<String, String> variables,
            ProcessBuilder.Redirect output,
            ProcessBuilder.Redirect errors,
            @Nullable Duration allowance)
            throws IOException {
        return start(command(words, variables, withheld).redirectOutput(output).redirectError(errors), allowance);
    }

    /** Starts a run that inherits this program's standard streams. */
    Run startInPlace(Map<String, String> variables, Duration allowance) throws IOException {
        return start(command(words, variables, withheld).inheritIO(), allowance);
    }

    private synchronized Run start(ProcessBuilder builder, @Nullable Duration allowance) throws IOException {
        if (ended) {
            throw new IOException("no command is started while this program stops");
        }
        long start = System.nanoTime();
        ProcessGuard present = guard != null && guard.isAlive() ? guard : new ProcessGuard(mark);
        guard = present;
        builder.environment().put(mark, String.valueOf(++runs));
        running.removeIf(process -> !process.isAlive());
        // The guard knows the run by its mark before it exists, since this program may be frozen at any moment.
        present.killAfter(runs, allowance);
        Run run = new Run(builder.start(), runs, present);
        running.add(run.process);
        present.started(runs, run.process.pid());
        try {
            present.killAfter(runs, allowance == null ? null : allowance.minusNanos(System.nanoTime() - start));
        } catch (IOException unguarded) {
            run.end();
            throw unguarded;
        }
        return run;
    }

    /** Ends every run, and all that any has left behind. */
    public synchronized void end() {
        if (!ended && guard != null) {
            end(() -> processesOf(running.stream(), mark), GRACE);
            guard.close();
        }
        ended = true;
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

    private static List<ProcessHandle> processesOf(Stream<Process> parents, String marked) {
        return Stream.concat(
                        parents.filter(Process::isAlive).map(Process::toHandle),
                        ProcessHandle.allProcesses().filter(process -> hasMark(process, marked)))
                .flatMap(process -> Stream.concat(Stream.of(process), process.descendants()))
                .distinct()
                .toList();
    }

    private static boolean hasMark(ProcessHandle process, String marked) {
        try {
            return Files.readString(Path.of("/proc/" + process.pid(), "environ"), ISO_8859_1)
                    .contains(marked);
        } catch (IOException goneOrAnothers) {
            return false;
        }
    }
}
