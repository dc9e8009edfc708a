package io.waybill.fs.rules;

import static io.waybill.fs.rules.dav.Preconditions.none;
import static io.waybill.fs.rules.dav.Preconditions.presenting;
import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.fs.Conditions;
import io.waybill.avro.fs.CreateFileset;
import io.waybill.avro.fs.DeadProperty;
import io.waybill.avro.fs.DeletePath;
import io.waybill.avro.fs.DirPage;
import io.waybill.avro.fs.ExpireLocks;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.LockGranted;
import io.waybill.avro.fs.LockHeld;
import io.waybill.avro.fs.MakeFolder;
import io.waybill.avro.fs.Modification;
import io.waybill.avro.fs.Modified;
import io.waybill.avro.fs.NoteUpload;
import io.waybill.avro.fs.PatchProperties;
import io.waybill.avro.fs.ReadDir;
import io.waybill.avro.fs.ReadPath;
import io.waybill.avro.fs.RefreshLock;
import io.waybill.avro.fs.ReleaseLock;
import io.waybill.avro.fs.RemoveFileset;
import io.waybill.avro.fs.Resource;
import io.waybill.avro.fs.SaveFile;
import io.waybill.avro.fs.TakeLock;
import io.waybill.avro.fs.TransferPath;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.eventlog.testkit.RulebookSimulation;
import io.waybill.fs.rules.state.Inodes;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.ShrinkingMode;
import org.apache.avro.specific.SpecificRecord;

/** Random changes by path, locks and removals, with crashes and clock jumps. */
class DavSimulationTest {
    private static final String KEY = "docs";

    @Property(tries = 12, seed = "11", shrinking = ShrinkingMode.OFF)
    void theLogReplaysToTheTreeAndNoExclusiveLockOverlapsAnother(@ForAll long seed) {
        PartitionSandbox sandbox = RulebookSimulation.run(FolderRulebook.RULES, new Callers(), seed, 120);
        assertThat(sandbox.events())
                .extracting(Event::payload)
                .hasAtLeastOneElementOfType(LockGranted.class)
                .hasAtLeastOneElementOfType(Modified.class);

        sandbox.submit(KEY, new RemoveFileset(true));
        assertThat(sandbox.tasks(ExpireLocks.class)).isEmpty();
        sandbox.moveClock(Duration.ofDays(1));
        FolderSamples.fireTimers(sandbox);
        assertThat(sandbox.rows()).as("only the note of the removal").isEqualTo(1);
    }

    private static final class Callers implements RulebookSimulation.Player {
        private final List<String> tokens = new ArrayList<>();
        private int steps;

        @Override
        public RulebookSimulation.Move next(Random random, PartitionSandbox sandbox) {
            String nonce = "n" + steps++;
            String path = path(random);
            Conditions held = random.nextInt(4) == 0 ? none() : presenting(List.copyOf(tokens));
            return new RulebookSimulation.Move(
                    KEY,
                    switch (steps == 1 ? -1 : random.nextInt(12)) {
                        case -1 -> new CreateFileset(false);
                        case 0, 1 ->
                            new SaveFile(path, FolderSamples.blob(path(random)), null, nonce, held, null, false, null);
                        case 2, 3 -> new MakeFolder(path, nonce, held, null);
                        case 4 -> new DeletePath(path, held, "");
                        case 5, 6 -> new TransferPath(path, path(random), random.nextBoolean(), true, nonce, held);
                        case 7 ->
                            new PatchProperties(
                                    path, List.of(new DeadProperty("", "p", "<p/>")), random.nextLong(), held);
                        case 8 -> new RefreshLock(path, random.nextLong(900), held);
                        case 9 -> new ReleaseLock(path, tokens.isEmpty() ? "" : tokens.get(tokens.size() - 1), false);
                        case 10 -> new NoteUpload(path, "", false);
                        default ->
                            new TakeLock(
                                    path,
                                    nonce,
                                    random.nextBoolean(),
                                    random.nextBoolean(),
                                    "",
                                    random.nextLong(900),
                                    held);
                    });
        }

        @Override
        public void answered(RulebookSimulation.Move move, SpecificRecord answer, Instant time) {
            if (answer instanceof LockHeld held) {
                tokens.add(held.getActive().getLock().getToken());
            }
        }

        @Override
        public void check(Random random, PartitionSandbox sandbox) {
            if (sandbox.read(KEY, new ReadDir(null, null)) instanceof DirPage page) {
                assertThat(replayed(sandbox)).containsExactlyInAnyOrderElementsOf(page.getInodes());
            }
            if (sandbox.now().equals(sandbox.logTime())
                    && sandbox.read(KEY, new ReadPath(path(random), none())) instanceof Resource found
                    && found.getLocks().size() > 1) {
                assertThat(found.getLocks())
                        .noneMatch(active -> active.getLock().getExclusive());
            }
        }

        /** As a replica would, with each record as it expects the tree, and none that leaves an inode without its folder. */
        private static List<Inode> replayed(PartitionSandbox sandbox) {
            Map<Long, Inode> tree = new HashMap<>();
            for (Event event : sandbox.events()) {
                if (event.payload() instanceof Modified change) {
                    Modification record = change.getModification();
                    Inodes.check(record);
                    assertThat(tree.remove(Inodes.idOf(record))).isEqualTo(record.getBefore());
                    Optional.ofNullable(record.getAfter()).ifPresent(after -> tree.put(after.getId(), after));
                    assertThat(tree.values())
                            .allMatch(inode -> inode.getParent() == Inodes.ROOT || tree.containsKey(inode.getParent()));
                }
            }
            return List.copyOf(tree.values());
        }

        private static String path(Random random) {
            return random.ints(random.nextInt(1, 4), 0, 2)
                    .mapToObj(String::valueOf)
                    .collect(joining("/"));
        }
    }
}
