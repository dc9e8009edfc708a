package io.waybill.replica.internal;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import io.waybill.avro.ChunkRef;
import io.waybill.avro.Kind;
import io.waybill.avro.Tree;
import io.waybill.avro.TreeEntry;
import io.waybill.client.WaybillException;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.ChunkRepository;
import io.waybill.eventlog.chunks.LocalChunkIndex;
import io.waybill.eventlog.trees.FileModes;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.eventlog.trees.ManifestReader;
import io.waybill.eventlog.trees.TreeUpdate;
import java.io.BufferedInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFileAttributes;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.function.BiPredicate;
import org.jspecify.annotations.Nullable;

/** Writes one version into an empty folder, durably. The manifest is read from the disk, a batch of entries at a time. */
final class TreeBuilder {
    static final String TREE = "tree";
    static final String MANIFEST = "manifest";

    private static final int BATCH_ENTRIES = 2048;

    /** Bounds how many old files are indexed for their chunks, which takes memory. The chunks of further files are fetched. */
    private static final int MAX_DONORS = 20_000;

    private interface Step {
        void take(List<TreeEntry> batch) throws IOException;
    }

    private final ChunkRepository repository;
    private final Path staging;
    private final Path tree;
    private final LocalChunkIndex local;

    /** Marks the entries, by their numbers, that are hard links into the old tree. */
    private final BitSet linked = new BitSet();

    private int donors;

    TreeBuilder(ChunkRepository repository, Path staging, LocalChunkIndex local) {
        this.local = local;
        this.repository = repository;
        this.staging = staging;
        tree = staging.resolve(TREE);
    }

    /** Unchanged files are hard links into the old tree, and changed ones take from it the chunks that they can. */
    void build(Tree content, @Nullable Path old) throws IOException {
        // The manifest is private, because it has the names and digests of private files too.
        try (OutputStream manifest = Files.newOutputStream(FileModes.privateFile(staging.resolve(MANIFEST)))) {
            ManifestReader.open(content, repository).transferTo(manifest);
        }
        try (InputStream manifest = manifestIn(staging)) {
            ManifestReader.verify(content, manifest, entry -> {});
        }
        Files.createDirectory(tree);
        inBatches((number, entry) -> entry.getKind() == Kind.FOLDER, folders -> {
            for (TreeEntry folder : folders) {
                Files.createDirectory(placeOf(folder), TreeUpdate.permissionsOf(folder));
            }
        });
        if (old != null) {
            reuse(old);
        }
        inBatches(
                (number, entry) -> entry.getKind() != Kind.FOLDER && !linked.get(number),
                fresh -> TreeUpdate.createAll(fresh, at -> placeOf(fresh.get(at)), repository, local, bytes -> {}));
        inBatches(
                (number, entry) -> entry.getKind() == Kind.FOLDER,
                folders ->
                        FileOperations.flush(folders.stream().map(this::placeOf).toList()));
        FileOperations.flush(List.of(staging, tree, stamped(staging.resolve(MANIFEST))));
    }

    /** Both manifests are in the order of their paths. A file that is newer than its manifest has been edited here. */
    private void reuse(Path old) throws IOException {
        FileTime built = Files.getLastModifiedTime(old.resolve(MANIFEST));
        try (InputStream before = manifestIn(old);
                InputStream after = manifestIn(staging)) {
            ManifestReader wanted = new ManifestReader(after);
            TreeEntry next = null;
            int number = -1;
            for (ManifestReader had = new ManifestReader(before); had.hasNext(); ) {
                TreeEntry entry = had.next();
                while ((next == null || Names.compare(next.getPath(), entry.getPath()) < 0) && wanted.hasNext()) {
                    next = wanted.next();
                    number++;
                }
                Path file = old.resolve(TREE).resolve(entry.getPath());
                PosixFileAttributes found = entry.getKind() == Kind.FILE && Files.isRegularFile(file, NOFOLLOW_LINKS)
                        ? FileOperations.attributes(file)
                        : null;
                if (found != null
                        && entry.equals(next)
                        && found.size() == entry.getContent().getSize()
                        && FileOperations.isExecutable(found) == entry.getExecutable()
                        && found.lastModifiedTime().compareTo(built) <= 0) {
                    Files.createLink(placeOf(entry), file);
                    linked.set(number);
                } else if (found != null && donors++ < MAX_DONORS) {
                    local.addUnlessPruned(file, entry.getContent(), this::readLists);
                }
            }
        }
    }

    /** Reads lists of chunks, and converts the client's exception for a freed chunk into the refusal that callers expect. */
    private List<byte[]> readLists(List<ChunkRef> lists) {
        try {
            return repository.read(lists);
        } catch (WaybillException e) {
            throw e.error().equals(Blobs.MISSING_CHUNK.name())
                    ? Blobs.MISSING_CHUNK.exception("%s", String.valueOf(e.getMessage()))
                    : e;
        }
    }

    private void inBatches(BiPredicate<Integer, TreeEntry> taken, Step step) throws IOException {
        try (InputStream manifest = manifestIn(staging)) {
            ManifestReader entries = new ManifestReader(manifest);
            List<TreeEntry> batch = new ArrayList<>();
            for (int number = 0; entries.hasNext(); number++) {
                TreeEntry entry = entries.next();
                if (taken.test(number, entry)) {
                    batch.add(entry);
                }
                if (batch.size() == BATCH_ENTRIES || (!batch.isEmpty() && !entries.hasNext())) {
                    step.take(batch);
                    batch = new ArrayList<>();
                }
            }
        }
    }

    /** Stamps the manifest by the file system's clock, so that it is no older than any file of the tree. */
    private Path stamped(Path manifest) throws IOException {
        Path probe = Files.createFile(staging.resolve("now"));
        Files.setLastModifiedTime(manifest, Files.getLastModifiedTime(probe));
        Files.delete(probe);
        return manifest;
    }

    private Path placeOf(TreeEntry entry) {
        return tree.resolve(entry.getPath());
    }

    private static InputStream manifestIn(Path place) throws IOException {
        return new BufferedInputStream(Files.newInputStream(place.resolve(MANIFEST)));
    }
}
