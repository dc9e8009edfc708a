package io.waybill.fs.rules;

import static io.waybill.fs.rules.FolderSamples.bert;
import static io.waybill.fs.rules.FolderSamples.edit;
import static io.waybill.fs.rules.FolderSamples.file;
import static io.waybill.fs.rules.FolderSamples.folder;
import static io.waybill.fs.rules.state.Inodes.ROOT;
import static io.waybill.fs.rules.state.Inodes.creation;
import static io.waybill.fs.rules.state.Inodes.deletion;
import static io.waybill.fs.rules.state.Inodes.isFolder;
import static io.waybill.fs.rules.state.Inodes.rename;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.fs.ConflictFound;
import io.waybill.avro.fs.ConflictList;
import io.waybill.avro.fs.CreateFileset;
import io.waybill.avro.fs.DirPage;
import io.waybill.avro.fs.FilesetInfo;
import io.waybill.avro.fs.ForgetHistory;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Keep;
import io.waybill.avro.fs.ListConflicts;
import io.waybill.avro.fs.LogPosition;
import io.waybill.avro.fs.Modification;
import io.waybill.avro.fs.ReadDir;
import io.waybill.avro.fs.Reintegrate;
import io.waybill.avro.fs.RequestPermit;
import io.waybill.avro.fs.ResolveConflict;
import io.waybill.avro.fs.ShowFileset;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.eventlog.testkit.RulebookSimulation;
import io.waybill.fs.rules.state.Inodes;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.ShrinkingMode;
import org.apache.avro.specific.SpecificRecord;

/** Records made from any version that an inode has ever had must leave a sound tree. */
class TreeSimulationTest {
    private static final String KEY = "docs";

    @Property(tries = 25, seed = "7", shrinking = ShrinkingMode.OFF)
    void theTreeStaysConnectedAndItsCountsRight(@ForAll long seed) {
        PartitionSandbox sandbox = RulebookSimulation.run(FolderRulebook.RULES, new StaleReplicas(), seed, 150);
        assertThat(sandbox.events()).extracting(Event::payload).hasAtLeastOneElementOfType(ConflictFound.class);
    }

    private static final class StaleReplicas implements RulebookSimulation.Player {
        private final List<Inode> versions = new ArrayList<>(List.of(folder(1, ROOT, "a")));
        private long issued;
        private int steps;

        @Override
        public RulebookSimulation.Move next(Random random, PartitionSandbox sandbox) {
            return new RulebookSimulation.Move(
                    KEY,
                    switch (steps++) {
                        case 0 -> new CreateFileset(false);
                        case 1 -> new RequestPermit("bert");
                        default ->
                            random.nextInt(8) == 0
                                    ? new ResolveConflict(
                                            name(random), List.of(Keep.values()).get(random.nextInt(3)))
                                    : random.nextInt(30) == 0
                                            ? new ForgetHistory(sandbox.logTime())
                                            : bert(++issued, record(random));
                    });
        }

        @Override
        public void answered(RulebookSimulation.Move move, SpecificRecord answer, Instant time) {
            if (move.command() instanceof Reintegrate) {
                assertThat(answer).isInstanceOf(LogPosition.class);
            }
        }

        @Override
        public void check(Random random, PartitionSandbox sandbox) {
            if (sandbox.read(KEY, new ReadDir(null, null)) instanceof DirPage page) {
                Map<Long, Inode> byId =
                        page.getInodes().stream().collect(Collectors.toMap(Inode::getId, inode -> inode));
                for (Inode inode : page.getInodes()) {
                    assertThat(Stream.iterate(
                                            inode.getId(),
                                            id -> id == ROOT
                                                    ? ROOT
                                                    : byId.get(id).getParent())
                                    .limit(byId.size() + 1L))
                            .contains(ROOT);
                }
                FilesetInfo info = (FilesetInfo) sandbox.read(KEY, new ShowFileset());
                assertThat(info.getFiles())
                        .isEqualTo(
                                page.getInodes().stream().filter(Inodes::isFile).count());
                assertThat(((ConflictList) sandbox.read(KEY, new ListConflicts(null))).getConflicts())
                        .hasSize((int) info.getConflicts());
            }
        }

        private Modification record(Random random) {
            Inode old = versions.get(random.nextInt(versions.size()));
            Inode other = versions.get(random.nextInt(versions.size()));
            long parent = isFolder(other) && other.getId() != old.getId() ? other.getId() : ROOT;
            long id = versions.size() + 1L;
            Modification record = switch (random.nextInt(7)) {
                case 0 -> creation(file(id, parent, name(random), name(random)));
                case 1 -> creation(folder(id, parent, name(random)));
                case 2, 3 -> rename(old, parent, name(random));
                case 4 -> isFolder(old) ? deletion(old) : edit(old, name(random));
                default -> deletion(old);
            };
            Optional.ofNullable(record.getAfter()).ifPresent(versions::add);
            return record;
        }

        private static String name(Random random) {
            return String.valueOf((char) ('a' + random.nextInt(3)));
        }
    }
}
