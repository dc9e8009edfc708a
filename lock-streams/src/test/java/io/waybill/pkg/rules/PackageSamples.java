package io.waybill.pkg.rules;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.Tree;
import io.waybill.avro.pkg.BreakRights;
import io.waybill.avro.pkg.CreatePackage;
import io.waybill.avro.pkg.DirCreated;
import io.waybill.avro.pkg.LockPackage;
import io.waybill.avro.pkg.Locked;
import io.waybill.avro.pkg.Owner;
import io.waybill.avro.pkg.PackageCall;
import io.waybill.avro.pkg.PackageCreated;
import io.waybill.avro.pkg.ReplicaOutcome;
import io.waybill.avro.pkg.UnlockPackage;
import io.waybill.avro.pkg.Version;
import io.waybill.avro.pkg.VersionCommitted;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.testkit.RuleScenario;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Short ways to write calls and histories of {@code tools/cc}, instance 7. */
final class PackageSamples {
    static final String CC = "tools/cc";
    static final List<ReplicaOutcome> ONE_OF_TWO =
            List.of(new ReplicaOutcome("a", null, null), new ReplicaOutcome("b", "IOError", "broken"));
    static final List<ReplicaOutcome> NONE = ONE_OF_TWO.subList(1, 2);

    private PackageSamples() {}

    static Tree tree(int number) {
        return new Tree(Chunks.refOf(String.valueOf(number).getBytes(UTF_8)).getHash(), Blobs.empty(), 1L, 1L);
    }

    static Version v(int number) {
        return new Version(7L, number);
    }

    static PackageCall call(SpecificRecord command) {
        return named(CC, command);
    }

    static PackageCall named(String name, SpecificRecord command) {
        return new PackageCall(
                name,
                "user",
                "norway",
                List.of(),
                null,
                command instanceof CreatePackage ? new Version(8L, 1) : null,
                command);
    }

    static PackageCall sentBy(String site, Version version, SpecificRecord command) {
        return new PackageCall(CC, "user", "norway", List.of(site), site, version, command);
    }

    static Locked lockedBy(String key) {
        return new Locked(CC, new Owner(key, null), "user", null);
    }

    static VersionCommitted committed(int number, int content) {
        return new VersionCommitted(CC, number, tree(content), "user");
    }

    static LockPackage lock(String key) {
        return new LockPackage(key, 0L, 0L);
    }

    static UnlockPackage unlock(String key, BreakRights rights, boolean force) {
        return new UnlockPackage(key, rights, force);
    }

    static RuleScenario dir() {
        return new RuleScenario(PackageRulebook.RULES, "tools").given(new DirCreated("tools"));
    }

    /** Unlocked, at version 4. */
    static RuleScenario shipped(@Nullable String manager) {
        return dir().given(new PackageCreated(CC, 7L, manager), committed(4, 4));
    }
}
