package io.waybill.pkg.live;

import static io.waybill.pkg.live.PackageSite.CC;
import static io.waybill.pkg.live.PackageSite.lock;
import static io.waybill.pkg.live.PackageSite.unlock;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Refusal;
import io.waybill.avro.RefusalKind;
import io.waybill.avro.Tree;
import io.waybill.avro.pkg.AssignVersion;
import io.waybill.avro.pkg.CommitVersion;
import io.waybill.avro.pkg.Committed;
import io.waybill.avro.pkg.EntryInfo;
import io.waybill.avro.pkg.Version;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.testkit.SimulatedSites;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A person at each of two sites ships one package over and over, through the real workers, while faults strike. */
class LinkedPackagesSimulationTest {
    private final NavigableMap<Integer, Tree> acknowledged = new TreeMap<>();
    private final Map<String, Integer> seen = new HashMap<>();
    private final Set<String> holders = new HashSet<>();
    private final Set<String> shippers = new HashSet<>();
    private final List<String> violations = new ArrayList<>();
    private boolean working = true;

    @ParameterizedTest
    @ValueSource(longs = {1, 2, 3})
    void oneShipsAtATimeAndBothSitesEndAtTheLastAcknowledgedVersion(long seed) {
        SimulatedSites<PackageSite> pair = PackageSite.pair(seed);
        SimulatedSites.PAIR.forEach(name -> new Person(pair, name).work());
        pair.injectFaults(() -> {
            assertThat(violations).isEmpty();
            for (String name : SimulatedSites.PAIR) {
                EntryInfo entry = pair.site(name).entry();
                assertThat(entry.getCurVN()).isGreaterThanOrEqualTo(seen.getOrDefault(name, 1));
                assertThat(entry.getContent())
                        .isEqualTo(acknowledged.getOrDefault(entry.getCurVN(), entry.getContent()));
                seen.put(name, entry.getCurVN());
            }
        });
        working = false;
        pair.clock().pass(Duration.ofMinutes(1));

        assertThat(violations).isEmpty();
        assertThat(shippers).hasSize(2);
        assertThat(acknowledged).hasSizeGreaterThan(10);
        for (String name : SimulatedSites.PAIR) {
            assertThat(pair.site(name).entry())
                    .returns(acknowledged.lastKey(), EntryInfo::getCurVN)
                    .returns(acknowledged.lastEntry().getValue(), EntryInfo::getContent)
                    .returns(null, EntryInfo::getOwner);
            assertThat(pair.site(name).queue()).isEmpty();
        }
    }

    /** Outlives the node's crashes, and repeats an unanswered call under its request id. */
    private final class Person {
        private final SimulatedSites<PackageSite> pair;
        private final String site;
        private int calls;

        Person(SimulatedSites<PackageSite> pair, String site) {
            this.pair = pair;
            this.site = site;
        }

        void work() {
            if (working) {
                call(lock(site))
                        .thenCompose(answer -> answer instanceof Version ? shipAndUnlock() : completedFuture(null))
                        .whenComplete((done, bug) -> {
                            if (bug != null) {
                                violations.add(bug.toString());
                            }
                            pair.clock().after(Duration.ofMillis(700 + 130L * (calls % 7)), this::work);
                        });
            }
        }

        private CompletableFuture<?> shipAndUnlock() {
            holders.add(site);
            if (holders.size() > 1) {
                violations.add("both sites hold the lock");
            }
            Tree tree = pair.site(site).store(site + calls);
            return call(new AssignVersion(site))
                    .thenApply(Version.class::cast)
                    .thenCompose(version -> call(new CommitVersion(version, tree, true))
                            .thenAccept(answer -> {
                                if (!(answer instanceof Committed)
                                        || acknowledged.put(version.getNumber(), tree) != null) {
                                    violations.add(version + " was used twice, or got " + answer);
                                }
                                shippers.add(site);
                                holders.remove(site);
                            }))
                    .thenCompose(committed -> call(unlock(site)))
                    .thenAccept(answer -> {
                        if (answer instanceof Refusal) {
                            violations.add("the unlock got " + answer);
                        }
                    });
        }

        private CompletableFuture<SpecificRecord> call(SpecificRecord command) {
            CompletableFuture<SpecificRecord> answer = new CompletableFuture<>();
            send(new Call(CC, site + "." + calls++, command), answer);
            return answer;
        }

        private void send(Call call, CompletableFuture<SpecificRecord> answer) {
            if (!answer.isDone()) {
                pair.clock().after(Duration.ofSeconds(1), () -> send(call, answer));
                pair.service(site).submit("tester", List.of(call)).thenAccept(answers -> {
                    if (!(answers.get(0) instanceof Refusal refusal
                            && (refusal.getKind() == RefusalKind.UNAVAILABLE
                                    || refusal.getError().equals("RemoteLockServerDown")))) {
                        answer.complete(answers.get(0));
                    }
                });
            }
        }
    }
}
