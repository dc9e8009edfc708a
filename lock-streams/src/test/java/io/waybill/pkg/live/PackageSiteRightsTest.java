package io.waybill.pkg.live;

import static io.waybill.pkg.live.PackageSite.CC;
import static io.waybill.pkg.live.PackageSite.lock;
import static io.waybill.pkg.live.PackageSite.unlock;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.ChunkRef;
import io.waybill.avro.Done;
import io.waybill.avro.Refusal;
import io.waybill.avro.Tree;
import io.waybill.avro.pkg.AskForVersion;
import io.waybill.avro.pkg.AssignVersion;
import io.waybill.avro.pkg.BreakRights;
import io.waybill.avro.pkg.CommitVersion;
import io.waybill.avro.pkg.Consigned;
import io.waybill.avro.pkg.CreateCheck;
import io.waybill.avro.pkg.CreateDir;
import io.waybill.avro.pkg.CreatePackage;
import io.waybill.avro.pkg.DirCreated;
import io.waybill.avro.pkg.DirList;
import io.waybill.avro.pkg.EntryInfo;
import io.waybill.avro.pkg.EntryList;
import io.waybill.avro.pkg.Forwarded;
import io.waybill.avro.pkg.ListDirs;
import io.waybill.avro.pkg.ListEntries;
import io.waybill.avro.pkg.Owner;
import io.waybill.avro.pkg.RemovePackage;
import io.waybill.avro.pkg.ShowEntry;
import io.waybill.avro.pkg.UnlockPackage;
import io.waybill.avro.pkg.Version;
import io.waybill.avro.site.Item;
import io.waybill.avro.site.ItemQueued;
import io.waybill.avro.site.ItemsHeld;
import io.waybill.avro.site.TagSite;
import io.waybill.avro.spool.SetLink;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Lists;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.testkit.MemoryHost;
import io.waybill.eventlog.testkit.SimulatedSites;
import io.waybill.pkg.rules.PackageTables;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** An office that manages {@code tools/cc}, and two vessels that take any package from it. */
class PackageSiteRightsTest {
    private static final List<String> VESSELS = List.of("aurora", "borealis");

    private final SimulatedSites<PackageSite> sites = PackageSite.linked(1, List.of("office", "aurora", "borealis"));
    private final PackageSite office = sites.site("office");
    private final PackageSite aurora = sites.site("aurora");
    private final PackageSite borealis = sites.site("borealis");

    @BeforeEach
    void create() {
        pass(2);
        VESSELS.forEach(vessel -> sites.allow(vessel, "office", "write:pkg"));
        sites.service("office").call("tools", new CreateDir());
        create(CC);
    }

    private void create(String name) {
        assertThat(sites.service("office").call(name, new CreatePackage("maker", true)))
                .isInstanceOf(Version.class);
        sites.service("office").call(name, unlock("maker"));
    }

    private void pass(int seconds) {
        sites.clock().pass(Duration.ofSeconds(seconds));
    }

    private List<String> namesAt(PackageSite site) {
        List<String> names = new ArrayList<>();
        site.packages()
                .forEachEntry(page -> page.stream()
                        .filter(entry -> entry.getCurVN() != PackageTables.DELETED_VN)
                        .forEach(entry -> names.add(entry.getName())));
        return names;
    }

    private static boolean has(PackageSite site, String text) {
        return site.host()
                .chunks()
                .missing(List.of(Chunks.refOf(text.getBytes(UTF_8))))
                .isEmpty();
    }

    /** Makes a call as a site does that leaves out its own checks. */
    private SpecificRecord askOffice(SpecificRecord request) {
        return sites.clock().await(aurora.sites().call("office", request).exceptionally(RefusedException::refusalOf));
    }

    private void sendToOffice(String name, Version version, String manager, @Nullable Tree content) {
        Item item = Item.newBuilder()
                .setBody(new Consigned(name, version, manager, content, List.of()))
                .setWeight(1)
                .setChunkBytes(content == null ? 0 : 1)
                .build();
        aurora.sites().send("office", Siphon.laneOf(name), List.of(item), null);
        pass(5);
    }

    private static void assertForbidden(SpecificRecord answer) {
        assertThat(answer)
                .isInstanceOfSatisfying(
                        Refusal.class, refusal -> assertThat(refusal.getError()).isEqualTo("Forbidden"));
    }

    @Test
    void eachSiteGetsOnlyItsOwnPackageWithItsDirectoryOnceItIsAllowed() {
        sites.service("office").call("conf", new CreateDir());
        Stream.of("conf/aurora", "conf/aurora2", "conf/borealis").forEach(this::create);
        office.ship("secret");
        pass(5);
        assertThat(namesAt(aurora)).isEmpty();

        sites.allow("office", "tag:vessels", "read:pkg:conf/{site}");
        VESSELS.forEach(vessel -> sites.streams("office").call(vessel, new TagSite(List.of("vessels"), List.of())));
        pass(5);
        assertThat(namesAt(aurora)).containsExactly("conf/aurora");
        assertThat(namesAt(borealis)).containsExactly("conf/borealis");
        assertThat(has(aurora, "secret")).isFalse();
        assertThat(office.queue()).isEmpty();
    }

    @Test
    void aSiteLearnsNothingOfThePackagesThatItMayNotRead() {
        Stream.of("conf", "plans").forEach(dir -> sites.service("office").call(dir, new CreateDir()));
        IntStream.range(0, 320).forEach(at -> create("conf/" + at));
        create("conf/aurora");
        sites.allow("office", "aurora", "read:pkg:conf/{site}");

        assertForbidden(askOffice(new ShowEntry(CC, "", true)));
        assertThat(askOffice(new ShowEntry("conf/aurora/../1", "", true))).isInstanceOf(Refusal.class);
        assertForbidden(askOffice(new AskForVersion(CC)));
        assertForbidden(askOffice(new ListEntries("", "plans", false, false, false, true, null)));
        assertThat(askOffice(new CreateCheck(CC))).isEqualTo(new Done());
        assertThat(askOffice(new ListDirs(""))).isEqualTo(new DirList(List.of(new DirCreated("conf")), null));
        for (String dir : Arrays.asList("conf", null)) {
            EntryList page = (EntryList) askOffice(new ListEntries("", dir, false, false, false, true, null));
            assertThat(page.getPackages()).extracting(EntryInfo::getName).containsExactly("conf/aurora");
            assertThat(page.getNext()).isNull();
        }
    }

    @Test
    void aReaderCanNeitherLockNorShip() {
        sites.allow("office", "aurora", "read:pkg:tools/");
        pass(5);
        assertThat(aurora.call(lock("anna"))).asString().contains("office says Forbidden", "write:pkg:tools/cc");

        office.call(lock("bert"));
        sendToOffice(CC, (Version) office.call(new AssignVersion("bert")), "office", aurora.store("forged"));
        assertThat(office.entry().getCurVN()).isOne();
        assertThat(has(office, "forged")).isFalse();
        assertThat(sites.link("aurora", "office").getHeldItems())
                .extracting(ItemsHeld::getError)
                .containsExactly("Forbidden");
    }

    @Test
    void aWriterCanNeitherBreakAnotherSitesLockNorDeleteThePackage() {
        sites.allow("office", "aurora", "write:pkg:tools/");
        office.call(lock("bert"));
        Version version = new Version(office.entry().getInstance(), 1);

        assertForbidden(askOffice(
                new Forwarded(CC, "1", "anna", version, new UnlockPackage("anna", BreakRights.ANY_SITE, true))));
        sendToOffice(CC, new Version(version.getInstance(), PackageTables.DELETED_VN), "office", null);
        assertThat(office.entry().getOwner()).isEqualTo(new Owner("bert", "here"));
    }

    @Test
    void aSiteCannotGainContentByNamingItsDigestsInAPackageOfItsOwn() {
        Tree secret = office.ship("secret");
        sites.allow("office", "aurora", "write:pkg:mine/");
        ChunkRef manifest = secret.getManifest().getChunks().get(0);
        aurora.host().chunks().putPacked(office.host().chunks().getPacked(manifest));

        sendToOffice("mine/copy", new Version(1L, 2), "aurora", secret);
        assertThat(namesAt(office)).containsExactly(CC);
        assertThat(sites.link("aurora", "office").getHeldItems())
                .extracting(ItemsHeld::getError)
                .containsExactly("MissingChunk");
    }

    @Test
    void aWriterSendsOnlyWhatIsNewAndItsVersionIsPassedOnToAReader() {
        String large = IntStream.range(0, 60_000)
                .mapToObj(at -> Integer.toHexString(at * 0x9E3779B1))
                .collect(Collectors.joining());
        sites.allow("office", "aurora", "write:pkg:tools/");
        sites.allow("office", "borealis", "read:pkg:tools/");
        office.ship(large);
        pass(5);
        long before = sites.line("office", "aurora").carried();

        Tree edited = aurora.ship(large + "!");
        pass(5);
        assertThat(borealis.entry().getContent()).isEqualTo(edited);
        assertThat(sites.line("office", "aurora").carried() - before).isLessThan(large.length() / 4);
    }

    @Test
    void aDeletionIsPassedOnToo() {
        sites.allow("office", "aurora", "write:pkg:mine/");
        sites.allow("office", "borealis", "read:pkg:mine/");
        sites.service("aurora").call("mine", new CreateDir());
        sites.service("aurora").call("mine/a", new CreatePackage("anna", true));
        pass(5);
        assertThat(namesAt(borealis)).containsExactly("mine/a");

        sites.service("aurora").call("mine/a", new RemovePackage("anna", true));
        pass(5);
        assertThat(namesAt(borealis)).isEmpty();
    }

    @Test
    void amongSitesThatAllAllowOneAnotherAVersionGoesToEachOnce() {
        List<String> all = Lists.plus(VESSELS, "office");
        all.forEach(at -> Lists.minus(all, List.of(at)).forEach(other -> sites.allow(at, other, "write:pkg:tools/")));
        pass(5);
        Tree tree = aurora.ship("two");
        pass(30);

        assertThat(all).allMatch(site -> tree.equals(sites.site(site).entry().getContent()));
        assertThat(all.stream().flatMap(site -> sites.streams(site).log().events().stream()))
                .filteredOn(event -> event.payload() instanceof ItemQueued queued
                        && queued.getItem().getBody() instanceof Consigned version
                        && tree.equals(version.getContent()))
                .hasSize(2);
    }

    @Test
    void whatWaitsWhenItsRightIsDeniedIsSentNeitherByLinkNorByFileUntilItIsAllowedAgain() {
        sites.allow("office", "aurora", "read:pkg:tools/");
        pass(5);
        sites.setCut(true);
        Tree tree = office.ship("secret");
        pass(1);
        assertThat(office.queue()).hasSize(1);

        sites.deny("office", "aurora", "read:pkg:tools/");
        sites.take("office", "aurora", sites.export("office", "aurora"));
        pass(1);
        assertThat(office.queue()).isEmpty();
        sites.setCut(false);
        pass(30);
        assertThat(has(aurora, "secret")).isFalse();

        sites.allow("office", "aurora", "read:pkg:tools/");
        pass(5);
        assertThat(aurora.entry().getContent()).isEqualTo(tree);
    }

    @Test
    void aTransferStopsWhenItsRightIsDenied() {
        sites.line("office", "aurora").setKilobits(256);
        sites.allow("office", "aurora", "read:pkg:tools/");
        pass(2);
        office.ship(new Random(1).longs(200_000).mapToObj(Long::toHexString).collect(Collectors.joining()));
        pass(10);
        sites.deny("office", "aurora", "read:pkg:tools/");
        pass(120);

        assertThat(aurora.entry().getCurVN()).isOne();
        assertThat(sites.line("office", "aurora").carried()).isLessThan(800_000);
        assertThat(sites.link("office", "aurora").getHeldItems()).isEmpty();
    }

    @Test
    void aSiteThatGoesBackInTimeIsNotSentAgainWhatItMayNoLongerRead() {
        sites.allow("office", "aurora", "read:pkg:tools/");
        pass(5);
        MemoryHost copy = aurora.host().copy();
        office.ship("secret");
        pass(5);
        sites.deny("office", "aurora", "read:pkg:tools/");
        sites.replace("aurora", copy);
        pass(60);

        assertThat(has(sites.site("aurora"), "secret")).isFalse();
        assertThat(office.queue()).isEmpty();
    }

    @Test
    void aPackageThatWasCreatedAgainWhileItsRightWasDeniedReplacesTheOldCopy() {
        sites.allow("office", "aurora", "read:pkg:tools/");
        office.ship("first life");
        pass(5);
        sites.deny("office", "aurora", "read:pkg:tools/");
        office.call(lock("anna"));
        office.call(new RemovePackage("anna", true));
        create(CC);
        Tree tree = office.ship("second life");
        pass(5);

        sites.allow("office", "aurora", "read:pkg:tools/");
        pass(5);
        assertThat(aurora.entry())
                .returns(tree, EntryInfo::getContent)
                .returns(office.entry().getInstance(), EntryInfo::getInstance);
    }

    @Test
    void creatingAsksOnlyTheSitesThatMayWriteThatName() {
        sites.allow("office", "aurora", "read:pkg", "write:pkg:tools/{site}");
        sites.setCut(true);

        create("tools/ld");
        assertThat(sites.service("office").call("tools/aurora", new CreatePackage("maker", true)))
                .asString()
                .contains("RemoteLockServerDown", "aurora");
    }

    @Test
    void theRepairPassTakesNothingFromASiteThatMayOnlyRead() {
        sites.allow("office", "aurora", "read:pkg");
        sites.service("aurora").call("mine", new CreateDir());
        sites.service("aurora").call("mine/a", new CreatePackage("anna", false));

        assertThat(sites.clock().await(office.packages().reconcile()).getFindings())
                .isEmpty();
        assertThat(namesAt(office)).containsExactly(CC);
    }

    private void auroraCreates(String text) {
        sites.service("aurora").call("mine", new CreateDir());
        assertThat(sites.service("aurora").call("mine/a", new CreatePackage("anna", false)))
                .isInstanceOf(Version.class);
        Version version = (Version) sites.service("aurora").call("mine/a", new AssignVersion("anna"));
        sites.service("aurora").call("mine/a", new CommitVersion(version, aurora.store(text), true));
        pass(5);
    }

    private EntryInfo mineAt(PackageSite site) {
        return sites.clock().await(site.packages().show("mine/a", false, false));
    }

    @Test
    void aWriterCannotDeleteThePackageOfAManagerThatSpeaksForItself() {
        VESSELS.forEach(vessel -> sites.allow("office", vessel, "write:pkg:mine/"));
        auroraCreates("one");
        Version deletion = new Version(mineAt(office).getInstance(), PackageTables.DELETED_VN);
        Item item = Item.newBuilder()
                .setBody(new Consigned("mine/a", deletion, "aurora", null, List.of()))
                .setWeight(1)
                .build();
        borealis.sites().send("office", Siphon.laneOf("mine/a"), List.of(item), null);
        pass(5);

        assertThat(mineAt(office).getCurVN()).isEqualTo(2);
        assertThat(borealis.queue()).isEmpty();
    }

    @Test
    void aPackageThatWasCreatedAgainUnseenReachesAReaderBehindTheOffice() {
        sites.allow("office", "aurora", "write:pkg:mine/");
        sites.allow("office", "borealis", "read:pkg:mine/");
        auroraCreates("first life");
        sites.deny("aurora", "office", "write:pkg");
        sites.service("aurora").call("mine/a", new RemovePackage("anna", true));
        auroraCreates("second life");

        sites.allow("aurora", "office", "write:pkg");
        pass(10);
        assertThat(mineAt(borealis).getContent()).isEqualTo(aurora.store("second life"));
    }

    @Test
    void aReaderSendsNothingBackWhenItWidensTheRightsOfItsSource() {
        create("tools/empty");
        sites.allow("office", "aurora", "read:pkg:tools/");
        office.ship("two");
        pass(5);
        sites.allow("aurora", "office", "admin:pkg");
        pass(5);

        assertThat(namesAt(aurora)).hasSize(2);
        assertThat(aurora.queue()).isEmpty();
    }

    @Test
    void aVersionThatCouldNotLeaveForItsManagerGoesOnceThatIsAllowed() {
        sites.allow("office", "aurora", "write:pkg:tools/");
        pass(5);
        sites.deny("aurora", "office", "write:pkg");
        Tree tree = aurora.ship("two");
        pass(5);
        assertThat(office.entry().getCurVN()).isOne();

        sites.allow("aurora", "office", "write:pkg");
        pass(5);
        assertThat(office.entry().getContent()).isEqualTo(tree);
    }

    @ParameterizedTest
    @ValueSource(strings = {"office", "aurora"})
    void whatWaitsInAPausedConnectionIsNotSentOnceItIsDenied(String pausing) {
        String other = pausing.equals("office") ? "aurora" : "office";
        sites.allow("office", "aurora", "read:pkg:tools/");
        pass(5);
        sites.streams(pausing).call(other, new SetLink(null, null, true));
        pass(1);
        create("tools/secret");
        pass(1);

        sites.deny("office", "aurora", "read:pkg:tools/");
        sites.streams(pausing).call(other, new SetLink(null, null, false));
        pass(30);
        assertThat(namesAt(aurora)).containsExactly(CC);
        assertThat(sites.link("office", "aurora").getUp()).isTrue();
    }
}
