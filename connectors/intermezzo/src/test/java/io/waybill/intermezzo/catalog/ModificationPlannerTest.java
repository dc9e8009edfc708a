package io.waybill.intermezzo.catalog;

import static io.waybill.fs.rules.state.Inodes.ROOT;
import static io.waybill.fs.rules.state.Inodes.check;
import static io.waybill.fs.rules.state.Inodes.idOf;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Kind;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Modification;
import io.waybill.eventlog.chunks.Blobs;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Random;
import java.util.stream.LongStream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.ShrinkingMode;

class ModificationPlannerTest {
    @Property(tries = 500, seed = "11", shrinking = ShrinkingMode.OFF)
    void everyRecordIsPossibleInItsTurnAndTheyEndAtTheGoal(@ForAll long seed) {
        Random random = new Random(seed);
        InodeTree tree = randomTree(random);
        InodeTree goal = randomTree(random);
        Map<Long, ModificationPlanner.Change> changes = new HashMap<>();
        LongStream.rangeClosed(1, 12)
                .filter(id -> !Objects.equals(tree.get(id), goal.get(id)))
                .forEach(id -> changes.put(id, new ModificationPlanner.Change(tree.get(id), goal.get(id))));
        for (Modification record : ModificationPlanner.plan(changes, goal)) {
            check(record);
            long id = idOf(record);
            Inode after = record.getAfter();
            assertThat(record.getBefore()).isEqualTo(tree.get(id));
            if (after == null) {
                assertThat(tree.children(id)).isEmpty();
            } else {
                assertThat(tree.child(after.getParent(), after.getName())).isIn(null, record.getBefore());
            }
            tree.set(id, after);
            assertThat(tree.all()).allMatch(inode -> tree.ancestry(inode.getId()) != null);
        }
        assertThat(tree.all()).containsExactlyInAnyOrderElementsOf(goal.all());
    }

    /** Even ids are folders. */
    private static InodeTree randomTree(Random random) {
        InodeTree tree = new InodeTree();
        List<Long> folders = new ArrayList<>(List.of(ROOT));
        random.longs(14, 1, 13).distinct().forEach(id -> {
            long parent = folders.get(random.nextInt(folders.size()));
            String name = "n" + random.nextInt(3);
            if (tree.child(parent, name) == null) {
                tree.set(
                        id,
                        new Inode(
                                id,
                                parent,
                                name,
                                id % 2 == 0 ? Kind.FOLDER : Kind.LINK,
                                false,
                                0L,
                                Blobs.empty(),
                                id % 2 == 0 ? "" : "t" + random.nextInt(2),
                                null));
                if (id % 2 == 0) {
                    folders.add(id);
                }
            }
        });
        return tree;
    }
}
