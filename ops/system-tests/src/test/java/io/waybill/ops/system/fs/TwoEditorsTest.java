package io.waybill.ops.system.fs;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.ops.system.Trees;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Real programs in two folders at once, while their agents are killed and frozen. */
@Tag("interop")
class TwoEditorsTest {
    private static final int ROUNDS = 4;

    /** Nobody else writes to a desk's own folder. Both add lines to the notes, with an editor that saves by renaming. */
    private static final String WORK = """
            for who in a b; do (
                cd $who; mkdir -p $who; cd $who
                vim.tiny -u NONE -es -c 'set backup backupcopy=no backupskip=' -c "normal o$who-$round" -c wq ../notes
                git init -q; echo $round > f$round; git add f$round; git commit -qm $round; git gc -q --prune=now
                sqlite3 db "create table if not exists t(n); insert into t values($round)"
                mkdir -p untarred; tar c f$round | tar x -C untarred; rsync -a untarred/ copy
                printf 'out: f%s\\n\\tcp $< out\\n' $round | make -sf -
            ) & jobs="$jobs $!"; done
            for job in $jobs; do wait $job; done
            """;

    @Test
    void theyConvergeAndNoLineIsLost(@TempDir Path folder) throws IOException {
        try (Workplace place = new Workplace(folder)) {
            Trees.write(place.path("a"), "notes", "start\n");
            List<String> names = List.of("a", "b");
            place.sync("a", "b");
            List<Process> agents = new ArrayList<>(List.of(place.agent("a"), place.agent("b")));
            for (int round = 0; round < ROUNDS; round++) {
                long frozen = agents.get(1 - round % 2).pid();
                place.shell("kill -STOP %d; trap 'kill -CONT %1$d' EXIT; round=%d\n".formatted(frozen, round) + WORK);
                agents.get(round % 2).destroyForcibly().onExit().join();
                agents.set(round % 2, place.agent(names.get(round % 2)));
            }
            agents.forEach(agent -> agent.destroyForcibly().onExit().join());
            Stream.of("a", "b", "a")
                    .forEach(name ->
                            place.once(name, " --allow-mass-delete --json").json());

            assertThat(Trees.of(place.path("a"))).isEqualTo(Trees.of(place.path("b")));
            assertThat(place.shell("cat a/notes* | sort -u").lines()).hasSize(1 + 2 * ROUNDS);
            assertThat(place.shell(
                                    "for desk in a/b b/a; do git -C $desk fsck --strict; git -C $desk rev-list --count HEAD; sqlite3 $desk/db 'select count(*) from t'; done")
                            .lines())
                    .hasSize(4)
                    .containsOnly(String.valueOf(ROUNDS));
        }
    }
}
