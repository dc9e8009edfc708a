package io.waybill.pkg.rules;

import static io.waybill.pkg.rules.PackageSamples.NONE;
import static io.waybill.pkg.rules.PackageSamples.ONE_OF_TWO;
import static io.waybill.pkg.rules.PackageSamples.tree;
import static io.waybill.pkg.rules.PackageSamples.v;
import static java.util.Objects.requireNonNullElse;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Tree;
import io.waybill.avro.pkg.AssignVersion;
import io.waybill.avro.pkg.BreakRights;
import io.waybill.avro.pkg.CommitBegun;
import io.waybill.avro.pkg.CommitVersion;
import io.waybill.avro.pkg.Consigned;
import io.waybill.avro.pkg.CreateDir;
import io.waybill.avro.pkg.CreatePackage;
import io.waybill.avro.pkg.Elsewhere;
import io.waybill.avro.pkg.FinishCommit;
import io.waybill.avro.pkg.LockPackage;
import io.waybill.avro.pkg.Locked;
import io.waybill.avro.pkg.Owner;
import io.waybill.avro.pkg.PackageCall;
import io.waybill.avro.pkg.QueueRow;
import io.waybill.avro.pkg.ReceiveVersion;
import io.waybill.avro.pkg.Recommit;
import io.waybill.avro.pkg.ShowQueue;
import io.waybill.avro.pkg.SiphonQueue;
import io.waybill.avro.pkg.SynchVersions;
import io.waybill.avro.pkg.UnlockPackage;
import io.waybill.avro.pkg.Unlocked;
import io.waybill.avro.pkg.Version;
import io.waybill.avro.pkg.VersionCommitted;
import io.waybill.avro.pkg.Waiting;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.eventlog.testkit.RulebookSimulation;
import io.waybill.eventlog.trees.PackageNames;
import java.time.Instant;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * Clients at two sites make random calls, while replicas fail, the siphon lags and repeats itself, and leases run out.
 * Each site is a first arc of the one sandbox, so that both meet its crashes and clock jumps.
 */
class TwoSiteSimulationTest {
    private static final List<String> SITES = List.of("home", "away");

    @Property(seed = "9", tries = 25)
    void oneHoldsAtATimeVersionsOnlyRiseAndANumberNamesOneContent(@ForAll long seed) {
        assertThat(RulebookSimulation.run(PackageRulebook.RULES, new Player(), seed, 200)
                        .events())
                .anyMatch(event -> event.payload() instanceof VersionCommitted);
    }

    private static RulebookSimulation.Move move(
            String site, @Nullable String from, @Nullable Version version, SpecificRecord command) {
        return new RulebookSimulation.Move(
                site,
                new PackageCall(
                        command instanceof CreateDir ? site : site + "/cc",
                        "user",
                        site,
                        List.of(other(site)),
                        from,
                        version,
                        command));
    }

    private static String other(String site) {
        return SITES.get(1 - SITES.indexOf(site));
    }

    private static final class Player implements RulebookSimulation.Player {
        private final Deque<RulebookSimulation.Move> setUp = new ArrayDeque<>(List.of(
                move("home", null, null, new CreateDir()), move("home", null, v(1), new CreatePackage("anna", false))));
        private final List<RulebookSimulation.Move> underWay = new ArrayList<>();
        private int contents;

        @Override
        public RulebookSimulation.Move next(Random random, PartitionSandbox sandbox) {
            if (!setUp.isEmpty()) {
                return setUp.remove();
            }
            List<CommitBegun> commits = sandbox.tasks(CommitBegun.class);
            String site = SITES.get(random.nextInt(2));
            List<QueueRow> queue = ((SiphonQueue) sandbox.read(site, new ShowQueue(other(site), 1))).getQueue();
            if (!commits.isEmpty() && random.nextBoolean()) {
                CommitBegun commit = commits.get(0);
                return new RulebookSimulation.Move(
                        PackageNames.keyOf(commit.getName()),
                        new FinishCommit(
                                commit.getName(), commit.getAttempt(), random.nextInt(4) == 0 ? NONE : ONE_OF_TWO));
            }
            if (!queue.isEmpty() && random.nextInt(4) == 0) {
                Waiting head = queue.get(0).getVersions().get(0);
                return move(
                        other(site),
                        site,
                        null,
                        new ReceiveVersion(new Consigned("", head.getVersion(), "home", head.getContent(), List.of())));
            }
            if (!underWay.isEmpty() && random.nextInt(3) > 0) {
                return underWay.remove(random.nextInt(underWay.size()));
            }
            String key = random.nextBoolean() ? "anna" : "bert";
            return move(
                    site,
                    null,
                    null,
                    switch (random.nextInt(6)) {
                        case 0, 1 -> new LockPackage(key, random.nextLong(2) * 30_000, random.nextLong(2) * 3000);
                        case 2 ->
                            new UnlockPackage(
                                    key, List.of(BreakRights.values()).get(random.nextInt(3)), random.nextBoolean());
                        default -> new AssignVersion(key);
                    });
        }

        @Override
        public void answered(RulebookSimulation.Move move, SpecificRecord answer, Instant time) {
            if (!(move.command() instanceof PackageCall call)) {
                return;
            }
            String origin = requireNonNullElse(call.getFrom(), call.getHere());
            if (answer instanceof Elsewhere elsewhere) {
                underWay.add(move("home", "away", elsewhere.getVersion(), (SpecificRecord) call.getCommand()));
            } else if (answer instanceof SynchVersions synch) {
                underWay.add(move(origin, null, null, new Recommit(synch.getVersion())));
            } else if (answer instanceof Version version && call.getCommand() instanceof AssignVersion) {
                underWay.add(move(origin, null, null, new CommitVersion(version, tree(++contents), true)));
            }
        }

        @Override
        public void check(Random random, PartitionSandbox sandbox) {
            Owner holder = null;
            Map<String, Integer> current = new HashMap<>();
            Map<Integer, Optional<Tree>> named = new HashMap<>();
            for (Event event : sandbox.events()) {
                if (event.payload() instanceof Locked locked) {
                    assertThat(event.key()).isEqualTo("home");
                    assertThat(holder).isIn(null, locked.getOwner());
                    holder = locked.getOwner();
                } else if (event.payload() instanceof Unlocked) {
                    holder = null;
                } else if (event.payload() instanceof VersionCommitted committed) {
                    assertThat(committed.getNumber())
                            .isGreaterThan(requireNonNullElse(current.put(event.key(), committed.getNumber()), 1));
                    Optional<Tree> content = Optional.ofNullable(committed.getContent());
                    assertThat(named.computeIfAbsent(committed.getNumber(), first -> content))
                            .isEqualTo(content);
                }
            }
        }
    }
}
