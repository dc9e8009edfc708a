package io.waybill.replica;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.Tree;
import io.waybill.avro.TreeEntry;
import io.waybill.client.Content;
import io.waybill.client.PackageEntry;
import io.waybill.client.ReplicaOutcome;
import io.waybill.client.SharedPackage;
import io.waybill.client.Version;
import io.waybill.client.WaybillException;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.ChunkRepository;
import io.waybill.eventlog.chunks.ChunkUploader;
import io.waybill.eventlog.chunks.LocalChunkIndex;
import io.waybill.eventlog.trees.FileModes;
import io.waybill.eventlog.trees.Manifest;
import io.waybill.eventlog.trees.TreeScanner;
import io.waybill.eventlog.trees.TreeUpdate;
import io.waybill.replica.internal.HttpReplicaSource;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NotDirectoryException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Ships, fetches and compares a folder in which somebody edits a package. */
public final class WorkingFolder {
    /** Names one path at which the folder differs from the current version. */
    public record Difference(String path, Change change) {}

    public enum Change {
        ADDED,
        REMOVED,
        CHANGED
    }

    /** Describes a successful ship, with the number of bytes that the site lacked. */
    public record Ship(Version version, Content content, long sentBytes, List<ReplicaOutcome> replicas) {}

    /** Is told of the work's progress, perhaps on several threads at once. */
    public interface Observer {
        default void onBytes(long count) {}

        default void onSkipped(Path file) {}
    }

    private final SharedPackage pkg;
    private final Path folder;
    private final ChunkRepository repository;
    private final Observer observer;

    public WorkingFolder(SharedPackage pkg, Path folder, Observer observer) {
        this.pkg = pkg;
        this.folder = folder;
        this.observer = observer;
        repository = new HttpReplicaSource(pkg.api()).repository();
    }

    /** Sends the site the chunks that it lacks, and ships nothing. */
    public Content upload() throws IOException {
        return upload(new ChunkUploader(repository, observer::onBytes));
    }

    /** Ships the folder, and keeps the lock. Throws {@code StaleFolder} if others have shipped since the folder's version. */
    public Ship ship(String key) throws IOException {
        return ship(key, false);
    }

    /** Ships the folder. With {@code overwrite}, the ship undoes what others have shipped meanwhile. */
    public Ship ship(String key, boolean overwrite) throws IOException {
        pkg.checkLock(key);
        if (!overwrite && BaseVersion.isMarked(folder)) {
            requireCurrent();
        }
        ChunkUploader uploader = new ChunkUploader(repository, observer::onBytes);
        Content content = upload(uploader);
        try {
            pkg.prepare(key, content);
        } catch (WaybillException refusal) {
            if (!refusal.error().equals(Blobs.MISSING_CHUNK.name())) {
                throw refusal;
            }
            // An upload can take longer than a prune spares its first chunks.
            content = upload(new ChunkUploader(repository, count -> {}));
            pkg.prepare(key, content);
        }
        Version version = pkg.assignVersion(key);
        List<ReplicaOutcome> outcomes = pkg.commit(version, content);
        new BaseVersion(version.number(), content.fingerprint()).mark(folder, version.instance());
        return new Ship(version, content, uploader.sent(), outcomes);
    }

    /**
     * Makes the folder hold a version, the current one if none is given, and returns its number.
     *
     * @param key locks the package once the folder is known to be fit, and before the version is read; null for no lock
     * @param overwrite whether to go on if the folder holds something that was never shipped
     */
    public int get(OptionalInt number, boolean overwrite, @Nullable String key) throws IOException {
        LocalChunkIndex local = new LocalChunkIndex();
        Manifest present = TreeScanner.scan(folder, local::indexingSink, observer::onSkipped);
        if (!overwrite && !present.entries().isEmpty() && !wasShipped(present)) {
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
        PackageEntry entry = pkg.entry();
        int wanted = number.orElse(entry.curVN());
        Optional<Content> content = wanted > 1 && wanted == entry.curVN() ? entry.content() : pkg.contentOf(wanted);
        TreeUpdate.apply(
                folder,
                present,
                manifestOf(content),
                new HttpReplicaSource(pkg.api())
                        .repository(folder.resolve(TreeUpdate.STAGING).resolve("partial")),
                local,
                observer::onBytes);
        new BaseVersion(wanted, content.map(Content::fingerprint).orElse("")).mark(folder, entry.instance());
        return wanted;
    }

    /** Returns whether some version has this content. Read permissions do not count, since {@link #get} loses no edit by them. */
    private boolean wasShipped(Manifest present) {
        Content here = contentOf(present);
        List<Content> alike = new ArrayList<>(pkg.history()
                .flatMap(shipped -> shipped.content().stream())
                .filter(content -> content.files() == here.files() && content.bytes() == here.bytes())
                .toList());
        Collections.reverse(alike);
        return alike.stream().map(Content::fingerprint).anyMatch(here.fingerprint()::equals)
                || alike.stream()
                        .anyMatch(content -> manifestOf(Optional.of(content)).hasContentOf(present));
    }

    /** Lists how the folder differs from the current version. Permissions that this process's umask withholds do not count. */
    public List<Difference> compare() throws IOException {
        requireFolder();
        Map<String, TreeEntry> shipped =
                manifestOf(pkg.contentOf(pkg.entry().curVN())).byPath();
        Map<String, TreeEntry> present = TreeScanner.scan(
                        folder, file -> (name, chunk, offset) -> {}, observer::onSkipped)
                .byPath();
        int umask = FileModes.umask();
        return Stream.concat(shipped.keySet().stream(), present.keySet().stream())
                .distinct()
                .sorted(Names::compare)
                .filter(path -> !isAsShipped(shipped.get(path), present.get(path), umask))
                .map(path -> new Difference(
                        path,
                        !shipped.containsKey(path)
                                ? Change.ADDED
                                : present.containsKey(path) ? Change.CHANGED : Change.REMOVED))
                .toList();
    }

    private static boolean isAsShipped(@Nullable TreeEntry shipped, @Nullable TreeEntry present, int umask) {
        return shipped != null
                && present != null
                && Manifest.isSameContent(shipped, present)
                && (shipped.getClosedBits() & ~present.getClosedBits()) == 0
                && (present.getClosedBits() & ~shipped.getClosedBits() & ~umask) == 0;
    }

    private Content upload(ChunkUploader uploader) throws IOException {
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

    /** Versions are compared by content, since a fence raises the number and changes nothing. */
    private void requireCurrent() throws IOException {
        PackageEntry entry = pkg.entry();
        String current = entry.content().map(Content::fingerprint).orElse("");
        Optional<BaseVersion> stale = BaseVersion.of(folder, entry.instance())
                .filter(base -> !base.fingerprint().equals(current));
        if (stale.isPresent()
                && !contentOf(TreeScanner.scan(folder, file -> (name, chunk, offset) -> {}, skipped -> {}))
                        .fingerprint()
                        .equals(current)) {
            throw new WaybillException(
                    "StaleFolder",
                    "%s comes from version %d of %s, and shipping it would undo version %d; get that into a new folder and carry your edits over, or ship this one as it is (--force)"
                            .formatted(folder, stale.get().number(), pkg.name(), entry.curVN()),
                    null);
        }
    }

    private static Content contentOf(Manifest manifest) {
        return contentOf(manifest.store((name, chunk, offset) -> {}));
    }

    private Manifest manifestOf(Optional<Content> version) {
        return version.map(content -> Manifest.read(
                        HttpReplicaSource.fromJson(content.toJson().getBytes(UTF_8), Tree.class), repository))
                .orElse(Manifest.of(List.of()));
    }

    private static Content contentOf(Tree tree) {
        return Content.fromJson(new String(HttpReplicaSource.toJson(tree), UTF_8));
    }
}
