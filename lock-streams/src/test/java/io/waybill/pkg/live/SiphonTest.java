package io.waybill.pkg.live;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Tree;
import io.waybill.avro.pkg.CreatePackage;
import io.waybill.avro.pkg.SetEntry;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.testkit.SitePair;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class SiphonTest {
    private final SitePair<PackageSite> pair = PackageSite.pair(1);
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
    void aVersionThatTheOtherSitesRulesRefuseIsGivenUp() {
        ship.call(new SetEntry(ship.entry().getInstance(), null, null, 1, 1));
        shore.ship("two");
        pair.clock().pass(Duration.ofSeconds(10));
        assertThat(shore.queue()).isEmpty();
        assertThat(ship.entry().getCurVN()).isEqualTo(1);
    }
}
