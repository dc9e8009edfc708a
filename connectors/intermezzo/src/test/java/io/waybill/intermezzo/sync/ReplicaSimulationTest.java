package io.waybill.intermezzo.sync;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.intermezzo.cache.SandboxNode;
import io.waybill.intermezzo.wire.PacketConnection;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Three real folders under random edits, also in mid-round, with cut connections and crashes. A seed gives the same steps, but the disk chooses inode numbers. */
class ReplicaSimulationTest {
    private static final int STEPS = 120;

    private final SandboxNode node = new SandboxNode();
    private final List<Desk> desks = new ArrayList<>();

    /** Every text that was written, and that nobody has since overwritten or deleted with it in sight. */
    private final Set<String> owed = new HashSet<>();

    private final List<String> story = new ArrayList<>();
    private Random random;
    private int written;

    static LongStream seeds() {
        return LongStream.range(0, Long.getLong("seeds", 8));
    }

    @ParameterizedTest
    @MethodSource("seeds")
    void allConvergeAndNoContentIsLost(long seed, @TempDir Path parent) {
        random = new Random(seed);
        Stream.of("a", "b", "c")
                .forEach(name ->
                        desks.add(new Desk(node, parent.resolve(name), random.nextLong()).with(List.of(), true)));
        for (int step = 0; step < STEPS; step++) {
            step(desks.get(random.nextInt(desks.size())));
        }
        desks.forEach(desk -> desk.notes().clear());
        for (int round = 0; round < 4; round++) {
            desks.forEach(Desk::sync);
        }
        Map<String, String> tree = desks.get(0).tree();
        assertThat(desks).allSatisfy(desk -> assertThat(desk.tree()).isEqualTo(tree));
        assertThat(tree.values())
                .as("%s%n%s", String.join("\n", story), node.log())
                .containsAll(owed);
        assertThat(new Desk(node, parent.resolve("new"), 0).sync().tree()).isEqualTo(tree);
        assertThat(desks).allSatisfy(desk -> assertThat(desk.notes()).isEmpty());
        node.sandbox().verify();
    }

    @AfterEach
    void close() {
        desks.forEach(Desk::close);
    }

    private void step(Desk desk) {
        int choice = random.nextInt(14);
        story.add(desk.replica() + " step " + choice + " after entry "
                + node.log().size());
        switch (choice) {
            case 0 -> desk.sync();
            case 1 -> desk.scanOffline();
            case 2 ->
                desk.sync(step -> {
                    if (random.nextInt(3) == 0) {
                        edit(desk);
                    }
                });
            case 3 -> cutOff(desk);
            case 4 -> crashWhileApplying(desk);
            default -> edit(desk);
        }
    }

    private void cutOff(Desk desk) {
        AtomicInteger left = new AtomicInteger(random.nextInt(10));
        try {
            desk.sync(step -> {
                if (left.getAndDecrement() == 0) {
                    throw PacketConnection.LOST.exception("cut");
                }
            });
        } catch (RefusedException cut) {
            assertThat(cut).hasMessage("ConnectionLost: cut");
            if (random.nextBoolean()) {
                desk.restart();
            } else {
                node.sandbox().crashAndRecover();
            }
        }
    }

    /** The names change on disk, and the journal never hears of it. */
    private void crashWhileApplying(Desk desk) {
        Path journal = desk.path(".waybill/journal");
        AtomicReference<byte[]> before = new AtomicReference<>();
        desk.sync(step -> {
            if (step.equals("getFile") && before.get() == null) {
                desk.act(() -> before.set(Files.readAllBytes(journal)));
            }
        });
        if (before.get() != null) {
            desk.act(() -> Files.write(journal, before.get())).restart();
        }
    }

    private void edit(Desk desk) {
        Map<String, String> tree = desk.tree();
        List<String> folders = Stream.concat(
                        Stream.of(""),
                        tree.keySet().stream().filter(path -> tree.get(path).equals("/")))
                .toList();
        String place = TreePaths.join(pick(folders), "n" + random.nextInt(4));
        String existing = tree.isEmpty() ? place : pick(List.copyOf(tree.keySet()));
        switch (random.nextInt(9)) {
            case 0, 1 -> write(desk, place, tree);
            case 2, 3 -> write(desk, existing, tree);
            case 4 -> {
                if (!tree.containsKey(place)) {
                    desk.act(() -> Files.createDirectory(desk.path(place)));
                }
            }
            case 5 -> {
                tree.forEach(
                        (path, text) -> owed.removeIf(one -> one.equals(text) && TreePaths.isWithin(path, existing)));
                story.add("  rm " + existing);
                desk.delete(existing);
            }
            default -> {
                boolean replaces =
                        tree.containsKey(place) && !tree.get(place).equals("/") && !"/".equals(tree.get(existing));
                if (tree.containsKey(existing)
                        && !TreePaths.isWithin(place, existing)
                        && (replaces || !tree.containsKey(place))) {
                    owed.remove(tree.get(place));
                    story.add("  mv " + existing + " " + place);
                    desk.move(existing, place);
                }
            }
        }
    }

    private void write(Desk desk, String path, Map<String, String> tree) {
        if (!"/".equals(tree.get(path))) {
            String text = "text " + written++;
            owed.remove(tree.get(path));
            owed.add(text);
            story.add("  write " + path + ": " + text);
            desk.write(path, text);
        }
    }

    private String pick(List<String> choices) {
        return choices.get(random.nextInt(choices.size()));
    }
}
