package io.waybill.ops.system.pkg;

import static io.waybill.ops.system.SharedSites.NAMES;
import static io.waybill.ops.system.SharedSites.SITES;
import static io.waybill.ops.system.SharedSites.cli;
import static io.waybill.ops.system.SharedSites.client;
import static io.waybill.ops.system.SharedSites.heal;
import static java.util.concurrent.CompletableFuture.supplyAsync;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.client.SharedPackage;
import io.waybill.client.Waybill;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Shared;
import io.waybill.ops.system.SharedSites;
import io.waybill.ops.system.Trees;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class PackageSitesTest {
    private final String dir = Shared.freshName();
    private final String name = dir + "/cc";
    private final Cli norway = cli("norway");
    private final Cli sweden = cli("sweden");

    @TempDir
    Path work;

    @BeforeEach
    void createInNorway() {
        heal();
        SharedSites.shareDirectory(dir);
        norway.one("pkg mkdir %s", dir);
        norway.one("pkg create %s --key anna", name);
        norway.one("pkg unlock %s --key anna", name);
        awaitEverywhere(1);
    }

    private void awaitEverywhere(long version) {
        NAMES.forEach(site -> Shared.eventually(() ->
                assertThat(cli(site).one("pkg show %s", name).number("curVN")).isEqualTo(version)));
    }

    private Path replicaAt(String site) {
        return SITES.node(site).data().resolve("replica").resolve(name);
    }

    @Test
    void aForeignSiteLocksAndShipsAndAllSeeIt() throws IOException {
        sweden.one("pkg lock %s --key bert", name);
        cli("usa")
                .run("pkg lock %s --key bert", name)
                .refused(1, "LockConflict: " + name + " is locked by bert at site sweden");
        assertThat(cli("usa").one("pkg show %s --remote", name).object("owner").text("site"))
                .isEqualTo("sweden");
        assertThat(sweden.one("pkg list %s --locked --site norway", dir).text("name"))
                .isEqualTo(name);
        sweden.one("pkg ship %s --from %s --key bert", name, Trees.sample(work));
        awaitEverywhere(2);
        for (String site : NAMES) {
            assertThat(Trees.of(replicaAt(site))).isEqualTo(Trees.of(work));
        }
        sweden.one("pkg admin assign-version %s --key bert", name);
        sweden.run("pkg unlock %s --key bert", name).refused(1, "RemoteLockProblem: norway says OutstandingVersion");
        sweden.one("pkg unlock %s --key bert --force-version", name);
        awaitEverywhere(4);
        sweden.run("pkg remove %s --key bert", name).refused(1, "PackageManagedRemotely");
        assertThat(sweden.json("audit verify")).allMatch(result -> result.number("differences") == 0);
    }

    @Test
    void withTheLinkDownLocalPackagesWorkAndTheQueueKeepsItsOrder() throws IOException {
        SITES.setDown(true);
        sweden.run("pkg lock %s --key bert", name).refused(1, "RemoteLockServerDown");
        norway.run("pkg create %s/new", dir).refused(1, "RemoteLockServerDown");
        Trees.write(work, "a", "second life");
        norway.one("pkg lock %s --key anna", name);
        norway.one("pkg remove %s --key anna", name);
        norway.one("pkg create %s --key anna --no-remote-check", name);
        norway.one("pkg ship %s --key anna --from %s", name, work);
        assertThat(norway.json("pkg admin queue").stream()
                        .filter(row -> row.text("name").equals(name)))
                .hasSize(4);
        heal();
        awaitEverywhere(2);
        Trees.awaitSame(replicaAt("usa"), work);
    }

    @Test
    void ofTwoSitesThatCreateOneNameAtOnceAtMostOneSucceeds() {
        for (int round = 0; round < 5; round++) {
            String contested = dir + "/" + round;
            CompletableFuture<Cli.Result> other =
                    supplyAsync(() -> sweden.run("pkg create %s", contested), task -> new Thread(task).start());
            assertThat(List.of(norway.run("pkg create %s", contested), other.join()))
                    .anyMatch(result -> result.err().startsWith("PackageNameInUse"));
        }
    }

    @Test
    void theRepairPassTakesALostShipAndReportsDoubleManagement() throws IOException {
        Trees.write(work, "a", "one");
        norway.one("pkg lock %s --key anna", name);
        norway.one("pkg ship %s --key anna --from %s", name, work);
        awaitEverywhere(2);
        try (Waybill client = client("norway")) {
            SharedPackage pkg = client.packages().named(name);
            pkg.commit(pkg.assignVersion("anna"), pkg.contentOf(2).orElseThrow(), false);
        }
        norway.one("pkg create %s/twice --no-remote-check", dir);
        Shared.eventually(() -> sweden.one("pkg admin set-entry %s/twice --managed-by sweden", dir));
        assertThat(sweden.json("pkg admin reconcile"))
                .map(finding -> finding.text("name") + " " + finding.text("outcome"))
                .contains(name + " Repaired", dir + "/twice PackageMultiplyManaged");
        assertThat(sweden.one("pkg show %s", name).number("curVN")).isEqualTo(3);
        sweden.one("pkg admin remove-foreign %s", name);
        sweden.one(
                "pkg admin create-foreign %s --managed-by norway --instance %s",
                name, norway.one("pkg show %s", name).number("instance"));
        sweden.json("pkg admin reconcile");
        Trees.awaitSame(replicaAt("sweden"), work);
    }
}
