package io.waybill.pkg.live;

import static io.waybill.pkg.live.PackageSite.CC;
import static io.waybill.pkg.live.PackageSite.lock;
import static io.waybill.pkg.live.PackageSite.unlock;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Tree;
import io.waybill.avro.pkg.AssignVersion;
import io.waybill.avro.pkg.CommitVersion;
import io.waybill.avro.pkg.Consigned;
import io.waybill.avro.pkg.CreateDir;
import io.waybill.avro.pkg.CreatePackage;
import io.waybill.avro.pkg.EntryInfo;
import io.waybill.avro.pkg.QueueRow;
import io.waybill.avro.pkg.Version;
import io.waybill.avro.site.InvitationInfo;
import io.waybill.avro.site.ItemQueued;
import io.waybill.avro.site.RetireSite;
import io.waybill.avro.site.SiteInfo;
import io.waybill.avro.site.TagSite;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.base.Lists;
import io.waybill.eventlog.testkit.SimulatedSites;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.pkg.rules.PackageRulebook;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class FleetPackagesTest {
    private static final List<String> VESSELS = List.of("aurora", "borealis");

    private final SimulatedSites<PackageSite> sites =
            SimulatedSites.strangers(1, Lists.plus(VESSELS, "office"), PackageRulebook.RULES, PackageSite::start);
    private final PackageSite office = sites.site("office");

    /** The package is older than the fleet. */
    @BeforeEach
    void join() {
        create("office", CC);
        sites.allow("office", "tag:vessels", "read:pkg:tools/");
        VESSELS.forEach(vessel -> sites.join("office", sites.invite("office", vessel, false, "vessels")));
        pass(5);
    }

    private void create(String site, String name) {
        sites.service(site).call(TreePaths.parentOf(name), new CreateDir());
        assertThat(sites.service(site).call(name, new CreatePackage("maker", true)))
                .isInstanceOf(Version.class);
        sites.service(site).call(name, unlock("maker"));
    }

    private void pass(int seconds) {
        sites.clock().pass(Duration.ofSeconds(seconds));
    }

    private List<String> namesAt(String site) {
        List<String> names = new ArrayList<>();
        sites.site(site).packages().forEachEntry(page -> page.forEach(entry -> names.add(entry.getName())));
        return names;
    }

    @Test
    void aVersionThatAVesselShipsReachesTheOthersAndNamesNoneOfThem() {
        sites.allow("office", "aurora", "write:pkg:tools/");
        Tree shipped = sites.site("aurora").ship("from aboard");
        pass(5);

        assertThat(sites.site("borealis").entry().getContent()).isEqualTo(shipped);
        assertThat(sites.streams("office").log().events())
                .extracting(Event::payload)
                .filteredOn(event ->
                        event instanceof ItemQueued queued && queued.getItem().getBody() instanceof Consigned)
                .isNotEmpty()
                .noneMatch(event -> event.toString().matches(".*(aurora|borealis).*"));
    }

    @Test
    void aParentIsSentAChildsOwnPackageOnlyOnceTheChildAllowsIt() {
        sites.allow("office", "aurora", "write:pkg:logs/");
        sites.setCut(true);
        create("aurora", "logs/engine");
        Version version = (Version) sites.service("aurora").call("logs/engine", lock("k"));
        sites.service("aurora").call("logs/engine", new AssignVersion("k"));
        sites.service("aurora")
                .call(
                        "logs/engine",
                        new CommitVersion(
                                new Version(version.getInstance(), 2),
                                sites.site("aurora").store("private"),
                                true));
        sites.setCut(false);
        pass(10);
        assertThat(sites.clock().await(office.packages().reconcile()).getFindings())
                .singleElement()
                .asString()
                .contains("Forbidden");
        assertThat(namesAt("office")).containsExactly(CC);

        sites.allow("aurora", "office", "read:pkg:logs/");
        pass(5);
        assertThat(namesAt("office")).contains("logs/engine");
    }

    @Test
    void aSiteThatHasOnlyBeenInvitedIsNotAskedAboutANewName() {
        sites.invite("office", "cygnus", false);
        sites.allow("office", "cygnus", "write:pkg:tools/");

        create("office", "tools/ld");
    }

    @Test
    void aNewMachineGetsEvenTheVersionThatTheOldOneShipped() {
        sites.allow("office", "aurora", "write:pkg:tools/");
        Tree shipped = sites.site("aurora").ship("from aboard");
        pass(5);

        InvitationInfo invitation = sites.invite("office", "aurora", true);
        sites.wipe("aurora");
        sites.join("office", invitation);
        pass(5);
        assertThat(sites.site("aurora").entry().getContent()).isEqualTo(shipped);
    }

    @Test
    void retiringReleasesASitesLocksAndFencesWhatItHasNotSent() {
        sites.allow("office", "aurora", "write:pkg:tools/");
        Tree kept = office.ship("kept");
        create("office", "tools/ld");
        pass(5);
        sites.service("office").call("tools/ld", lock("ashore"));
        sites.site("aurora").call(lock("aboard"));
        Version assigned = (Version) sites.site("aurora").call(new AssignVersion("aboard"));

        assertThat(sites.streams("office").call("aurora", new RetireSite(false)))
                .isInstanceOf(SiteInfo.class);
        assertThat(office.entry()).returns(null, EntryInfo::getOwner).returns(kept, EntryInfo::getContent);
        assertThat(((Version) office.call(lock("next"))).getNumber()).isGreaterThan(assigned.getNumber());
        assertThat(sites.service("office").call("tools/ld", lock("next")))
                .asString()
                .contains("LockConflict");
    }

    @Test
    void retiringFencesAVersionWhoseUnlockHasOvertakenIt() {
        sites.allow("office", "aurora", "write:pkg:tools/");
        PackageSite aurora = sites.site("aurora");
        aurora.call(lock("aboard"));
        aurora.call(new CommitVersion(
                (Version) aurora.call(new AssignVersion("aboard")), aurora.store("never sent"), false));
        aurora.call(unlock("aboard"));
        assertThat(office.call(lock("next"))).asString().contains("OldLocalVersion");

        sites.streams("office").call("aurora", new RetireSite(false));
        assertThat(office.call(lock("next"))).isInstanceOf(Version.class);
    }

    @Test
    void aChildsPackageStaysAboardIfItIsEmptyOrItsTagIsTakenFromTheParent() {
        sites.allow("office", "aurora", "write:pkg:logs/");
        create("aurora", "logs/engine");
        sites.clock().await(office.packages().reconcile());
        sites.setCut(true);
        sites.allow("aurora", "tag:readers", "read:pkg:logs/");
        sites.streams("aurora").call("office", new TagSite(List.of("readers"), List.of()));
        assertThat(sites.site("aurora").queue()).hasSize(1);

        sites.streams("aurora").call("office", new TagSite(List.of(), List.of("readers")));
        sites.setCut(false);
        pass(10);
        assertThat(namesAt("office")).containsExactly(CC);
    }

    @Test
    void aPackageThatWaitsForASiteKeepsItFromBeingRetiredUnforced() {
        sites.setCut(true);
        office.ship("new");
        pass(1);

        assertThat(sites.streams("office").call("aurora", new RetireSite(false)))
                .asString()
                .contains("NotEmpty", CC);
        sites.streams("office").call("aurora", new RetireSite(true));
        assertThat(office.queue()).extracting(QueueRow::getSite).containsExactly("borealis");
    }
}
