package io.waybill.ops.cli.shell;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.OutputStream;
import java.math.BigDecimal;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * A process that kills a {@link ShellRunner}'s runs when this program cannot: all of them once it is dead, and each one
 * at its deadline if it is frozen. The guard has a session of its own and ignores the signals that stop a program, so
 * it outlives this one.
 */
final class ProcessGuard {
    /**
     * Its argument is the name of the variable that marks the runs. Each line of its input has a run's number, that
     * run's process group, the seconds after which it is to be killed, and the groups of all runs. A dash stands for
     * none.
     */
    private static final String SCRIPT = """
            trap '' HUP INT QUIT TERM
            finish() {
                for id in $1; do
                    [ "$id" = - ] || kill -s KILL -- "-$id" || kill -s KILL "$id"
                done
                for round in 1 2 3; do
                    for file in $(grep -lsxz -e "$mark=$2" /proc/[0-9]*/environ); do
                        file=${file#/proc/}
                        kill -s KILL "${file%/*}"
                    done
                done
            }
            mark=$1 all=
            while read -r run group seconds groups; do
                all=$groups
                eval "former=\\$waybill_timer$run"
                unset "waybill_timer$run"
                if [ "$seconds" = now ]; then
                    finish "$group" "$run"
                elif [ "$seconds" != - ]; then
                    (
                        sleeper=
                        trap 'kill -s KILL $sleeper; exit' USR1
                        sleep "$seconds" &
                        sleeper=$!
                        wait "$sleeper" && finish "$group" "$run"
                    ) &
                    eval "waybill_timer$run=$!"
                fi
                [ -z "$former" ] || { kill -s USR1 "$former"; wait "$former"; }
            done
            finish "$all" '.*'
            kill -s KILL -- "-$$"
            """;

    private static final String NONE = "-";

    private final Process process;
    private final Map<Long, Long> groups = new TreeMap<>();

    ProcessGuard(String mark) throws IOException {
        process = new ProcessBuilder(ShellRunner.inOwnSession(List.of("/bin/sh", "-c", SCRIPT, "waybill-guard", mark)))
                .redirectOutput(ProcessBuilder.Redirect.DISCARD)
                .redirectError(ProcessBuilder.Redirect.DISCARD)
                .start();
    }

    boolean isAlive() {
        return process.isAlive();
    }

    synchronized void started(long run, long group) {
        groups.put(run, group);
    }

    /** Replaces the run's deadline, or lifts it if {@code time} is null. Throws if the guard has gone. */
    synchronized void killAfter(long run, @Nullable Duration time) throws IOException {
        tell(
                run,
                groups.get(run),
                time == null
                        ? NONE
                        : BigDecimal.valueOf(Math.max(time.toMillis(), 0), 3).toPlainString());
    }

    /** Lifts the run's deadline. With {@code kill}, what is left of the run is killed first. */
    synchronized void forget(long run, boolean kill) {
        try {
            tell(run, groups.remove(run), kill ? "now" : NONE);
        } catch (IOException gone) {
            // The guard has gone, and its deadlines with it.
        }
    }

    /** Returns once the guard has killed all that is left of the runs. */
    synchronized void close() {
        try {
            process.getOutputStream().close();
        } catch (IOException gone) {
            process.destroyForcibly();
        }
        process.onExit().join();
    }

    private void tell(long run, @Nullable Long group, String seconds) throws IOException {
        String all = groups.values().stream().map(String::valueOf).collect(Collectors.joining(" "));
        OutputStream input = process.getOutputStream();
        input.write((run + " " + Objects.toString(group, NONE) + " " + seconds + " " + all + "\n").getBytes(UTF_8));
        input.flush();
    }
}
