package io.waybill.pkg;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Done;
import io.waybill.avro.pkg.DirCreated;
import io.waybill.avro.pkg.PackageCreated;
import io.waybill.avro.pkg.SiphonDequeued;
import io.waybill.avro.pkg.SiphonQueued;
import io.waybill.avro.pkg.Siphoned;
import io.waybill.avro.pkg.Version;
import io.waybill.avro.pkg.VersionCommitted;
import io.waybill.avro.site.AdoptTraffic;
import io.waybill.avro.site.DenySite;
import io.waybill.avro.site.LinkTraffic;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.sites.rules.SiteRulebook;
import io.waybill.eventlog.testkit.ManualTimers;
import io.waybill.eventlog.testkit.MemoryHost;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.pkg.rules.PackageProblems;
import io.waybill.pkg.rules.PackageRulebook;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;

/** The events are those that release 2 logged, when it sent every package to every site. */
class PackageRightsUpgradeTest {
    private final ManualTimers clock = new ManualTimers();
    private final MemoryHost host = new MemoryHost(clock);
    private final SiteService sites = new SiteService(host, new SiteNames("office", List.of("ship", "new")), 1);
    private final PackageService packages = new PackageService(host, sites, List.of());
    private final PartitionSandbox log = host.service(PackageRulebook.RULES).log();

    private void given(String dir, SpecificRecord... events) {
        Stream.of(events).forEach(event -> log.assume(dir, event));
        log.moveClock(Duration.ofSeconds(1));
    }

    private void givenCreated(String dir, @Nullable String manager) {
        given(dir, new DirCreated(dir), new PackageCreated(dir + "/p", 7L, manager));
    }

    private void givenShipped(String dir, int number, String principal) {
        given(dir, new VersionCommitted(dir + "/p", number, null, principal));
    }

    private void givenWaiting(String dir) {
        given(dir, new SiphonQueued(dir + "/p", List.of("ship")));
    }

    private void givenLinkHasBeenUp() {
        sites.log()
                .report(
                        "ship",
                        new AdoptTraffic(
                                LinkTraffic.newBuilder().setReceivedBytes(1).build()),
                        Done.class);
    }

    private List<String> rightsOf(String site) {
        packages.start();
        return clock.await(sites.directory().show(site)).getRights();
    }

    @Test
    void aSiteIsAllowedTheDirectoriesInWhichAPackageHasCrossedInEitherDirection() {
        Stream.of("sent", "shipped", "waiting", "refused").forEach(dir -> givenCreated(dir, null));
        givenCreated("theirs", "ship");
        givenShipped("shipped", 2, "site ship");
        Stream.of("sent", "waiting", "refused").forEach(this::givenWaiting);
        given("sent", new SiphonDequeued("sent/p", new Siphoned("ship", "sent/p", new Version(7L, 1), null)));
        given(
                "refused",
                new SiphonDequeued(
                        "refused/p",
                        new Siphoned(
                                "ship",
                                "refused/p",
                                new Version(7L, 1),
                                PackageProblems.MULTIPLY_MANAGED.refusal("no"))));

        assertThat(rightsOf("ship"))
                .containsExactly("write:spool", "write:pkg:sent/", "write:pkg:shipped/", "write:pkg:theirs/");
        assertThat(rightsOf("new")).containsExactly("write:spool");
    }

    @Test
    void withoutTheHistoryAPackageHasCrossedALinkThatWasUpUnlessAllOfItStillWaits() {
        Stream.of("sent", "partly", "waiting").forEach(dir -> givenCreated(dir, null));
        givenCreated("foreign", "third");
        givenWaiting("waiting");
        Stream.of("sent", "partly", "waiting").forEach(dir -> givenShipped(dir, 2, "anna"));
        givenWaiting("partly");
        log.prune();
        givenLinkHasBeenUp();

        assertThat(rightsOf("ship")).containsExactly("write:spool", "write:pkg:partly/", "write:pkg:sent/");
        assertThat(rightsOf("new")).containsExactly("write:spool");
    }

    @Test
    void aRightThatIsDeniedAfterTheUpgradeDoesNotComeBackAtTheNextStart() {
        givenCreated("theirs", "ship");
        packages.start();
        host.service(SiteRulebook.RULES).call("ship", new DenySite(List.of("write:pkg:theirs/")));

        assertThat(rightsOf("ship")).containsExactly("write:spool");
    }
}
