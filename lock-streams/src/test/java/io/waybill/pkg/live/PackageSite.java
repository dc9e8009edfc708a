package io.waybill.pkg.live;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Kind;
import io.waybill.avro.Tree;
import io.waybill.avro.TreeEntry;
import io.waybill.avro.pkg.AssignVersion;
import io.waybill.avro.pkg.BreakRights;
import io.waybill.avro.pkg.CommitVersion;
import io.waybill.avro.pkg.Committed;
import io.waybill.avro.pkg.CreateDir;
import io.waybill.avro.pkg.CreatePackage;
import io.waybill.avro.pkg.EntryInfo;
import io.waybill.avro.pkg.LockPackage;
import io.waybill.avro.pkg.QueueRow;
import io.waybill.avro.pkg.ShowEntry;
import io.waybill.avro.pkg.UnlockPackage;
import io.waybill.avro.pkg.Version;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.testkit.MemoryHost;
import io.waybill.eventlog.testkit.SimulatedSites;
import io.waybill.pkg.PackageService;
import io.waybill.pkg.rules.PackageRulebook;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;

/** One life of a site's package service in memory, with one replica. */
record PackageSite(MemoryHost host, SiteService sites, PackageService packages, ScriptedReplica replica) {
    static final String CC = "tools/cc";

    /** Two sites that both have {@code tools/cc}, unlocked. The shore manages it. */
    static SimulatedSites<PackageSite> pair(long seed) {
        SimulatedSites<PackageSite> pair = linked(seed, SimulatedSites.PAIR);
        SimulatedSites.PAIR.forEach(name -> pair.allow(name, SimulatedSites.otherThan(name), "write:pkg:tools/"));
        SimulatedSites.PAIR.forEach(name -> pair.service(name).call("tools", new CreateDir()));
        assertThat(pair.service("shore").call(CC, new CreatePackage("maker", true)))
                .isInstanceOf(Version.class);
        pair.service("shore").call(CC, unlock("maker"));
        pair.clock().pass(Duration.ofSeconds(1));
        return pair;
    }

    /** Sites that have no package, and have allowed one another nothing. */
    static SimulatedSites<PackageSite> linked(long seed, List<String> names) {
        return new SimulatedSites<>(seed, names, PackageRulebook.RULES, PackageSite::start);
    }

    static PackageSite start(MemoryHost host, SiteService sites) {
        PackageService packages = new PackageService(host, sites, List.of("disk"));
        packages.start();
        // The repair pass would hide what the siphon has lost.
        host.service(PackageRulebook.RULES).disown("/");
        return new PackageSite(host, sites, packages, new ScriptedReplica(packages.replicas(), host, "disk"));
    }

    static LockPackage lock(String key) {
        return new LockPackage(key, 0L, 0L);
    }

    static UnlockPackage unlock(String key) {
        return new UnlockPackage(key, BreakRights.OWNER_ONLY, false);
    }

    SpecificRecord call(SpecificRecord command) {
        return host.service(PackageRulebook.RULES).call(CC, command);
    }

    Tree store(String text) {
        return host.chunks()
                .tree(Stream.of(
                        new TreeEntry("file", Kind.FILE, false, host.chunks().blob(text.getBytes(UTF_8)), "", 0)));
    }

    /** Locks, commits and unlocks. */
    Tree ship(String text) {
        Tree tree = store(text);
        call(lock("anna"));
        assertThat(call(new CommitVersion((Version) call(new AssignVersion("anna")), tree, true)))
                .isInstanceOf(Committed.class);
        call(unlock("anna"));
        return tree;
    }

    EntryInfo entry() {
        return read(new ShowEntry(CC, "here", false), EntryInfo.class);
    }

    List<QueueRow> queue() {
        return host.await(packages.queue()).getQueue();
    }

    private <R extends SpecificRecord> R read(SpecificRecord query, Class<R> type) {
        return new QueryResult(0, host.service(PackageRulebook.RULES).log().read("tools", query)).as(type);
    }
}
