package io.waybill.replica;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.Tree;
import io.waybill.avro.TreeEntry;
import io.waybill.client.Content;
import io.waybill.client.ReplicaOutcome;
import io.waybill.client.SharedPackage;
import io.waybill.client.Version;
import io.waybill.client.WaybillException;
import io.waybill.client.internal.Insider;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.trees.Depot;
import io.waybill.eventlog.trees.LocalChunks;
import io.waybill.eventlog.trees.Manifest;
import io.waybill.eventlog.trees.TreeScanner;
import io.waybill.eventlog.trees.TreeUpdate;
import io.waybill.eventlog.trees.Uploader;
import io.waybill.replica.internal.HttpSource;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NotDirectoryException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.OptionalInt;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A folder in which somebody edits a package. It keeps no state: what is in it is compared with what was shipped. */
public final class WorkingFolder {
    /** One way in which the folder is not the version. */
    public record Difference(String path, Change change) {}

    /** What has happened to a path. */
    public enum Change {
        ADDED,
        REMOVED,
        CHANGED
    }

    /** A ship that has succeeded, with the bytes that the site lacked. */
    public record Ship(Version version, Content content, long sentBytes, List<ReplicaOutcome> replicas) {}

    /** Hears how the work goes, perhaps on several threads at once. */
    public interface Observer {
        default void onBytes(long count) {}

        default void onSkipped(Path file) {}
    }

    private final SharedPackage pkg;
    private final Path folder;
    private final Depot depot;
    private final Observer observer;

    public WorkingFolder(SharedPackage pkg, Path folder, Observer observer) {
        this.pkg = pkg;
        this.folder = folder;
        this.observer = observer;
        depot = new HttpSource(Insider.transportOf(pkg)).depot();
    }

    /** Sends the site the chunks that it lacks, and ships nothing. */
    public Content upload() throws IOException {
        return upload(new Uploader(depot, observer::onBytes));
    }

    /** The lock stays held. */
    public Ship ship(String key) throws IOException {
        pkg.checkLock(key);
        Uploader uploader = new Uploader(depot, observer::onBytes);
        Content content = upload(uploader);
        pkg.prepare(key, content);
        Version version = pkg.assignVersion(key);
        return new Ship(version, content, uploader.sent(), pkg.commit(version, content));
    }

    /**
     * Makes the folder hold a version, the current one if none is given, and returns its number.
     *
     * @param key locks the package once the folder is known to be fit, and before the version is read; null for no lock
     * @param overwrite whether to go on if the folder holds something that was never shipped
     */
    public int get(OptionalInt number, boolean overwrite, @Nullable String key) throws IOException {
        LocalChunks local = new LocalChunks();
        Manifest present = TreeScanner.scan(folder, local::of, observer::onSkipped);
        String fingerprint =
                contentOf(present.store((name, chunk, offset) -> {})).fingerprint();
        if (!overwrite
                && !present.entries().isEmpty()
                && pkg.history()
                        .flatMap(shipped -> shipped.content().stream())
                        .noneMatch(content -> content.fingerprint().equals(fingerprint))) {
            throw new WaybillException(
                    "UnshippedEdits",
                    folder + " holds what no version of " + pkg.name()
                            + " has; compare and ship it, or overwrite it (--force)",
                    null);
        }
        number.ifPresent(pkg::contentOf);
        if (key != null) {
            pkg.lock(key);
        }
        int wanted = number.orElseGet(() -> pkg.entry().curVN());
        TreeUpdate.apply(folder, present, manifestOf(wanted), depot, local, observer::onBytes);
        return wanted;
    }

    /** How the folder differs from the current version. */
    public List<Difference> compare() throws IOException {
        requireFolder();
        Map<String, TreeEntry> shipped = manifestOf(pkg.entry().curVN()).byPath();
        Map<String, TreeEntry> present = TreeScanner.scan(
                        folder, file -> (name, chunk, offset) -> {}, observer::onSkipped)
                .byPath();
        return Stream.concat(shipped.keySet().stream(), present.keySet().stream())
                .distinct()
                .sorted(Names::compare)
                .filter(path -> !Objects.equals(shipped.get(path), present.get(path)))
                .map(path -> new Difference(
                        path,
                        !shipped.containsKey(path)
                                ? Change.ADDED
                                : present.containsKey(path) ? Change.CHANGED : Change.REMOVED))
                .toList();
    }

    private Content upload(Uploader uploader) throws IOException {
        requireFolder();
        Tree tree =
                TreeScanner.scan(folder, file -> uploader, observer::onSkipped).store(uploader);
        uploader.finish();
        return contentOf(tree);
    }

    private void requireFolder() throws IOException {
        if (!Files.isDirectory(folder)) {
            throw new NotDirectoryException(folder.toString());
        }
    }

    private Manifest manifestOf(int number) {
        return pkg.contentOf(number)
                .map(content ->
                        Manifest.read(HttpSource.fromJson(content.toJson().getBytes(UTF_8), Tree.class), depot))
                .orElse(Manifest.of(List.of()));
    }

    private static Content contentOf(Tree tree) {
        return Content.fromJson(new String(HttpSource.toJson(tree), UTF_8));
    }
}
