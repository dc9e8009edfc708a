package io.waybill.pkg.live;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.avro.Tree;
import io.waybill.avro.pkg.AssignVersion;
import io.waybill.avro.pkg.CommitVersion;
import io.waybill.avro.pkg.CreatePackage;
import io.waybill.avro.pkg.Finding;
import io.waybill.avro.pkg.RemovePackage;
import io.waybill.avro.pkg.SetEntry;
import io.waybill.avro.pkg.Version;
import io.waybill.avro.site.ItemsHeld;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.testkit.MemoryHost;
import io.waybill.eventlog.testkit.SimulatedSites;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class SiphonTest {
    private final SimulatedSites<PackageSite> pair = PackageSite.pair(1);
    private final PackageSite ship = pair.site("ship");
    private final PackageSite shore = pair.site("shore");

    @Test
    void aVersionWaitsOutACutAndArrivesWithItsChunks() {
        pair.setCut(true);
        shore.ship("two");
        Tree latest = shore.ship("three");
        pair.clock().pass(Duration.ofMinutes(5));
        assertThat(shore.queue()).hasSize(1);
        assertThat(ship.entry().getCurVN()).isEqualTo(1);
        pair.setCut(false);
        pair.clock().pass(Duration.ofSeconds(10));
        assertThat(ship.entry().getContent()).isEqualTo(latest);
        assertThat(ship.host().chunks().missing(List.of(Chunks.refOf("three".getBytes(UTF_8)))))
                .isEmpty();
        assertThat(shore.queue()).isEmpty();
    }

    @Test
    void aQueueOfSeveralPagesIsWalkedWhole() {
        pair.setCut(true);
        List<String> names =
                IntStream.range(0, 520).mapToObj(at -> "tools/p" + at).toList();
        names.forEach(name -> pair.service("shore").call(name, new CreatePackage("maker", false)));

        pair.clock().pass(Duration.ofMinutes(1));
        List<String> queued = new ArrayList<>();
        shore.packages().forEachQueued(row -> queued.add(row.getName()));

        assertThat(queued).containsExactlyInAnyOrderElementsOf(names);
    }

    @Test
    void aVersionThatTheOtherSitesReplicasCannotTakeIsOfferedUntilTheyCan() {
        ship.replica().error = "NoRoomInFS";
        Tree tree = shore.ship("two");
        pair.clock().pass(Duration.ofMinutes(1));
        assertThat(shore.queue()).hasSize(1);
        ship.replica().error = null;
        pair.clock().pass(Duration.ofSeconds(10));
        assertThat(ship.entry().getContent()).isEqualTo(tree);
    }

    @Test
    void aVersionThatTwoSitesManageWaitsWithTheReasonUntilThatIsSettled() {
        ship.call(new SetEntry(ship.entry().getInstance(), null, null, 1, 1));
        Tree tree = shore.ship("two");
        pair.clock().pass(Duration.ofSeconds(10));
        assertThat(pair.link("shore", "ship").getHeldItems())
                .extracting(ItemsHeld::getError)
                .containsExactly("PackageMultiplyManaged");

        ship.call(new SetEntry(ship.entry().getInstance(), "shore", null, 1, 1));
        pair.clock().pass(Duration.ofSeconds(15));
        assertThat(ship.entry().getContent()).isEqualTo(tree);
    }

    @Test
    void aVersionThatCanNeverBeTakenIsGivenUp() {
        ship.call(new SetEntry(ship.entry().getInstance(), "shore", null, 9, 9));
        shore.ship("two");
        pair.clock().pass(Duration.ofSeconds(10));

        assertThat(shore.queue()).isEmpty();
        assertThat(ship.entry().getCurVN()).isEqualTo(9);
    }

    @Test
    void aSiteThatHasGoneBackInTimeGetsOnlyTheNewestVersionAgain() {
        MemoryHost copy = ship.host().copy();
        shore.ship("two");
        pair.clock().pass(Duration.ofSeconds(5));
        Tree latest = shore.ship("three");
        pair.clock().pass(Duration.ofSeconds(5));

        pair.replace("ship", copy);
        pair.clock().pass(Duration.ofSeconds(20));

        assertThat(pair.site("ship").entry().getContent()).isEqualTo(latest);
        assertThat(copy.chunks().missing(List.of(Chunks.refOf("two".getBytes(UTF_8)))))
                .hasSize(1);
    }

    @Test
    void aFileCarriesAVersionAndAnOldFileDoesNotReviveARemovedPackage() {
        pair.setCut(true);
        Tree tree = shore.ship("two");
        pair.clock().pass(Duration.ofSeconds(1));
        List<byte[]> old = pair.export("shore", "ship");
        assertThat(pair.take("shore", "ship", old).getVersions()).isOne();
        assertThat(ship.entry().getContent()).isEqualTo(tree);

        shore.call(PackageSite.lock("anna"));
        shore.call(new RemovePackage("anna", true));
        pair.setCut(false);
        pair.clock().pass(Duration.ofSeconds(10));
        pair.take("shore", "ship", old);

        assertThatThrownBy(ship::entry).hasMessageContaining("NoSuchPackage");
    }

    @Test
    void theRepairPassAsksForAVersionThatWasNotSent() {
        shore.call(PackageSite.lock("anna"));
        Tree tree = shore.store("two");
        shore.call(new CommitVersion((Version) shore.call(new AssignVersion("anna")), tree, false));

        assertThat(pair.clock().await(ship.packages().reconcile()).getFindings())
                .containsExactly(new Finding("shore", PackageSite.CC, "Repaired", "took version 2"));
        assertThat(ship.entry().getContent()).isEqualTo(tree);
    }

    @Test
    void theRepairPassReportsADeletionThatItCouldNotTake() {
        ship.call(new SetEntry(ship.entry().getInstance(), null, null, 1, 1));
        shore.call(PackageSite.lock("anna"));
        shore.call(new RemovePackage("anna", false));

        assertThat(pair.clock().await(ship.packages().reconcile()).getFindings())
                .extracting(Finding::getOutcome)
                .containsExactly("PackageMultiplyManaged");
        assertThat(ship.entry().getCurVN()).isOne();
    }
}
