package io.waybill.ops.cli.pkg;

import static java.util.Objects.requireNonNullElse;

import io.waybill.client.Owner;
import io.waybill.client.SharedPackage;
import io.waybill.eventlog.base.ProcessIdentity;
import io.waybill.eventlog.trees.TreePaths;
import java.nio.file.Path;
import java.text.Normalizer;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** {@code --key}, and the key that stands in for it. */
final class LockKey {
    @Option(names = "--key", paramLabel = "K", description = "The lock's key. Default: user@host:folder.")
    private @Nullable String given;

    /** For a new lock. */
    String of(@Nullable Path folder) {
        return given != null ? given : keyOf(requireNonNullElse(folder, Path.of("")));
    }

    /**
     * For a lock that may be held already. One that was taken in the current folder serves any folder named from
     * there, and a command without a folder may use the lock of a folder just below the current one.
     */
    String of(@Nullable Path folder, SharedPackage pkg) {
        if (given != null) {
            return given;
        }
        String here = keyOf(Path.of(""));
        return pkg.remoteEntry()
                .owner()
                .map(Owner::key)
                .filter(held -> held.equals(here)
                        || (folder == null && TreePaths.parentOf(held).equals(here)))
                .orElse(of(folder));
    }

    private static String keyOf(Path folder) {
        return Normalizer.normalize(
                ProcessIdentity.ofThisProcess() + ":" + folder.toAbsolutePath().normalize(), Normalizer.Form.NFC);
    }
}
