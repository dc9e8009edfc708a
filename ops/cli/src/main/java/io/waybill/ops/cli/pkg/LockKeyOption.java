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

/** The option {@code --key} of the package commands, and its default, which is made of the user, host and folder. */
final class LockKeyOption {
    @Option(names = "--key", paramLabel = "K", description = "The lock's key. Default: user@host:folder.")
    private @Nullable String given;

    /** Returns the key for a new lock. */
    String of(@Nullable Path folder) {
        return given != null ? given : keyOf(requireNonNullElse(folder, Path.of("")));
    }

    /**
     * Returns the key for a lock that may be held already. A lock that was taken in the current folder serves any
     * folder named from there, and a command without a folder may use the lock of a folder just below the current one.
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
